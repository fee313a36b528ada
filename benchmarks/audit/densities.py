"""Exact privacy losses, where the output's distribution can be written down.

The medians' are in tests/privacy/test_medians.py, and AboveThr's beside them.
"""

import itertools

import numpy as np
from scipy import special

from benchmarks.audit.subjects import GivenRows, cube
from privinfer._privacy import objective, quantiles


def binned_quantile_loss(epsilon: float, share: float, others: int, bins: int = 5) -> float:
    """The largest log ratio, over every set of ``others`` rows and every value of one more."""
    rows = [np.zeros(bins), *np.eye(bins), *(0.3 * np.eye(bins))]
    worst = 0.0
    for rest in itertools.combinations_with_replacement(rows, others):
        weights = [quantiles.bin_log_weights(sum(rest) + row, share, epsilon) for row in rows]
        worst = max(worst, np.ptp(special.log_softmax(weights, axis=1), axis=0).max())
    return float(worst)


def calibrated(loss, epsilon, delta, jacobian_share, centre=0.0):
    """The package's constants for one coefficient and two rows."""
    start = np.array([centre])
    return objective.calibrate(loss, cube(1), 2, start, epsilon, delta, jacobian_share, 1e-3)


def gradients(loss, perturbation, rows, theta):
    """The objective's first two derivatives at each θ, with each of ``rows`` as the only row."""
    z, weight = rows.z.T, rows.weight[:, None]
    eta = z * theta + rows.offset[:, None]
    slope, curvature = loss.derivatives(eta, np.broadcast_to(rows.y[:, None], eta.shape))
    pull = perturbation.ridge * (theta - perturbation.centre[0])
    return weight * z * slope + pull, weight * z**2 * curvature + perturbation.ridge


def distribution(perturbation, gradient):
    """P(θ* ≤ θ) from the gradient at θ: it rises with θ, and equals −b at θ*."""
    x = gradient / perturbation.scale
    if perturbation.gaussian:
        return special.ndtr(x)
    return 0.5 - np.sign(x) * np.expm1(-np.abs(x)) / 2


def _candidates():
    """Rows at, inside and beyond the domain's edge, with offsets that saturate the slope."""
    grid = itertools.product([-4, -1, 0, 0.5, 1, 4], [0, 1], [-30, 0, 30])
    return GivenRows(*np.transpose(list(grid))).rows


def _solver_cost(perturbation) -> float:
    return 2 * perturbation.tolerance / perturbation.ridge / perturbation.output_scale


def objective_loss(loss, epsilon: float, jacobian_share: float) -> float:
    """The largest log density ratio of θ* between any two candidate rows, plus the solver's cost.

    Shared rows would only add curvature, and move b. The far centres move b as they could.
    """
    theta, worst = np.linspace(-8, 8, 3201), 0.0
    for centre in (-1e3, 0.0, 1e3):
        perturbation = calibrated(loss, epsilon, 0.0, jacobian_share, centre)
        gradient, hessian = gradients(loss, perturbation, _candidates(), theta)
        log_density = np.log(hessian) - np.abs(gradient) / perturbation.scale
        worst = max(worst, np.ptp(log_density, axis=0).max() + _solver_cost(perturbation))
    return float(worst)


def gaussian_objective_loss(loss, epsilon: float, delta: float, jacobian_share: float) -> float:
    """The least ε that holds at ``delta`` for θ* in narrow cells, plus the solver's cost."""
    perturbation = calibrated(loss, epsilon, delta, jacobian_share)
    reach = (8 * perturbation.scale + loss.lipschitz) / perturbation.ridge
    theta = np.linspace(-reach, reach, 1001)
    gradient, _ = gradients(loss, perturbation, _candidates(), theta)
    masses = np.maximum(np.diff(distribution(perturbation, gradient), prepend=0, append=1), 1e-300)
    worst = 1.0
    for one in masses:
        # The worst event takes cells in order of their likelihood ratio.
        order = np.argsort(masses / one, axis=1)
        other = np.take_along_axis(masses, order, axis=1).cumsum(axis=1)
        worst = max(worst, ((one[order].cumsum(axis=1) - delta) / other).max())
    return float(np.log(worst) + _solver_cost(perturbation))
