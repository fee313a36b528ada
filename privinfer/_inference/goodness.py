"""R² for least squares, from noisy sums of squares of the residuals and of the fitted values."""

import math

import numpy as np

from privinfer._estimators.curvature import reluctance
from privinfer._estimators.stages import Stages
from privinfer._inference.bread import Bread
from privinfer._privacy.levels import LEVELS, middles, noisy_share_total, private_level, tally
from privinfer._typing import Array

_SEARCH_SHARE = 0.25
_BEYOND = 4.0  # times the noise in the sum, in units, lie above the level
_CLIP = 1.25  # times the level
_RANGE = 6  # how far below a guess at the root mean square the level is sought


def r_squared(stages: Stages, bread: Bread, typical: float, linear: Array) -> float:
    """The share of the weighted sum of squares that the estimate explains.

    ``typical`` is the usual length of a unit's gradient, and ``linear`` the variance of b.

    Sensitivity and cost: two uses of `_sum_of_squares`.
    """
    theta, matrix, setting = stages.view.position, bread.matrix, stages.setting
    if setting.structure.constant is not None:
        theta[0] -= matrix[0] @ theta / matrix[0, 0]
        matrix = matrix - np.outer(matrix[0], matrix[0]) / matrix[0, 0]

    guess = typical / math.sqrt(stages.norm.dense)
    unexplained = _sum_of_squares(stages, [rows.base for rows in stages.sample], guess)
    guess = max(math.sqrt(max(theta @ bread.matrix @ theta, 0) / setting.units), guess / 100)
    explained = _sum_of_squares(stages, [theta @ rows.x for rows in stages.sample], guess)
    # The privacy noise in the estimate adds as much to each sum.
    inverse = setting.structure.inverse(bread.matrix)
    noise = min(float(linear @ np.diag(inverse @ matrix @ inverse)), explained, unexplained / 2)
    return (explained - noise) / (explained + unexplained - 2 * noise)


def _sum_of_squares(stages: Stages, values: list[Array], guess: float) -> float:
    """Release Σ w·values², with each unit's part clipped at a private level.

    Sensitivity: see `private_level` and `noisy_share_total`.
    Cost: half of the share for R².
    """
    units, lowest = stages.setting.sampled, guess / _RANGE
    search = stages.grant("R squared", "r squared", _SEARCH_SHARE / 2)
    grant = stages.grant("R squared", "r squared", (1 - _SEARCH_SHARE) / 2)
    sums = [r.per_unit(r.weight * v**2) for r, v in zip(stages.sample, values, strict=True)]
    counts = tally(np.sqrt(np.concatenate(sums)), lowest)
    wish = reluctance(_BEYOND / grant.epsilon, units, search)
    level = float(LEVELS[private_level(counts, wish, search)])
    share, noise = noisy_share_total(counts, (middles() / (_CLIP * level)) ** 2, grant)
    return max(share, noise, 1e-12) * (_CLIP * level * lowest) ** 2 / stages.setting.rate
