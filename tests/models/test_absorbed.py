"""Factors after a |, which are adjusted for and not reported."""

import numpy as np
import pytest
import statsmodels.formula.api as smf

import privinfer


@pytest.fixture
def states(records, declared):
    """Rows whose state moves both x and the responses."""
    data, rng = records(6000), np.random.default_rng(1)
    state = np.clip(data.x // 5 + rng.integers(-6, 7, len(data)), 0, 19).astype(int)
    declared["levels"]["state"] = list(range(20))
    event = 0.02 * data.x - state / 10 + rng.logistic(size=len(data)) > 0
    count = rng.poisson(np.exp(0.005 * data.x - state / 20))
    return data.assign(state=state, y=data.y - state / 4, event=event.astype(int), count=count)


@pytest.mark.parametrize(
    ("name", "response"),
    [("ols", "y"), ("logit", "event"), ("probit", "event"), ("poisson", "count")],
)
def test_estimates_and_predictions_are_those_with_dummies(states, declared, name, response):
    quiet = {} if name == "ols" else {"disp": False}
    plain = getattr(smf, name)(f"{response} ~ x + sex + C(state) + area", states)
    plain = plain.fit(cov_type="HC0", **quiet)
    model = getattr(privinfer, name)(f"{response} ~ x + sex | state + area", states, **declared)
    result, terms = model.fit(1e4, seed=0), ["sex[T.male]", "x"]
    assert list(result.params.index) == model.exog_names == terms
    np.testing.assert_allclose((result.params - plain.params[terms]) / result.bse, 0, atol=0.05)
    np.testing.assert_allclose(result.bse, plain.bse[terms], rtol=0.12)

    new = states[:50]
    ours = result.get_prediction(new)
    assert np.abs((result.predict(new) - plain.predict(new)) / ours.se_mean).max() < 0.1
    np.testing.assert_allclose(ours.se_mean, plain.get_prediction(new).se, rtol=0.12)


def test_each_factor_has_a_yes_row_and_no_coefficient(states, declared):
    fits = [
        privinfer.ols(formula, states, **declared).fit(8, seed=0)
        for formula in ("y ~ x", "y ~ x | area", "y ~ x | state + area")
    ]
    table, summary = (" ".join(str(o).split()) for o in (privinfer.table(fits), fits[2].summary()))
    assert "area fixed effects No Yes Yes state fixed effects No No Yes" in table
    assert "state fixed effects: Yes" in summary and "area fixed effects: Yes" in summary
    assert "[T." not in table + summary


def test_a_declared_level_that_no_row_has_spoils_no_reported_term(states, declared):
    plain = smf.ols("y ~ x + C(state)", states[states.state > 0]).fit(cov_type="HC0")
    result = privinfer.ols("y ~ x | state", states[states.state > 0], **declared).fit(1e4, seed=0)
    assert not result.flags
    assert result.params["x"] == pytest.approx(plain.params["x"], abs=0.05 * plain.bse["x"])
    assert result.bse["x"] == pytest.approx(plain.bse["x"], rel=0.12)


def test_between_two_conditions_it_means_or_and_says_so_before_any_charge(records, declared):
    data = records().assign(old=lambda d: d.x > 65)
    declared["levels"] |= {"old": [False, True], "event": [0, 1]}
    with pytest.warns(privinfer.PrivinferWarning, match=r"means or.*write \+") as caught:
        bare = privinfer.ols("y ~ sex + old | event", data, **declared)
    assert [warning.filename for warning in caught] == [__file__]
    assert bare.exog_names == ["Intercept", "sex[T.male]", "old | event[T.True]"]
    spelt = privinfer.ols("y ~ sex + I(old | event)", data, **declared)
    np.testing.assert_array_equal(bare.fit(8, seed=0).params, spelt.fit(8, seed=0).params)
