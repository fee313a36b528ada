import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.stats.contrast import ContrastResults

from privinfer._errors import ArgumentError, NotReleasedError
from tests.results.records import COVARIANCE, LEVELS, blb, designed, rows, sandwich


def statsmodels_twin():
    """statsmodels' own tests, on the same estimates and covariance."""

    class Model:
        class data:
            param_names = cov_names = ("Intercept", "age", "sex[T.male]")

    twin = LikelihoodModelResults(Model(), sandwich().params.to_numpy()[:3], COVARIANCE)
    twin.df_resid = np.inf
    return twin


@pytest.mark.parametrize(
    "hypothesis",
    [
        "age",
        "age = 0",
        ["age = 0"],
        {"age": 0},
        [0, 1, 0],
        (0, 1, 0),
        [[0, 1, 0, 0]],
        ([0, 1, 0], 0),
    ],
)
def test_a_test_of_one_term_repeats_its_row(hypothesis):
    res = blb()
    test = res.t_test(hypothesis)
    assert isinstance(test, ContrastResults)
    assert test.pvalue == res.pvalues["age"] == res.wald_test(hypothesis).pvalue
    np.testing.assert_array_equal(test.conf_int()[0], res.conf_int().loc["age"])
    assert test.summary_frame().iloc[0, 3] == res.pvalues["age"]
    assert test.summary().data[1][1:] == res.summary().tables[1].data[2][1:]


@pytest.mark.parametrize("hypothesis", ["gap = 0", "age = sex[T.male]", "3*sex[T.male] = 3*age"])
def test_under_blb_a_multiple_of_a_declared_contrast_can_be_tested(hypothesis):
    assert blb().t_test(hypothesis).pvalue == pytest.approx(blb().pvalues["gap"])


def test_a_null_value_is_rejected_when_outside_the_interval():
    res = blb()
    test = res.t_test("-10 * age = -4.7, age = 0.45")
    assert test.conf_int()[0] == pytest.approx([-4.6, -0.4])
    assert test.pvalue[0] < 0.05 < test.pvalue[1]


@pytest.mark.parametrize(
    ("method", "hypothesis"),
    [
        ("t_test", "age + sex[T.male] = 0"),
        ("t_test", [1e-12, 1, -1]),
        ("wald_test", "age + Intercept = 0"),
        ("wald_test", "age = 0, sex[T.male] = 0"),
    ],
)
def test_under_blb_anything_more_names_the_two_remedies(method, hypothesis):
    with pytest.raises(NotReleasedError, match=r"contrasts=.*sandwich"):
        getattr(blb(), method)(hypothesis)


def test_general_tests_agree_with_statsmodels():
    hypothesis = np.array([[1.0, 2, 0], [0, 1, 1]]), np.array([-2.0, 0.5])
    ours, theirs = sandwich().t_test(hypothesis), statsmodels_twin().t_test(hypothesis, use_t=False)
    np.testing.assert_allclose(ours.summary_frame(), theirs.summary_frame())
    np.testing.assert_allclose(ours.conf_int(0.2), theirs.conf_int(0.2))
    assert "normal intervals" in str(ours)
    ours = sandwich().wald_test(hypothesis)
    theirs = statsmodels_twin().wald_test(hypothesis, use_f=False, scalar=True)
    assert (ours.statistic, ours.pvalue) == pytest.approx((theirs.statistic, theirs.pvalue))


def test_an_f_test_is_the_wald_test_on_another_scale():
    hypothesis = "age = 0, sex[T.male] = 0"
    wald = sandwich().wald_test(hypothesis)
    for test in (sandwich().f_test(hypothesis), sandwich().wald_test(hypothesis, use_f=True)):
        assert (test.fvalue, test.df_num, test.df_denom) == (wald.statistic / 2, 2, np.inf)
        assert test.pvalue == wald.pvalue
        assert "F test" in str(test)


def test_joint_tests_allow_for_a_noisy_covariance():
    res, hypothesis = sandwich(freedom=12.5), "age = 0, sex[T.male] = 0"
    test = res.f_test(hypothesis)
    assert test.df_denom == 12.5
    assert test.pvalue == pytest.approx(stats.f.sf(test.fvalue, 2, 12.5))
    assert res.wald_test(hypothesis).pvalue == test.pvalue
    assert res.f_test("age = 0").pvalue == res.pvalues["age"]


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("y ~ g * x + h + I(x ** 2)", {}),
        ("y ~ g:h + x", {"skip_single": True}),
        ("y ~ g * x", {"combine_terms": ["x"], "extra_constraints": [("slope", "x = 1")]}),
    ],
)
def test_tests_of_whole_terms_agree_with_statsmodels(formula, options):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({name: rng.choice(levels, 200) for name, levels in LEVELS.items()})
    data = data.assign(x=rng.uniform(0, 10, 200), y=rng.uniform(0, 20, 200))
    theirs = smf.ols(formula, data).fit(cov_type="HC0")
    numbers = theirs.params, theirs.bse, stats.norm.ppf(0.975) * theirs.bse
    ours = designed(formula, *numbers, covariance=theirs.cov_params().to_numpy())
    found, expected = (
        ours.wald_test_terms(**options),
        theirs.wald_test_terms(scalar=True, **options),
    )
    pd.testing.assert_frame_equal(found.summary_frame(), expected.summary_frame())


def test_tests_of_whole_terms_leave_out_absorbed_factors_and_name_mistakes():
    res = designed("y ~ g + x | year", seeded=True)
    assert res.wald_test_terms().table["df_constraint"].to_dict() == {"g": 2, "x": 1}
    assert "NOT FOR RELEASE" in str(res.wald_test_terms())
    assert list(rows(["mean"]).wald_test_terms().table.index) == ["mean"]
    with pytest.raises(ArgumentError, match="'age'"):
        res.wald_test_terms(combine_terms=["age"])
    with pytest.raises(ArgumentError, match="pairs"):
        res.wald_test_terms(extra_constraints=["x = 1"])


def test_a_joint_test_does_not_depend_on_units():
    spread = np.array([1e-10, 1e8])
    res = rows("ab", 2 * spread, spread, covariance=np.diag(spread**2), cov_type="sandwich")
    assert res.wald_test("a = 0, b = 0").statistic == pytest.approx(8)


def test_a_redundant_hypothesis_adds_no_degree_of_freedom():
    res = sandwich()
    full, lean = res.wald_test("age, sex[T.male], gap"), res.wald_test("age, sex[T.male]")
    assert (full.df_denom, full.pvalue) == (2, lean.pvalue)
    with pytest.raises(ArgumentError, match="contradict"):
        res.wald_test("age = 0, age = 1")


def test_labels_with_operators_in_them_can_be_tested():
    res = rows(["I(x - 1)", "I(x - 1):g[T.a, b=c]"], [1, 2])
    assert res.t_test("I(x - 1):g[T.a, b=c] = 2, I(x - 1) = 1").pvalue.tolist() == [1, 1]


@pytest.mark.parametrize(
    "hypothesis",
    [
        "height = 0",
        "age * age",
        "age / 0",
        "",
        [],
        None,
        [1, 0],
        [0, 0, 0],
        [0, np.nan, 0],
        {"z": 1},
    ],
)
def test_an_unreadable_hypothesis_gets_our_error(hypothesis):
    with pytest.raises(ArgumentError, match="hypothesis"):
        blb().t_test(hypothesis)
