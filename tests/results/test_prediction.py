import pickle

import numpy as np
import pandas as pd
import polars
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

from privinfer._design import Design
from privinfer._errors import (
    ArgumentError,
    DataWarning,
    InferenceWarning,
    NotReleasedError,
    StorageError,
)
from privinfer._reports.results import load
from privinfer._results.storage import from_json, to_json
from tests.results.records import blb, designed, rows

BOUNDS = {"y": (0, 1), "x": (0, 10), "t": (1, 5)}
LEVELS = {"g": ["a", "b"]}
NEW = pd.DataFrame({"x": [1.0, 7.5, 3], "g": ["b", "a", "b"], "t": [1, 2, 4]}, index=[9, 4, 4])
FAMILIES = {
    "identity": sm.families.Gaussian(),
    "logit": sm.families.Binomial(),
    "probit": sm.families.Binomial(sm.families.links.Probit()),
    "log": sm.families.Poisson(),
}


def twins(link, formula="y ~ g + x + I(x ** 2)", offset=""):
    """A statsmodels fit, and a result of ours that holds its estimates and covariance."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame(
        {"y": rng.integers(2, size=200), "x": rng.uniform(0, 10, 200), "g": ["a", "b"] * 100}
    )
    theirs = smf.glm(formula, data, family=FAMILIES[link]).fit()
    design = Design(formula + offset, ["y", "x", "g", "t"], BOUNDS, LEVELS)
    numbers = theirs.params, theirs.bse, 2 * theirs.bse
    covariance = theirs.cov_params().to_numpy()
    ours = rows(design.terms, *numbers, design=design.spec, link=link, covariance=covariance)
    return ours, theirs


def under_blb(formula="y ~ g + x"):
    design = Design(formula, ["y", "x", "g"], BOUNDS, LEVELS)
    return blb(design=design.spec, terms=design.terms, contrasts={"b at 2": (1.0, 1.0, 2.0)})


@pytest.mark.parametrize("link", FAMILIES)
def test_predictions_and_intervals_agree_with_statsmodels(link):
    ours, theirs = twins(link)
    pd.testing.assert_series_equal(ours.predict(NEW), theirs.predict(NEW))
    linear = theirs.predict(NEW, which="linear")
    np.testing.assert_allclose(ours.predict(NEW, which="linear"), linear)
    for alpha in (0.05, 0.2):
        frame = ours.get_prediction(NEW).summary_frame(alpha)
        expected = theirs.get_prediction(NEW).summary_frame(alpha)
        pd.testing.assert_frame_equal(frame, expected.set_axis(NEW.index))
        assert frame.attrs["method"] == "normal"


def test_an_offset_scales_the_mean_and_its_interval():
    plain, exposed = twins("log")[0], twins("log", offset=" + offset(log(t))")[0]
    np.testing.assert_allclose(exposed.predict(NEW), plain.predict(NEW) * NEW["t"])
    expected = plain.get_prediction(NEW).summary_frame() * NEW[["t"]].to_numpy()
    np.testing.assert_allclose(exposed.get_prediction(NEW).summary_frame(), expected)


@pytest.mark.parametrize("link", FAMILIES)
def test_an_unusable_row_gets_nan_in_its_place(link):
    res = twins(link)[0]
    new = pd.DataFrame({"x": [1, None, 1, 1], "g": ["a", "a", "c", None]}, index=list("pqrs"))
    frame = res.get_prediction(new).summary_frame()
    assert frame.isna().sum(axis=1).to_dict() == {"p": 0, "q": 4, "r": 4, "s": 4}
    pd.testing.assert_series_equal(res.predict(new), frame["mean"], check_names=False)


def test_new_rows_follow_the_rules_of_the_fit():
    res = twins("logit")[0]
    expected = res.predict({"x": [10], "g": ["b"]})
    for new in ({"x": ["1e1"], "g": [" B "]}, polars.DataFrame({"x": [10], "g": ["b"]})):
        assert res.predict(new).equals(expected)
    assert res.get_prediction(NEW[:0]).summary_frame().shape == (0, 4)


def test_a_clipped_predictor_warns_at_the_callers_line():
    res = twins("logit")[0]
    with pytest.warns(DataWarning, match="values of x lie outside") as caught:
        found = res.predict({"x": [1e9], "g": ["b"]})
    assert found.equals(res.predict({"x": [10], "g": ["b"]}))
    assert caught[0].filename == __file__


def test_an_offset_is_not_clipped():
    res = twins("log", offset=" + offset(log(t))")[0]
    found = res.predict({"x": [1, 1], "g": ["a", "a"], "t": [1, 1000]})
    assert found[1] == pytest.approx(1000 * found[0])


def test_predictions_include_absorbed_factors(tmp_path):
    whole = twins("log", "y ~ g + x")[0]._record
    design = Design("y ~ x | g", ["y", "x", "g"], BOUNDS, LEVELS)
    order = [whole.terms.index(column.label) for column in design.columns]
    res = rows(
        ["x"],
        whole.estimate[2],
        whole.std_error[2],
        design=design.spec,
        link="log",
        covariance=whole.covariance[2:, 2:],
        full_estimate=whole.estimate[order],
        full_covariance=whole.covariance[np.ix_(order, order)],
    )
    res.save(tmp_path / "fit.json")
    loaded, theirs = load(tmp_path / "fit.json"), twins("log", "y ~ g + x")[1]
    np.testing.assert_allclose(loaded.predict(NEW), theirs.predict(NEW))
    np.testing.assert_allclose(
        loaded.get_prediction(NEW).summary_frame(), theirs.get_prediction(NEW).summary_frame()
    )
    with pytest.raises(StorageError, match="do not match"):
        from_json(to_json(res._record) | {"full_estimate": [1.0]})
    with pytest.raises(NotReleasedError, match="factors after"):
        designed("y ~ x | g").predict(NEW)


def test_within_predictions_say_that_they_leave_out_the_persons_effect():
    res = designed("y ~ x | id", 2.0, options={"unit": "id", "max_rows": 4})
    with pytest.warns(InferenceWarning, match="leave out each id's own effect"):
        assert res.predict({"x": [1, 3]}).tolist() == [2, 6]


def test_under_blb_only_declared_rows_have_intervals():
    res = under_blb()
    declared = {"x": [2, 0, None], "g": ["b", "a", "a"]}
    interval = res.get_prediction(declared, which="linear").conf_int()
    np.testing.assert_array_equal(interval[:2], res.conf_int().loc[["b at 2", "Intercept"]])
    assert res.predict(NEW).notna().all()
    with pytest.raises(NotReleasedError, match=r"contrasts=.*sandwich"):
        res.get_prediction(NEW)


def test_loaded_and_unpickled_results_predict(tmp_path):
    res = twins("probit")[0]
    expected = res.get_prediction(NEW).summary_frame()
    res.save(tmp_path / "fit.json")
    assert len(pickle.dumps(res)) < 3000
    for copy in (load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(res))):
        assert copy.get_prediction(NEW).summary_frame().equals(expected)


@pytest.mark.parametrize("formula", ["y ~ g + I(open('made', 'w'))", "y ~ g + log1p(x)"])
def test_a_stored_formula_is_checked_and_never_run(formula, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    document = to_json(under_blb()._record)
    document["design"]["formula"] = formula
    with pytest.raises(StorageError, match="damaged"):
        from_json(document)
    assert not list(tmp_path.iterdir())


def test_mistakes_are_explained():
    with pytest.raises(ArgumentError, match="holds no rows"):
        under_blb().predict()
    with pytest.raises(ArgumentError, match="'g'"):
        under_blb().predict({"x": [1]})
    with pytest.raises(ArgumentError, match="which"):
        under_blb().predict(NEW, which="response")
    with pytest.raises(ArgumentError, match="no predictors"):
        rows(["mean"], model="mean").predict(NEW)
