"""One fit by objective perturbation: its ridge, and its release."""

import math
from functools import partial

import numpy as np

from privinfer._design.rows import Rows
from privinfer._design.source import Prepared, total
from privinfer._estimators.caps import lift
from privinfer._estimators.influence import Bounded, bound, gradient_sizes
from privinfer._estimators.losses import ConvexLoss
from privinfer._estimators.solver import minimise
from privinfer._estimators.stages import Stages
from privinfer._privacy.accounting import Grant
from privinfer._privacy.levels import tally
from privinfer._privacy.norms import Norm
from privinfer._privacy.objective import Perturbation, calibrate, perturbed_minimiser
from privinfer._typing import Array

_LEAST_RIDGE = 0.1  # of the data's curvature. Its pull is undone, and it spares the solver.
_JACOBIAN_SHARES = (0.01, 0.4)
_OUTPUT_SHARES = (0.01, 0.25)
_OUTPUT_NOISE = 0.05  # in standard errors, at ε = 1


def tally_gradients(
    stages: Stages, everyone: Prepared | None, loss: ConvexLoss, pooled: bool, lowest: float
) -> Array:
    """Count the units by the size of their gradients: ``everyone``, or else the sample."""
    statistic = partial(_tally, loss, stages.norm, pooled, lowest)
    return (total(stages.sample, statistic) if everyone is None else everyone.total(statistic))[0]


def choose_ridge(
    stages: Stages, cap: float, allowed: float, units: float, sampling: float, grant: Grant
) -> Perturbation:
    """Calibrate a fit to about ``units`` units, each of which may have ``allowed`` curvature.

    A share s of the grant for the Jacobian adds 2s to the noise's variance, and leaves an error
    from the ridge whose square goes as 1/s². ``sampling`` is the standard deviation of a
    coordinate of the gradient.
    """
    hessian, structure = stages.curvature * units, stages.setting.structure
    share = min((allowed / hessian / grant.cost) ** (2 / 3), _JACOBIAN_SHARES[1])
    ridge = max(allowed / (share * grant.cost), _LEAST_RIDGE * hessian)
    jacobian = allowed / ridge
    slight = min(_JACOBIAN_SHARES[0] * max(stages.accountant.epsilon, 1), _JACOBIAN_SHARES[1] / 2)
    jacobian *= lift(jacobian / (slight * grant.cost), 1 / 4)
    ridges = np.full(stages.norm.dimension, ridge)
    # A unit's cells then count for twice what its dense features do on average.
    ridges[structure.dense :] *= (
        structure.cell_size**2 * len(structure.factors) / structure.dense / 2
    )

    noise = 2 * cap * math.sqrt(structure.dense + 1) / grant.epsilon
    output = min(_OUTPUT_SHARES[0] * max(sampling / noise / 2, 1) ** 2, _OUTPUT_SHARES[1])
    harmless = _OUTPUT_NOISE * math.hypot(noise, sampling) / hessian
    harmless /= max(stages.accountant.epsilon, 1)
    return calibrate(stages.norm, cap, ridges, jacobian, output, harmless, stages.setting.n, grant)


def release_move(
    stages: Stages,
    everyone: Prepared | None,
    loss: ConvexLoss,
    pooled: bool,
    perturbation: Perturbation,
    grant: Grant,
) -> Array:
    """Release the move from the latest estimate, fitted to ``everyone`` or else to the sample.

    Sensitivity: `bound` gives every unit the bounds that `perturbed_minimiser` needs.
    Cost: ``grant.cost``.
    """
    typical = stages.typical_curvature
    limit = partial(bound, loss=loss, perturbation=perturbation, typical=typical, pooled=pooled)
    if everyone is None:
        add = partial(total, [limit(rows) for rows in stages.sample])
    else:
        add = partial(everyone.prepare(limit).total)

    def sums(move: Array) -> tuple[Array, Array]:
        gradient, hessian = add(partial(_sums, move))
        return gradient, hessian

    return perturbed_minimiser(partial(minimise, sums, perturbation), perturbation, grant)


def _tally(
    loss: ConvexLoss, norm: Norm, pooled: bool, lowest: float, rows: Rows, _: object
) -> tuple[Array]:
    return (tally(gradient_sizes(rows, loss, norm, pooled), lowest).astype(float),)


def _sums(move: Array, block: Bounded, _: object) -> tuple[Array, Array]:
    return block.sums(move)
