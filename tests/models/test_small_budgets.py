"""Where the budget cannot resolve a term, its interval is long or unbounded, and never wrong."""

import numpy as np
import pytest
from scipy import stats

import privinfer

pytestmark = pytest.mark.filterwarnings("ignore::privinfer.PrivinferWarning")

DRAWS = 30
# A 95% interval covers less often than this once in 10,000 runs.
LEAST_COVERED = stats.binom.ppf(1e-4, DRAWS, 0.95)
LOOSE = {"x": (0, 1000), "y": (-100, 200), "count": (0, 1000), "years": (0.5, 2)}
TRUTHS = {
    privinfer.ols: ("y ~ x + sex", [2, 1, 0.05]),
    privinfer.logit: ("event ~ x + sex", [-1, 0.5, 0.02]),
    privinfer.poisson: ("count ~ x + sex + offset(log(years))", [0, 0.2, 0.005]),
    privinfer.quantreg: ("y ~ x + sex", [2, 1, 0.05]),
}


def test_a_tiny_budget_earns_no_stars(build, records):
    result = build(records(500)).fit(0.01, seed=0)
    assert set(result.flags) == set(result.params.index)
    assert (result.pvalues > 0.3).all()
    assert result.wald_test("x = 0, sex[T.male] = 0").pvalue > 0.3
    assert "*" not in str(privinfer.table(result)).partition("Standard errors")[0]
    assert "claims nothing" in " ".join(str(result.summary()).split())


@pytest.mark.parametrize("loose", [False, True], ids=["tight", "loose"])
@pytest.mark.parametrize(
    ("make", "epsilon"),
    [
        pytest.param(make, epsilon, marks=[pytest.mark.slow] * (epsilon != 0.5))
        for make in TRUTHS
        for epsilon in (0.1, 0.25, 0.5, 1, 2)
    ],
)
def test_intervals_cover_on_either_side_of_what_can_be_resolved(
    records, declared, make, epsilon, loose
):
    (formula, truth), covered = TRUTHS[make], 0
    options = declared | {"bounds": LOOSE} if loose else declared
    for seed in range(DRAWS):
        limits = make(formula, records(1000, seed), **options).fit(epsilon, seed=seed).conf_int()
        covered += (limits[0] <= truth) & (truth <= limits[1])
    assert covered.min() >= LEAST_COVERED


@pytest.mark.parametrize("n", [1, 3])
def test_no_budget_makes_up_for_having_no_more_rows_than_terms(records, declared, n):
    result = privinfer.ols("y ~ x + sex", records(n), **declared).fit(1e6, seed=0)
    assert (result.pvalues > 0.05).all()


def test_a_small_subset_is_not_taken_for_the_whole_table(records, declared):
    data = records(20_000).assign(place=np.arange(20_000))
    declared["bounds"]["place"] = (0, 1e5)
    result = privinfer.ols("y ~ x", data, subset="place < 20", **declared).fit(1, seed=0)
    assert result.cov_type == "sandwich" and set(result.flags) == {"Intercept", "x"}
    assert "check_data()" in result.flags["x"]
