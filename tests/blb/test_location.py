import math
import pickle
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import stats

import privinfer
from privinfer._errors import ArgumentError, DataWarning, DeclarationError, InferenceWarning
from privinfer._location.medians import critical_count, rank_margins

BOUNDS = (-6, 4)
GAUSSIAN = stats.truncnorm(-3, 2, scale=2)
X = GAUSSIAN.rvs(1000, random_state=0)
both = pytest.mark.parametrize("function", [privinfer.mean, privinfer.median])


def quietly(function, x, **options):
    with warnings.catch_warnings(action="ignore", category=privinfer.PrivinferWarning):
        return function(x, **options)


def numbers(result):
    return [result.params.iloc[0], result.bse.iloc[0], *result.conf_int().iloc[0]]


def simulate(function, sample, draws, **options):
    rng = np.random.default_rng(0)
    fits = [quietly(function, sample(rng), seed=seed, **options) for seed in range(draws)]
    return np.array([numbers(fit) for fit in fits]).T


def assert_covers(low, high, truth):
    assert np.mean((low <= truth) & (truth <= high)) >= 0.95 - 3 * math.sqrt(0.0475 / len(low))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("function", "truth", "widest"),
    [(privinfer.mean, GAUSSIAN.mean(), 0.28), (privinfer.median, GAUSSIAN.median(), 0.40)],
)
def test_the_papers_truncated_gaussian(function, truth, widest):
    estimate, se, low, high = simulate(
        function, lambda rng: GAUSSIAN.ppf(rng.uniform(size=1000)), 300, bounds=BOUNDS, epsilon=8
    )
    assert_covers(low, high, truth)
    assert np.median(high - low) <= widest
    assert 0.85 < np.median(se) / estimate.std() < 1.35


@both
@pytest.mark.parametrize("epsilon", [0.05, 0.3, 1.0, 2.0])
def test_covers_when_noise_dominates_near_a_bound(function, epsilon):
    _, _, low, high = simulate(
        function, lambda rng: rng.uniform(0, 2, 200), 60, bounds=(0, 50), epsilon=epsilon
    )
    assert_covers(low, high, 1.0)


@pytest.mark.parametrize("n", [300, 1000, 3000])
def test_the_mean_of_a_rare_event_covers(n):
    _, _, low, high = simulate(
        privinfer.mean, lambda rng: rng.random(n) < 0.05, 60, bounds=(0, 1), epsilon=1
    )
    assert_covers(low, high, 0.05)


@pytest.mark.parametrize("epsilon", [1.0, 100.0])
def test_median_covers_when_it_nearly_falls_between_two_values(epsilon):
    _, _, low, high = simulate(
        privinfer.median,
        lambda rng: 40.0 + (rng.uniform(size=500) > 0.49),
        200,
        bounds=(18, 90),
        epsilon=epsilon,
    )
    assert_covers(low, high, 41)


@pytest.mark.slow
@both
def test_missing_values_do_not_pull_the_estimate(function):
    def sample(rng):
        return np.where(rng.uniform(size=1000) < 0.5, np.nan, rng.normal(8, 0.5, 1000))

    estimate, _, low, high = simulate(function, sample, 150, bounds=(0, 10), epsilon=2)
    assert abs(estimate.mean() - 8) < 4 * estimate.std() / math.sqrt(150)
    assert_covers(low, high, 8)


def test_a_huge_epsilon_gives_the_usual_answers():
    estimate, se, *interval = numbers(privinfer.mean(X, bounds=BOUNDS, epsilon=1e7, seed=0))
    # As for any regression: HC0's error, and a normal interval.
    error = stats.sem(X, ddof=0)
    assert se == pytest.approx(error, rel=1e-3)
    assert [estimate, *interval] == pytest.approx(
        [X.mean(), *stats.norm.interval(0.95, X.mean(), error)], abs=0.02 * error
    )

    estimate, _, low, high = numbers(privinfer.median(X, bounds=BOUNDS, epsilon=1e7, seed=0))
    ordered = np.sort(X)
    assert ordered[499] - 1e-8 <= estimate <= ordered[500] + 1e-8
    exact = stats.quantile_test(X).confidence_interval()
    reach = max(estimate - exact.low, exact.high - estimate)
    assert (high - low) / 2 == pytest.approx(reach, rel=0.05)


def test_the_mean_is_least_squares_on_a_constant():
    """So the audit and the sensitivity tests of `ols` hold for it."""
    options = {"epsilon": 2, "seed": 0}
    fit = privinfer.ols("x ~ 1", {"x": X}, bounds={"x": BOUNDS}).fit(cov_type="sandwich", **options)
    mean = privinfer.mean(X, bounds=BOUNDS, **options)
    assert numbers(mean) == pytest.approx(numbers(fit), rel=1e-12)
    assert mean.privacy.equals(fit.privacy) and mean.nused == fit.nused


@pytest.mark.parametrize("epsilon", [1e-6, 0.3, 5.0, 1e9])
def test_one_more_value_raises_the_critical_count_by_at_most_one(epsilon):
    counts = [critical_count(size, 0.05, epsilon) for size in range(80)]
    assert set(np.diff(counts)) == {0, 1}


def test_no_row_moves_a_rank_margin_by_more_than_one():
    rng, widths, worst = np.random.default_rng(0), np.array([1.0, 0.5, 0.3, 0.01]), 0
    for size in range(25):
        rest = list(rng.choice([-1, -0.5, 0, 0.5, 1], size))
        variants = [rest] + [[*rest, row] for row in (-1, -0.5, 0, 0.5, 1)]
        margins = [rank_margins(np.sort(v), 0.0, widths, 0.05, 2.0) for v in variants]
        worst = max(worst, np.ptp(margins, axis=0).max())
    assert worst == 1


@both
def test_one_result_whatever_the_container(function):
    values = [*range(200), None]
    expected = numbers(function(values, bounds=(0, 200), epsilon=1, seed=3))
    for column in (
        tuple(values),
        np.array(values, dtype=float),
        np.array(values, dtype=np.float32),
        np.ma.masked_equal([*range(200), 77777], 77777),
        pd.Series(values, dtype="Int64", index=[0] * 201),
        pd.Series(values, dtype="category"),
        pd.Series([*map(str, range(200)), "n/a"]),
        pl.Series(values),
        pa.array(values),
        [*range(200), [1, 2]],
    ):
        assert numbers(function(column, bounds=(0, 200), epsilon=1, seed=3)) == expected


@both
@pytest.mark.parametrize("epsilon", [1e-6, 1.0, 1e9])
@pytest.mark.parametrize("alpha", [1e-11, 0.05, 0.99])
def test_any_rows_give_a_finite_table_for_the_same_cost(function, epsilon, alpha):
    for x in ([None] * 50, [1e308, -np.inf, np.inf, pd.NA], [4] * 300, [0.0]):
        result = quietly(function, x, bounds=BOUNDS, epsilon=epsilon, alpha=alpha, seed=0)
        estimate, se, low, high = numbers(result)
        assert np.isfinite(numbers(result)).all()
        assert -6 <= estimate <= 4 and se > 0 and low < high
        assert math.fsum(result.privacy["epsilon"]) == pytest.approx(epsilon)


@both
def test_data_warnings_name_the_column_and_no_value(function):
    pay = pd.Series(["$1,200"] * 2000 + [5] * 2000, name="pay")
    with pytest.warns(DataWarning, match="pay") as caught:
        function(pay, bounds=(0, 10), epsilon=2, seed=0)
    assert "1,200" not in str(caught[0].message)
    with pytest.warns(DataWarning, match="bounds"):
        function(np.arange(4000), bounds=(0, 2500), epsilon=2, seed=0)


@both
@pytest.mark.parametrize(("x", "epsilon"), [(X[:20], 0.01), (X[:1], 1e6), ([None] * 500, 1e6)])
def test_an_interval_that_says_nothing_is_flagged(function, x, epsilon):
    with pytest.warns(privinfer.PrivinferWarning) as caught:
        _, _, low, high = numbers(function(x, bounds=BOUNDS, epsilon=epsilon, seed=0))
    assert "whole declared range" in str(caught.pop(InferenceWarning).message)
    assert low <= -6 and high >= 4


@both
@pytest.mark.parametrize(
    ("change", "error", "text"),
    [
        ({"bounds": None}, DeclarationError, r"bounds=\(lowest"),
        ({"bounds": (4, -6)}, DeclarationError, "bounds"),
        ({"bounds": (0, np.inf)}, DeclarationError, "bounds"),
        ({"epsilon": 0}, ArgumentError, "epsilon"),
        ({"alpha": 5}, ArgumentError, "alpha"),
        ({"seed": -1}, ArgumentError, "seed"),
        ({"x": []}, ArgumentError, "no rows"),
        ({"x": "age"}, ArgumentError, "one column"),
        ({"x": 3.0}, ArgumentError, "one column"),
        ({"x": np.ones((5, 2))}, ArgumentError, "one column"),
        ({"x": pd.DataFrame({"a": X})}, ArgumentError, "one column"),
    ],
)
def test_bad_arguments_spend_nothing(function, change, error, text):
    budget = privinfer.Budget(1.0)
    with pytest.raises(error, match=text):
        function(**{"x": X, "bounds": BOUNDS, "epsilon": 1.0, "budget": budget} | change)
    assert budget.spent == 0


@both
def test_budget_file_and_summary(function, tmp_path):
    budget, x = privinfer.Budget(3.0), pd.Series(X, name="score")
    options = {"bounds": BOUNDS, "epsilon": 2, "budget": budget, "file": tmp_path / "fit.json"}
    first, again = quietly(function, x, **options), quietly(function, x, **options)
    assert numbers(first) == numbers(again) and budget.spent == 2
    assert list(first.params.index) == [function.__name__] and first.nobs == 1000
    assert "score" in str(first.summary())
    assert len(pickle.dumps(first)) < X.nbytes / 2
    with pytest.raises(privinfer.StorageError, match="bounds"):
        function(x, **options | {"bounds": (-6, 5)})
    with pytest.raises(privinfer.BudgetExceeded):
        function(x, **options | {"file": None})


@both
def test_the_callers_error_settings_do_not_let_a_row_raise(function):
    options = {"x": [*X, 1e-320], "bounds": (-7, 7), "epsilon": 1, "seed": 0}
    with np.errstate(all="raise"):
        strict = numbers(function(**options))
    assert strict == numbers(function(**options))


def test_a_median_that_many_rows_share_is_explained():
    tied = privinfer.median(np.round(X), bounds=BOUNDS, epsilon=8, seed=0)
    _, se, low, high = numbers(tied)
    assert low <= 0 <= high and se < 1e-4
    assert "many rows share" in tied.flags["median"] and "resolution" in str(tied.summary())
    assert not privinfer.median(X, bounds=BOUNDS, epsilon=8, seed=0).flags
