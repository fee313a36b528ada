"""R² for least squares, from the released bread and a noisy sum of squared residuals."""

import math

import numpy as np

from privinfer._estimators import caps
from privinfer._estimators.curvature import reluctance
from privinfer._estimators.stages import Stages
from privinfer._inference.bread import Bread
from privinfer._privacy.levels import LEVELS, middles, noisy_share_total, private_level, tally
from privinfer._typing import Array

_SEARCH_SHARE = 0.25
_CLIPPED = 3.0  # times the noise in the sum, in units
_RANGE = 8  # how far below the gradients' scale the residuals' is sought
_TAIL_CREDIT = 0.5  # a power law overstates what lies beyond the level, in all but heavy tails


def r_squared(stages: Stages, bread: Bread, typical: float, covariance: Array) -> float:
    """Release Σ w·residual² at the estimate, and set it against what the fit explains.

    ``typical`` is the usual length of a unit's gradient.

    Sensitivity: see `private_level` and `noisy_share_total`.
    Cost: the share for R².
    """
    setting, lowest = stages.setting, typical / math.sqrt(stages.norm.dense) / _RANGE
    search = stages.grant("R squared", "r squared", _SEARCH_SHARE)
    grant = stages.grant("R squared", "r squared", 1 - _SEARCH_SHARE)
    sizes = [np.sqrt(rows.per_unit(rows.weight * rows.base**2)) for rows in stages.sample]
    counts = tally(np.concatenate(sizes), lowest)
    wish = reluctance(_CLIPPED / grant.epsilon, setting.sampled, search)
    place = private_level(counts, wish, search)
    share, noise = noisy_share_total(counts, (middles() / LEVELS[place]) ** 2, grant)
    level, share = lowest * float(LEVELS[place]), max(share, noise, 1e-12)
    tail = caps.Tail.of(level, wish, search, setting.sampled)
    unexplained = (share * level**2 + _TAIL_CREDIT * tail.excess(level, 2)) / setting.rate

    view, matrix = stages.view, bread.matrix
    if setting.structure.constant is not None:
        matrix = matrix - np.outer(matrix[0], matrix[0]) / matrix[0, 0]
    size = np.abs(view.to_terms).max(axis=1)
    theta = np.linalg.lstsq(view.to_terms / size[:, None], view.coefficients / size, 1e-15)[0]
    explained = max(float(theta @ matrix @ theta - (matrix * covariance).sum()), 0)
    return explained / (explained + unexplained)
