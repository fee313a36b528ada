"""Every loss obeys the constants that the privacy argument takes from it."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from privinfer._design.rows import Scaling
from privinfer._estimators import losses
from privinfer._estimators.custom import tabulate
from tests.properties import strategies as some

ROUNDING = 1e-12
SHARES = st.sampled_from([0.0, 1.0]) | st.floats(0, 1)
QUANTILES = st.sampled_from([0.5, 2e-6, 1 - 2e-6]) | st.floats(0.01, 0.99)
WIDTHS = some.magnitudes(1e-8, 100)


def tabulated(loss, bounds, share):
    scaling = Scaling(sum(bounds) / 2, bounds[1] - bounds[0])
    return tabulate(loss, bounds, scaling), share - 0.5


# A loss, and a response in its range.
CASES = {
    "logistic": st.tuples(st.just(losses.Logistic(10)), st.sampled_from([0.0, 1.0])),
    "probit": st.tuples(
        st.builds(losses.Probit, st.floats(3, 30), st.just(10)), st.sampled_from([0.0, 1.0])
    ),
    "poisson": st.builds(
        lambda top, share: (losses.Poisson(top, 10), top * share),
        some.magnitudes(1e-6, 1e9),
        SHARES,
    ),
    "huber": st.tuples(st.builds(losses.Huber, WIDTHS), st.floats(-1, 1)),
    "check": st.tuples(st.builds(losses.SmoothedCheck, QUANTILES, WIDTHS), st.floats(-1, 1)),
    "tabulated": st.builds(
        tabulated, some.custom_losses(), st.sampled_from([(0, 100), (-5, 0)]), SHARES
    ),
}


def grid(loss, y):
    """Predictors that are dense wherever the loss bends, and reach far beyond."""
    bend = loss.lipschitz / loss.smoothness
    steps = np.sinh(np.linspace(-6, 6, 40_001))
    return bend * steps * 1.0001 + (0 if loss.varies else y)


def derivatives(loss, eta, y):
    with np.errstate(all="ignore"):  # as in a fit
        return loss.derivatives(eta, np.full(len(eta), y))


def obeys_bounds(loss, y):
    far = np.geomspace(1, 1e300, 100)
    slope, curvature = derivatives(loss, np.concatenate([grid(loss, y), far, -far]), y)
    return np.abs(slope).max() <= loss.lipschitz * (1 + ROUNDING) and (
        0 <= curvature.min() <= curvature.max() <= loss.smoothness * (1 + ROUNDING)
    )


def obeys_relief(loss, y):
    """The least u that allows ℓ″ is the one that allows the most |ℓ′|."""
    slope, curvature = derivatives(loss, grid(loss, y), y)
    share = np.minimum(curvature / loss.smoothness, 1) * (1 - ROUNDING)
    least = (1 - np.sqrt(1 - share)) / 2
    return (np.abs(slope) <= loss.lipschitz * (1 - 8 * loss.relief * least + ROUNDING)).all()


def curvature_is_the_derivative(loss, y):
    """ℓ′ rises by the integral of ℓ″. A jump in ℓ″ costs the trapezoid rule half a step of it."""
    eta = grid(loss, y)
    slope, curvature = derivatives(loss, eta, y)
    steps = np.diff(eta)
    error = np.abs(np.diff(slope) - steps * (curvature[1:] + curvature[:-1]) / 2)
    allowed = steps * np.abs(np.diff(curvature)) / 2 + 1e-7 * loss.lipschitz
    return (error <= allowed).all() and error.sum() < 0.02 * loss.lipschitz


@pytest.mark.parametrize("name", CASES)
@some.seeded(25)
@given(st.data())
def test_constants_hold(name, data):
    loss, y = data.draw(CASES[name])
    assert obeys_bounds(loss, y)
    assert obeys_relief(loss, y)
    assert curvature_is_the_derivative(loss, y)


@some.seeded(25)
@given(QUANTILES, WIDTHS, SHARES, st.floats(-1, 1))
def test_the_loss_behind_quantile_errors_obeys_its_bounds(q, bandwidth, discount, y):
    assert obeys_bounds(losses.WidenedCheck(q, bandwidth, discount=discount), y)


def test_false_constants_are_caught():
    class Relieved(losses.Logistic):
        relief = 0.126

    class Smoother(losses.Logistic):
        smoothness = 0.249

    assert not obeys_relief(Relieved(10), 1.0)
    assert not obeys_bounds(Smoother(10), 1.0)
    assert not obeys_bounds(losses.Poisson(5, 10), 5.1)
    widened = losses.WidenedCheck(0.5, 0.1)
    assert not curvature_is_the_derivative(replace(widened, discount=0.9), 0.0)
