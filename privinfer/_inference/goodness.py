"""R² for least squares, from noisy sums of squares of the residuals and of the fitted values."""

import math

import numpy as np

from privinfer._estimators.stages import Stages
from privinfer._inference.bread import Bread
from privinfer._privacy.sums import GRID, integer_deviation, noisy_totals
from privinfer._typing import Array

_RESIDUAL_SHARE = 0.6  # residuals have the longer tail
# A unit's part is clipped as high as leaves this relative noise in its sum, and never under the
# least number of times the average.
_NOISE, _LEAST_CLIP = 0.037, 8.0
_AMPLE = 40  # the clip, over the average, from which the noise starts to fall too
_VAGUEST = 0.1  # the standard deviation of an R² that is not worth showing


def r_squared(stages: Stages, bread: Bread, typical: float, linear: Array) -> float | None:
    """The share of the weighted sum of squares that the estimate explains, unless noise hides it.

    ``typical`` is the usual length of a unit's gradient, and ``linear`` the variance of b.

    Sensitivity and cost: two uses of `_sum_of_squares`.
    """
    theta, matrix, setting = stages.view.position, bread.matrix, stages.setting
    if setting.structure.constant is not None:
        theta[0] -= matrix[0] @ theta / matrix[0, 0]
        matrix = matrix - np.outer(matrix[0], matrix[0]) / matrix[0, 0]

    # A person's residuals partly cancel in their gradient, but not in their sum of squares.
    guess = typical**2 / stages.norm.dense * math.sqrt(setting.rows_per_unit)
    residuals = [rows.base for rows in stages.sample]
    unexplained, first = _sum_of_squares(stages, residuals, guess, _RESIDUAL_SHARE)
    guess = max(float(theta @ bread.matrix @ theta) / setting.units, guess / 100)
    fitted: list[Array] = [theta @ rows.x for rows in stages.sample]
    explained, second = _sum_of_squares(stages, fitted, guess, 1 - _RESIDUAL_SHARE)
    whole = explained + unexplained
    if not math.hypot(explained * first, unexplained * second) < _VAGUEST * whole**2:
        return None
    # The privacy noise in the estimate adds as much to each sum.
    inverse = setting.structure.inverse(bread.matrix)
    noise = min(float(linear @ np.diag(inverse @ matrix @ inverse)), explained, unexplained / 2)
    return (explained - noise) / (whole - 2 * noise)


def _sum_of_squares(
    stages: Stages, values: list[Array], guess: float, part: float
) -> tuple[float, float]:
    """Release Σ w·values², given a ``guess`` at a unit's average. Return it with its noise.

    Sensitivity: a unit's part, over a public bound, is clipped to [0, 1]; see `noisy_totals`.
    Cost: ``part`` of the share for R².
    """
    grant, setting = stages.grant("R squared", "r squared", part), stages.setting
    noise = max(integer_deviation(GRID, grant) / GRID, 1e-9)
    clip = _NOISE * setting.sampled / noise
    bound = guess * max(min(clip, _AMPLE * (clip / _AMPLE) ** (2 / 3)), _LEAST_CLIP)
    sums = [r.per_unit(r.weight * v**2) for r, v in zip(stages.sample, values, strict=True)]
    total = float(noisy_totals([np.fmin(np.concatenate(sums) / bound, 1)], 1, grant)[0])
    return max(total, noise) * bound / setting.rate, noise * bound / setting.rate
