import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.iolib.summary import Summary

from privinfer._errors import ArgumentError, NotReleasedError
from privinfer._privacy.accounting import Release
from privinfer._reports.wording import number
from tests.results.records import COVARIANCE, blb, designed, rows, sandwich

LABELS = ["Intercept", "age", "sex[T.male]", "gap"]


def test_series_have_a_row_for_each_term_and_then_each_contrast():
    res = blb()
    for series in (res.params, res.bse, res.tvalues, res.pvalues):
        assert isinstance(series, pd.Series)
        assert list(series.index) == LABELS
    assert res.tvalues["age"] == pytest.approx(2.5)
    assert res.pvalues["age"] == pytest.approx(2 * stats.norm.sf(1.959964 * 0.25 / 0.21))
    assert (res.nobs, res.epsilon, res.delta, res.cov_type) == (30000, 1.0, 0.0, "blb")
    assert res.privacy["epsilon"].tolist() == [0.6, 0.4]


def test_changing_what_is_returned_does_not_change_the_result():
    res = blb()
    params = res.params
    params["age"] = 99
    res.flags["age"] = "edited"
    assert res.params["age"] == 0.25
    assert res.flags == {}


@pytest.mark.parametrize("alpha", [None, 0.05, 1 - 0.95])
def test_the_fitted_level_gives_the_released_interval(alpha):
    interval = blb().conf_int(alpha)
    assert interval.loc["age"].tolist() == pytest.approx([0.04, 0.46])
    assert list(interval.columns) == [0, 1]
    assert interval.attrs["method"] == "percentile"


def test_another_level_gives_a_normal_interval_and_says_so():
    res = blb()
    interval = res.conf_int(0.1)
    assert interval.loc["age"].tolist() == pytest.approx(stats.norm.interval(0.9, 0.25, 0.1))
    assert interval.attrs["method"] == "normal"
    text = res.summary(alpha=0.1).as_text()
    assert "[0.05" in text and "90% intervals" in text and "normal" in text
    assert "normal" not in res.summary().as_text()


def test_the_default_level_is_the_fitted_one():
    assert blb(alpha=0.2).conf_int().loc["age", 1] == pytest.approx(0.46)
    assert blb(alpha=0.2).conf_int(0.05).attrs["method"] == "normal"


@pytest.mark.parametrize("alpha", [0, 1, 95, "0.05", np.nan])
def test_a_bad_level_is_refused(alpha):
    with pytest.raises(ArgumentError, match="alpha"):
        blb().conf_int(alpha)


@pytest.mark.parametrize("alpha", [0.05, 0.1, 0.01, 0.32, 1e-6])
def test_p_is_below_alpha_exactly_when_the_interval_excludes_zero(alpha):
    edge = np.random.default_rng(0).lognormal(0, 8, 100)
    estimate = np.concatenate([edge, np.nextafter(edge, 0), np.nextafter(edge, np.inf)])
    estimate *= np.resize([1, -1], 300)
    labels = [f"x{i}" for i in range(300)]
    res = rows(labels, estimate, 1.0, np.tile(edge, 3), alpha=alpha)
    lower, upper = res.conf_int().to_numpy().T
    excludes = (lower > 0) | (upper < 0)
    assert excludes.sum() == 100
    np.testing.assert_array_equal(res.pvalues < alpha, excludes)
    np.testing.assert_array_equal(res.t_test(np.eye(300)).pvalue, res.pvalues)


def test_zero_and_unbounded_widths_give_p_values_without_warnings():
    res = rows("abc", [0, 1, 1], [0, 0, np.inf], [0, 0, np.inf])
    assert res.pvalues.tolist() == [1, 0, 1]
    assert "inf" in res.summary().as_text()


def test_an_old_blb_result_has_no_covariances():
    matrix = blb().cov_params()
    np.testing.assert_allclose(np.diag(matrix), blb().bse ** 2)
    assert matrix.isna().to_numpy().sum() == 12


def test_the_sandwich_covariance_extends_to_contrasts():
    matrix = sandwich().cov_params()
    np.testing.assert_array_equal(matrix.iloc[:3, :3], COVARIANCE)
    assert matrix.loc["gap", "gap"] == pytest.approx(0.09)
    assert matrix.loc["gap", "age"] == pytest.approx(0.01875)


def test_under_blb_the_covariance_has_each_rows_own_error():
    res = blb(covariance=COVARIANCE, std_error=np.array([0.2, 0.1, 0.25, 0.33]))
    matrix = res.cov_params()
    np.testing.assert_allclose(np.diag(matrix), res.bse**2)
    assert matrix.loc["gap", "age"] == pytest.approx(0.01875 * 1.1)


def test_the_count_of_rows_used_and_r_squared_are_there_if_released():
    res = blb(nused=28123.4, rsquared=0.25)
    assert (res.nobs, res.nused, res.rsquared) == (30000, 28123.4, 0.25)
    assert blb().nused is None
    with pytest.raises(NotReleasedError, match="ols"):
        _ = blb().rsquared


def test_adjusted_r_squared_counts_absorbed_columns():
    res = designed("y ~ x | g", nused=101.0, rsquared=0.5)
    assert res.rsquared_adj == pytest.approx(1 - 0.5 * 100 / 97)
    within = designed("y ~ x | id", options={"unit": "id", "max_rows": 2}, nused=99.0, rsquared=0.5)
    for other in (within, designed("y ~ x", nused=101.0), designed("y ~ x", nused=2.0, rsquared=1)):
        assert not hasattr(other, "rsquared_adj")
    with pytest.raises(NotReleasedError, match="no adjusted R-squared for a within fit"):
        _ = within.rsquared_adj


def test_the_split_is_by_stage_and_an_unneeded_delta_is_mentioned():
    releases = tuple(Release(f"locate: x{i}", "selection", 0.01) for i in range(24))
    res = blb(releases=(*releases, Release("estimate", "objective", 0.76)), request={"delta": 1e-6})
    note = res.summary().extra_txt.splitlines()[0]
    assert "split as: locate 0.24; estimate 0.76. The delta = 1e-06 that was allowed" in note
    assert len(res.privacy) == 25
    assert "allowed" not in blb(delta=1e-6, request={"delta": 1e-6}).summary().extra_txt


def test_statistics_of_the_rows_are_absent_and_the_error_says_why():
    res = blb()
    assert not hasattr(res, "rsquared")
    with pytest.raises(NotReleasedError, match="without noise"):
        _ = res.resid
    with pytest.raises(AttributeError, match="parms"):
        _ = res.parms


def test_a_result_pickles_and_copies():
    res = sandwich()
    assert len(pickle.dumps(res)) < 3000
    for clone in (pickle.loads(pickle.dumps(res)), copy.deepcopy(res)):
        assert str(clone.summary()) == str(res.summary())


def test_the_summary_has_the_facts_above_and_the_notes_below():
    res = blb(delta=1e-8, flags={"age": "Too rare."}, warnings=("Wide.",), data_warnings=("Odd.",))
    summary = res.summary()
    assert isinstance(summary, Summary)
    above, table, below = (" ".join(part.split()) for part in str(summary).split("=" * 78)[1:])
    for fact in ("Logit", "insured", "Event: yes", "30000", "Epsilon: 1 ", "Delta: 1e-08", "BLB"):
        assert fact in above
    assert "coef std err z P>|z| [0.025 0.975]" in table
    assert "age ! 0.2500 0.1000 2.500 0.020 0.0400 0.4600" in table
    for fact in ("estimate 0.6; errors 0.4", "gap = age - sex[T.male]", "! age: Too rare."):
        assert fact in below
    assert "Warning: Odd. Warning: Wide." in below
    assert res._repr_html_() == summary.as_html()


@pytest.mark.parametrize(
    ("value", "spread", "expected"),
    [
        (0.25, 0.1, "0.250"),
        (0.00042, 0.00003, "0.000420"),
        (-0.00042, 0.5, "-0.00042"),
        (3.21e-9, 2e-10, "3.21e-09"),
        (1.0000231, 0.000004, "1.0000231"),
        (4.5678e12, 1e10, "4.568e+12"),
        (0.0, 0.1, "0.000"),
    ],
)
def test_numbers_keep_the_digits_that_their_errors_warrant(value, spread, expected):
    assert number(value, spread, 3) == expected


def test_no_number_but_zero_prints_as_zero():
    values = 10.0 ** np.linspace(-40, 12, 157)
    for value in values:
        for spread in values[::6]:
            shown = float(number(value, spread, 3))
            assert shown > 0
            assert abs(shown - value) <= max(0.051 * spread, 1e-9 * value, 5e-3 * value)
