"""Whatever the rows hold, a fit gives a finite table with the same labels at the stated cost."""

import contextlib
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, reject
from hypothesis import strategies as st

import privinfer
from benchmarks.audit.fits import observe
from tests.properties import strategies as some

FORMULAS = [
    "y ~ 1",
    "y ~ x",
    "y ~ x - 1",
    "y ~ x + v + g",
    "y ~ x * g + flag",
    "y ~ g + offset(v)",
    "y ~ I(1 / (1e-9 + (v + 2.2)**2)) + np.log1p(abs(x))",
]
SIZES = st.integers(1, 12) | st.sampled_from([40, 300, 2000])


def check_release(result, caught, epsilon, delta):
    record = result._record
    assert all(issubclass(kind, privinfer.PrivinferWarning) for kind, _ in caught), caught
    for values in (result.params, result.bse, result.conf_int(), result.pvalues):
        assert np.isfinite(np.asarray(values)).all()
    assert (record.std_error > 0).all() and (record.half_width > 0).all()
    assert record.covariance is None or np.isfinite(record.covariance).all()
    assert all(release.epsilon > 0 and release.delta >= 0 for release in record.releases)
    assert math.isclose(math.fsum(r.epsilon for r in record.releases), epsilon, rel_tol=1e-12)
    assert math.isclose(math.fsum(r.delta for r in record.releases), delta, rel_tol=1e-12)


@pytest.mark.parametrize("name", some.MODELS)
@some.seeded(60)
@given(st.data())
def test_fit(name, data):
    draw = data.draw
    formula, n, options = (
        draw(st.sampled_from(FORMULAS)),
        draw(SIZES),
        draw(some.model_options(name)),
    )
    response = (0, 1) if name in ("logit", "probit") else draw(some.BOUNDS)
    bounds = {"y": response, "x": draw(some.BOUNDS), "v": (-5, 0)}

    def build(frame):
        make = getattr(privinfer, name)
        return make(formula, frame, bounds=bounds, levels=some.LEVELS, **options)

    declared = bounds | some.LEVELS
    try:
        # Only public arguments can be refused, so a model of no usable rows decides that.
        labels = build(dict.fromkeys(declared, (None,) * n)).exog_names
    except privinfer.ArgumentError:
        reject()
    frame = pd.DataFrame({key: draw(some.columns(n, value)) for key, value in declared.items()})
    arguments = draw(some.fit_options(n))
    budget = privinfer.Budget(arguments["epsilon"], delta=arguments["delta"])
    result, caught = observe(build(frame).fit, budget=budget, **arguments)

    check_release(result, caught, arguments["epsilon"], arguments["delta"])
    assert list(result.params.index) == labels and result.nobs == n
    assert budget.spent == pytest.approx(arguments["epsilon"])
    assert labels[-1][:10] in str(result.summary())


@pytest.mark.parametrize("function", [privinfer.mean, privinfer.median])
@some.seeded(60)
@given(st.data(), SIZES, some.BOUNDS, some.EPSILONS, some.ALPHAS)
def test_mean_and_median(function, data, n, bounds, epsilon, alpha):
    values = data.draw(some.columns(n, bounds))
    result, caught = observe(function, values, bounds=bounds, epsilon=epsilon, alpha=alpha, seed=n)
    check_release(result, caught, epsilon, 0)
    assert list(result.params.index) == [function.__name__]
    assert bounds[0] <= result.params.iloc[0] <= bounds[1]


@pytest.mark.parametrize("cov_type", ["blb", "sandwich"])
@pytest.mark.parametrize(("name", "x"), [("poisson", (0, 1)), ("ols", (-1e-90, 1e-90))])
def test_bounds_that_would_overflow_are_refused_or_handled(name, x, cov_type):
    frame = {"y": np.linspace(0, 1e90, 50), "x": np.linspace(*x, 50)}
    with contextlib.suppress(privinfer.ArgumentError):
        model = getattr(privinfer, name)("y ~ x", frame, bounds={"y": (0, 1e90), "x": x})
        check_release(*observe(model.fit, 1.0, cov_type=cov_type, seed=0), 1.0, 0)
