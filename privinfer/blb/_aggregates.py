"""The private step of BLBvar and BLBquant: from each subset's distances to one release."""

import math

import numpy as np

from privinfer._privacy.above_threshold import first_median_above
from privinfer._privacy.accounting import Grant
from privinfer._privacy.medians import private_medians
from privinfer._typing import Array


def second_moments(distances: Array, n: int) -> Array:
    """BootVar's value for each row of ``distances``: n times the mean squared error."""
    with np.errstate(over="ignore", under="ignore"):
        return n * np.square(distances).mean(axis=-1)


def covering_radii(distances: Array, alpha: float) -> Array:
    """For each row of ``distances``, the least radius that holds a share 1 − α of them."""
    resamples = distances.shape[-1]
    # The factor keeps a product such as 0.29 × 100 from rounding down to the wrong integer.
    outside = min(math.floor(alpha * resamples * (1 + 1e-12)), resamples - 1)
    return np.sort(distances, axis=-1)[..., resamples - 1 - outside]


def release_variance(
    distances: Array, n: int, max_variance: float, smoothing: float, grant: Grant
) -> float:
    """The private median of the subsets' second moments.

    Sensitivity: one row of the data is in at most one subset, and so changes one of them.
    Cost: ``grant.epsilon``.
    """
    moments = second_moments(distances, n)[:, None]
    upper = np.array([max_variance])
    return float(private_medians(moments, np.zeros(1), upper, smoothing, grant)[0])


def release_radius(distances: Array, radii: Array, alpha: float, grant: Grant) -> float:
    """The first of ``radii`` at which the noisy median subset covers, or infinity.

    Sensitivity: one row of the data changes one subset's coverage at each radius.
    Cost: ``grant.epsilon``.
    """
    needed = np.sort(covering_radii(distances, alpha))
    short = len(needed) - np.searchsorted(needed, radii, side="right")
    index = first_median_above(short, len(needed), grant)
    return math.inf if index is None else float(radii[index])
