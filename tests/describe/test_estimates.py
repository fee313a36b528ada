"""With little noise the table is pandas', and with much its intervals still cover."""

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import privinfer
from tests.describe.tables import OPTIONS, SURVEY, by_pandas, cells, table


def assert_agrees(result, expected):
    found = cells(result)
    assert found.index.equals(expected.index)
    exact, counts = expected.error < 1e-9, found.index.get_level_values("statistic") == "count"
    allowed = (0.1 * expected.error).where(~exact, np.where(counts, 0.5, 1e-4))
    gaps = (found.estimate - expected.value).abs()
    assert gaps[gaps > allowed].empty
    widths = ((found.conf_high - found.conf_low) / (2 * 1.96 * expected.error))[~exact]
    assert widths[~widths.between(0.88, 1.12)].empty


@pytest.mark.parametrize("options", OPTIONS.values(), ids=OPTIONS)
def test_estimates_and_intervals_agree_with_pandas(options):
    assert_agrees(table(**options).fit(1e4, seed=0), by_pandas(**options))


@pytest.mark.parametrize("name", ["groups", "all"])
def test_dask_agrees_too_when_a_person_spans_partitions(name):
    frame = dd.from_pandas(SURVEY.sample(frac=1, random_state=0, ignore_index=True), npartitions=3)
    with dask.config.set(scheduler="synchronous"):
        result = table(frame, **OPTIONS[name]).fit(1e4, seed=0)
    assert_agrees(result, by_pandas(**OPTIONS[name]))


def test_a_small_sample_has_pandas_standard_deviation():
    x = pd.Series(np.random.default_rng(0).normal(50, 10, 20))
    found = cells(privinfer.describe({"x": x}, ["x"], bounds={"x": (0, 100)}).fit(1e6, seed=0))
    assert found.estimate["x", "", "Overall", "sd"] == pytest.approx(x.std(), rel=1e-3)


def test_values_are_clipped_to_their_bounds():
    made = table(columns=["income"], bounds={"income": (0, 40_000)}, missing=None)
    with pytest.warns(privinfer.DataWarning, match="income"):
        result = made.fit(1e4, seed=0)
    expected = SURVEY.income.clip(upper=40_000).mean()
    assert cells(result).estimate["income", "", "Overall", "mean"] == pytest.approx(expected, 1e-4)
    assert "Warning: income" in str(result)


def test_alpha_sets_the_level():
    wide, narrow = (cells(table().fit(1e4, alpha=alpha, seed=0)) for alpha in (0.05, 0.5))
    ratios = (narrow.conf_high - narrow.conf_low) / (wide.conf_high - wide.conf_low)
    assert ratios.xs("mean", level="statistic").tolist() == pytest.approx([0.6745 / 1.96] * 2, 0.02)


def test_an_empty_group_has_no_estimates_and_the_widest_limits():
    levels = {"arm": ["control", "treated", "unused"]}
    result = table(columns=["age"], by="arm", levels=levels).fit(1e4, seed=0)
    mean = cells(result).loc["age", "", "unused", "mean"]
    assert np.isnan(mean.estimate)
    assert (mean.conf_low, mean.conf_high) == (0, 110)
    assert "n/a: too few values" in str(result)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["groups", "all"])
def test_intervals_cover_at_a_usual_budget(name):
    """Cells of one table are dependent, so the tolerance is that of a single cell."""
    draws, options, rng = 60, OPTIONS[name], np.random.default_rng(0)
    truth = by_pandas(**options).query("error > 0").value
    people = list(SURVEY.groupby("id").indices.values()) if "unit" in options else SURVEY.index
    covered = []
    for seed in range(draws):
        drawn = [np.atleast_1d(people[i]) for i in rng.integers(len(people), size=4000)]
        ids = np.repeat(np.arange(len(drawn)), [*map(len, drawn)])
        sample = SURVEY.iloc[np.concatenate(drawn)].assign(id=ids)
        found = cells(table(sample, **options).fit(2, seed=seed)).loc[truth.index]
        assert found.estimate.notna().all()
        covered.append(truth.between(found.conf_low, found.conf_high))
    coverage = pd.concat(covered, axis=1).mean(axis=1)
    assert coverage.min() >= stats.binom.ppf(1e-3 / len(truth), draws, 0.93) / draws
    assert coverage.mean() >= 0.95 - 2 * np.sqrt(0.95 * 0.05 / draws)


def test_a_heavy_tail_under_the_noise_is_covered():
    """Most of this mean lies in cells that each hold too few values to stand out."""
    draws, top, rng = 60, 300, np.random.default_rng(0)
    covered = 0
    for seed in range(draws):
        x = np.minimum(1 / rng.random(3000), top)
        result = privinfer.describe({"x": x}, ["x"], bounds={"x": (0, 2000)}).fit(0.25, seed=seed)
        mean = cells(result).loc["x", "", "Overall", "mean"]
        covered += mean.conf_low <= 1 + np.log(top) <= mean.conf_high
    assert covered >= stats.binom.ppf(1e-3, draws, 0.91)


def test_a_short_scale_never_gets_too_short_an_interval_for_its_sd():
    """Its few cells are wide, and say little of the fourth moment."""
    x = pd.Series(np.random.default_rng(0).choice(5, 30_000, p=[0.1, 0.2, 0.35, 0.25, 0.1]))
    plain = 2 * 1.96 * ((x - x.mean()) ** 2).sem() / (2 * x.std())
    made = privinfer.describe({"x": x}, ["x"], bounds={"x": (0, 4)})
    for seed in range(30):
        sd = cells(made.fit(0.3, seed=seed)).loc["x", "", "Overall", "sd"]
        assert 0.97 * plain < sd.conf_high - sd.conf_low < 2.5 * plain
