"""Coverage, the choice of method, and refits. benchmarks/coverage.py has the long runs."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import privinfer
from benchmarks.cases import CASES, A, B
from benchmarks.coverage import simulate
from benchmarks.reference import Reference

BY_NAME = {case.name: case for case in CASES}
DRAWS = 120
# A 95% interval covers less often than this once in 10,000 runs.
LEAST_COVERAGE = stats.binom.ppf(1e-4, DRAWS, 0.95) / DRAWS


@pytest.mark.parametrize(
    "case",
    [
        BY_NAME["A, n = 5,000"],
        BY_NAME["A, n = 2,000"],
        BY_NAME["1% outcome, ols"],
        replace(B, n=4000, epsilon=4),
        replace(BY_NAME["D"], n=3000, epsilon=8),
        replace(BY_NAME["B, rlm"], n=3000),
        replace(BY_NAME["B, median"], n=3000, epsilon=4),
        replace(BY_NAME["A, δ = 1e-6"], n=3000, epsilon=4),
    ],
    ids=lambda case: case.name,
)
def test_intervals_cover_and_are_not_idly_long(case):
    outcome = simulate(replace(case, rare=False), DRAWS)
    assert outcome.coverage.min() >= LEAST_COVERAGE
    shortest = np.quantile(np.abs(outcome.error), 0.95, axis=0)
    assert (np.median(outcome.half_width, axis=0) < 2.5 * shortest).all()


def test_another_level_is_a_percentile_interval_of_its_own(records, declared):
    model = privinfer.logit("event ~ x", records(), **declared)
    for alpha in (0.5, 0.1, 0.01, 1e-8):
        result = model.fit(1e3, alpha=alpha, seed=0)
        half_width = np.ptp(result.conf_int().to_numpy(), axis=1) / 2
        np.testing.assert_allclose(half_width / result.bse, stats.norm.isf(alpha / 2), rtol=0.15)


@pytest.mark.parametrize("order", ["response", "alternating"])
def test_the_order_of_rows_does_not_matter(order):
    data = A.population().sample(6000, random_state=0)
    key = data.earnings if order == "response" else data.groupby("gender").cumcount()
    ordered = data.iloc[np.argsort(key.to_numpy(), kind="stable")].set_axis([0] * len(data))
    plain, sorted_ = (
        np.median([A.build(rows).fit(8, seed=seed).bse for seed in range(9)], axis=0)
        for rows in (data, ordered)
    )
    # One fit's error varies by 5%, so the ratio of two medians of 9 varies by 3%.
    np.testing.assert_allclose(sorted_, plain, rtol=0.12)


def test_blb_warns_when_its_subsets_are_too_small(records, declared):
    model = privinfer.logit("event ~ x + sex", records(), **declared)
    with pytest.warns(privinfer.InferenceWarning, match="too small"):
        assert model.fit(0.5, cov_type="blb", seed=0).cov_type == "blb"


def test_blb_with_too_few_rows_still_covers(records, declared):
    covered, truth = 0, [2, 1, 0.05]
    for seed in range(DRAWS):
        model = privinfer.ols("y ~ x + sex", records(500, seed), **declared)
        with pytest.warns(privinfer.InferenceWarning, match="too small"):
            limits = model.fit(1, cov_type="blb", seed=seed).conf_int()
        covered += (limits[0] <= truth) & (truth <= limits[1])
    assert covered.min() / DRAWS >= LEAST_COVERAGE


@pytest.mark.parametrize(("case", "n", "epsilon"), [(B, 3000, 16), (B, 6000, 4), (A, 6000, 2)])
def test_a_joint_test_holds_its_level(case, n, epsilon):
    case = replace(case, formula=f"{case.formula} + region")
    population, rng = case.population(), np.random.default_rng(0)
    truth, rejected = Reference(case, population).fit()[0], 0
    for seed in range(DRAWS):
        model = case.build(population.take(rng.integers(len(population), size=n)))
        result = model.fit(epsilon, cov_type="sandwich", seed=seed)
        rejected += result.wald_test((np.eye(len(truth)), truth)).pvalue < 0.05
    assert 1 - rejected / DRAWS >= LEAST_COVERAGE


@pytest.mark.parametrize("model", ["logit", "ols"])
def test_a_rare_outcome_goes_to_the_sandwich(model):
    case = BY_NAME[f"1% outcome, {model}"]
    model = case.build(case.population().sample(case.n, random_state=0))
    assert model.plan(16).cov_type == "blb"
    # The choice rests on noisy values, so a few fits may stay with BLB.
    seeds = [seed for seed in range(60) if model.fit(16, seed=seed).cov_type == "sandwich"]
    assert len(seeds) >= 0.7 * 60
    with pytest.warns(privinfer.InferenceWarning, match="outcome is too rare"):
        model.fit(16, cov_type="blb", seed=seeds[0])


def test_a_rare_level_goes_to_the_sandwich_and_forced_blb_does_not_shorten_it():
    case = BY_NAME["0.3% level, ols"]
    model = case.build(case.population().sample(case.n, random_state=0))
    sandwich = model.fit(16, seed=0)
    assert sandwich.cov_type == "sandwich"
    with pytest.warns(privinfer.InferenceWarning, match="rows too rare"):
        result = model.fit(16, cov_type="blb", seed=0)
    assert result.bse["group[T.rare]"] >= sandwich.bse["group[T.rare]"]
    assert 'cov_type="auto" or "sandwich"' in " ".join(str(result.summary()).split())


def test_refits_agree_with_the_linearisation(build, records):
    model = build(records(1500))
    linear, refit = (
        model.fit(60, cov_type="blb", resampling=kind, seed=0, progress=False)
        for kind in ("linear", "refit")
    )
    assert linear.params.equals(refit.params)
    assert not linear.bse.equals(refit.bse)
    # Two private medians of 15 or so subsets, each with an error of about 5%.
    np.testing.assert_allclose(refit.bse, linear.bse, rtol=0.25)


def test_a_forecast_matches_real_fits():
    population = A.population()
    forecast = A.build(population.sample(3000, random_state=0)).forecast([1, 8], n=20_000)
    model = A.build(population.sample(20_000, random_state=1))
    for epsilon in (1, 8):
        widths = [
            np.ptp(model.fit(epsilon, seed=s).conf_int().to_numpy(), axis=1) for s in range(5)
        ]
        np.testing.assert_allclose(forecast.loc[epsilon], np.median(widths, axis=0), rtol=0.2)
    assert "NOT PRIVATE" in str(forecast)


def test_a_forecast_for_many_rows_shrinks_as_their_root(records, declared):
    model = privinfer.logit("event ~ x", records(), **declared)
    few, many = (model.forecast(8, n=n) for n in (10_000, 100_000_000))
    np.testing.assert_allclose(few / many, 100, rtol=0.1)
