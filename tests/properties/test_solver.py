"""The proof needs the solver to reach its public tolerance on every data set.

Each solve of a real fit is checked against a gradient in extended precision.
"""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import privinfer
from benchmarks.audit.fits import observe
from privinfer._estimators import losses, solver, stages
from tests.properties import strategies as some

pytestmark = pytest.mark.skipif(
    np.finfo(np.longdouble).eps > 1e-18, reason="this platform has no extended precision"
)

FORMULAS = ["y ~ 1", "y ~ x", "y ~ x + v + g", "y ~ x * g + I(v**2)", "y ~ x + offset(20 * v)"]
KINDS = ["ordinary", "separated", "constant", "collinear", "duplicates", "unusable", "one usable"]


def hard_frame(kind, n, binary, seed):
    rng = np.random.default_rng(seed)
    x, v, y, g = rng.random(n), rng.random(n), rng.random(n), rng.choice(some.LEVELS["g"], n)
    if kind == "separated":
        y = 1.0 * (x > 0.5)
    elif kind == "constant":
        x, y, g = np.ones(n), np.zeros(n), np.full(n, "c")
    elif kind == "collinear":  # and fitted exactly
        v, y = x + 1e-9 * v, x
    elif kind == "duplicates":
        x, v, y, g = (np.resize(column[:2], n) for column in (x, v, y, g))
    elif kind != "ordinary":
        y[kind == "one usable" :] = np.nan
    return {"y": np.round(y) if binary else 100 * y, "x": 100 * x, "v": -5 * v, "g": g}


def precise_gradient(rows, loss, perturbation, linear, theta):
    z, theta = rows.z.astype(np.longdouble), theta.astype(np.longdouble)
    eta = theta @ z + (0 if rows.offset is None else rows.offset)
    if isinstance(loss, losses.Probit):  # SciPy has no extended erfcx, so take a Taylor step
        slope, curvature = loss.derivatives(eta.astype(float), rows.y)
        slope = slope + curvature * (eta - eta.astype(float))
    else:
        slope = loss.derivatives(eta, rows.y.astype(np.longdouble))[0]
    pull = perturbation.ridge * (theta - perturbation.centre)
    return (z * (slope * rows.weight)).sum(axis=1) + pull + linear


def worst_gradient(model, **arguments):
    """The longest gradient at which any solve of the fit stopped, over its tolerance."""
    minimise, ratios = stages.minimise, []

    def checked(source, loss, perturbation, linear, **options):
        theta = minimise(source, loss, perturbation, linear, **options)
        gradient = precise_gradient(source.rows, loss, perturbation, linear, theta)
        ratios.append(float(np.sqrt((gradient**2).sum()) / perturbation.tolerance))
        return theta

    with mock.patch.object(stages, "minimise", checked):
        observe(model.fit, cov_type="sandwich", **arguments)
    assert len(ratios) >= 2
    return np.max(ratios)


def build(name, formula, kind, n, seed=0, **options):
    binary = name in ("logit", "probit")
    bounds = {"y": (0, 1 if binary else 100), "x": (0, 100), "v": (-5, 0)}
    frame = hard_frame(kind, n, binary, seed)
    return getattr(privinfer, name)(formula, frame, bounds=bounds, levels=some.LEVELS, **options)


@pytest.mark.parametrize("name", some.MODELS)
@some.seeded(60)
@given(
    st.data(),
    st.sampled_from(FORMULAS),
    st.sampled_from(KINDS),
    st.sampled_from([1, 2, 7, 50, 1000]),
    some.EPSILONS,
    st.sampled_from([0.0, 0.0, 1e-50, 1e-4]),
    st.integers(0, 999),
)
def test_tolerance_is_reached(name, data, formula, kind, n, epsilon, delta, seed):
    model = build(name, formula, kind, n, seed, **data.draw(some.model_options(name)))
    assert worst_gradient(model, epsilon=epsilon, delta=delta, seed=seed) <= 1


@pytest.mark.parametrize("kind", ["separated", "collinear", "duplicates"])
@pytest.mark.parametrize("name", ["logit", "poisson", "quantreg"])
def test_tolerance_is_reached_on_many_blocks_of_rows(name, kind):
    assert worst_gradient(build(name, "y ~ x", kind, 70_000), epsilon=1e4, seed=0) <= 1


def test_a_solver_that_stops_early_is_caught():
    model = build("logit", "y ~ x", "separated", 50)
    with mock.patch.object(solver, "_MOST_STEPS", 2):
        assert worst_gradient(model, epsilon=100.0, seed=0) > 1
