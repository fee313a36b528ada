"""With next to no noise, the table is statsmodels'."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import privinfer
from benchmarks.cases import CASES
from benchmarks.reference import Reference

BY_NAME = {case.name: case for case in CASES}
HUGE = 1e4


def assert_agrees(result, params, bse, coefficients=0.02):
    assert np.abs((result.params - params) / bse).max() < coefficients
    np.testing.assert_allclose(result.bse, bse, rtol=0.12)


@pytest.mark.parametrize("cov_type", ["auto", "sandwich"])
@pytest.mark.parametrize(
    "name",
    ["A", "B", "C", "D", "A, probit", "B, rlm", "B, log-cosh", "wages, skewed", "1% outcome, ols"],
)
def test_real_data(name, cov_type):
    case = BY_NAME[name]
    data = case.population().sample(8000, random_state=0)
    reference = Reference(case, data)
    result = case.build(data).fit(HUGE, cov_type=cov_type, seed=0)
    assert list(result.params.index) == reference.terms
    assert_agrees(result, *reference.fit())


@pytest.mark.parametrize("n", [600, 40_000])
def test_a_linear_probability_model(n):
    case = replace(BY_NAME["B"], formula="I(1.0 * (earnings > 16)) ~ age + education + gender")
    data = case.population().sample(n, random_state=0)
    assert_agrees(case.build(data).fit(HUGE, seed=0), *Reference(case, data).fit())


@pytest.mark.parametrize("q", [0.2, 0.5])
def test_quantiles(records, declared, q):
    data = records(20_000)
    plain = smf.quantreg("y ~ x + sex", data).fit(q)
    result = privinfer.quantreg("y ~ x + sex", data, q=q, **declared).fit(HUGE, seed=0)
    # Smoothing moves the estimate by about √(bandwidth · density), 0.15 SE here: allow 3 times it.
    assert_agrees(result, plain.params, plain.bse, coefficients=0.45)


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ x * area + sex",
        "y ~ 0 + area + x",
        "y ~ 0 + x",
        "y ~ 0 + sex + area",
        "y ~ x:area",
        "y ~ area * sex + I(x**2) + x",
        "y ~ C(area, Sum) + np.log(x + 1)",
        "y ~ 0 + bs(x, knots=[50], lower_bound=0, upper_bound=100, include_intercept=True)",
    ],
)
def test_the_basis_maps_back_to_the_terms(records, declared, formula):
    data = records()
    plain = smf.ols(formula, data).fit(cov_type="HC0")
    result = privinfer.ols(formula, data, **declared).fit(1e6, cov_type="sandwich", seed=0)
    assert_agrees(result, plain.params, plain.bse)
    scale = np.outer(plain.bse, plain.bse)
    np.testing.assert_allclose(result.cov_params() / scale, plain.cov_params() / scale, atol=0.01)


def test_variables_far_from_zero(records):
    data = records().assign(y=lambda d: d.y + 1e6, x=lambda d: d.x + 1900)
    plain = smf.ols("y ~ x + I(x**2)", data).fit(cov_type="HC0", method="qr")
    bounds = {"y": (1e6 - 10, 1e6 + 20), "x": (1900, 2000)}
    result = privinfer.ols("y ~ x + I(x**2)", data, bounds=bounds).fit(HUGE, seed=0)
    assert_agrees(result, plain.params, plain.bse)


def test_offsets(records, declared):
    data = records()
    result = privinfer.ols("y ~ x + offset(3 * years)", data, **declared).fit(HUGE, seed=0)
    plain = smf.ols("I(y - 3 * years) ~ x", data).fit(cov_type="HC0")
    assert_agrees(result, plain.params, plain.bse)
    far = data.assign(y=data.y + 1.7e9, start=3 * data.years + 1.7e9)
    bounds = {"x": (0, 100), "y": (1.7e9 - 10, 1.7e9 + 20), "start": (1.7e9, 1.7e9 + 6)}
    result = privinfer.ols("y ~ x + offset(start)", far, bounds=bounds).fit(HUGE, seed=0)
    assert_agrees(result, plain.params, plain.bse)
    case = replace(BY_NAME["elderly, offset"], formula="hospital ~ chronic + offset(np.log(years))")
    data = case.population()
    assert_agrees(case.build(data).fit(HUGE, seed=0), *Reference(case, data).fit())


def test_a_fixed_threshold(records, declared):
    data = records()
    model = smf.rlm("y ~ x", data, M=sm.robust.norms.HuberT(0.5))
    plain = model.fit(scale_est=lambda *_: 1.0)
    result = privinfer.rlm("y ~ x", data, threshold=0.5, **declared).fit(HUGE, seed=0)
    assert_agrees(result, plain.params, plain.bse)


def test_a_loss_that_is_not_of_the_residual(records):
    data = records()
    loss = privinfer.Loss(lambda eta, y: 1 / (1 + np.exp(-eta)) - y, lipschitz=1, smoothness=0.25)
    bounds = {"x": (0, 100), "event": (0, 1)}
    result = privinfer.m_estimator("event ~ x", data, bounds=bounds, loss=loss).fit(HUGE, seed=0)
    plain = smf.logit("event ~ x", data).fit(cov_type="HC0", disp=False)
    assert_agrees(result, plain.params, plain.bse)


@pytest.mark.parametrize("cov_type", ["blb", "sandwich"])
def test_contrasts(records, declared, cov_type):
    data, text = records(), "area[T.west] - area[T.south]"
    plain = smf.ols("y ~ x + area", data).fit(cov_type="HC0").t_test(text)
    contrasts = {"text": text, "weights": {"area[T.west]": 1, "area[T.south]": -1}}
    model = privinfer.ols("y ~ x + area", data, **declared)
    result = model.fit(HUGE, contrasts=contrasts, cov_type=cov_type, seed=0)
    for name in contrasts:
        assert result.params[name] == pytest.approx(plain.effect[0], abs=0.02 * plain.sd.item())
        assert result.bse[name] == pytest.approx(plain.sd.item(), rel=0.05)


@pytest.mark.parametrize(
    ("family", "namesake", "formula"),
    [
        (None, privinfer.ols, "y ~ x"),
        (sm.families.Binomial(), privinfer.logit, "event ~ x"),
        (sm.families.Binomial(sm.families.links.Probit()), privinfer.probit, "event ~ x"),
        (sm.families.Poisson, privinfer.poisson, "count ~ x"),
    ],
)
def test_glm_is_its_namesake(records, declared, family, namesake, formula):
    data = records()
    result = privinfer.glm(formula, data, family=family, **declared).fit(1, seed=0)
    assert result.conf_int().equals(namesake(formula, data, **declared).fit(1, seed=0).conf_int())
