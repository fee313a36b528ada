"""Private medians by the exponential mechanism over nested boxes."""

import math

import numpy as np

from privinfer._privacy.accounting import Grant
from privinfer._privacy.noise import snap
from privinfer._typing import Array


@np.errstate(under="ignore")  # a report of it would tell of a value near zero
def private_medians(
    values: Array, lower: Array, upper: Array, smoothing: float | Array, grant: Grant
) -> Array:
    """Release the median of each column of ``values``, all in one draw.

    A point's score is the first of the nested boxes that holds it, and its density is
    proportional to exp(−ε·score/2). Values are clipped to [lower, upper]; NaN counts as upper.

    Sensitivity: replacing one row of ``values`` moves each order statistic by at most one
    place, and so each score by at most 1. So does adding or removing a row, and ``values``
    may have none.
    Cost: ``grant.epsilon``.
    """
    noise = grant.spend("exponential")
    low, high = median_boxes(values, lower, upper, smoothing)
    box = int(noise.choice(box_log_weights(low, high, grant.epsilon)))
    point = low[box] + (high[box] - low[box]) * noise.uniform(low.shape[1])
    return np.clip(snap(point, smoothing), lower, upper)


def median_boxes(
    values: Array, lower: Array, upper: Array, smoothing: float | Array
) -> tuple[Array, Array]:
    """The corners of each box, innermost first.

    Box ℓ runs between the order statistics ℓ places either side of the median, widened by
    ``smoothing``. The last box is the whole range.
    """
    ordered = np.sort(np.clip(np.where(np.isnan(values), upper, values), lower, upper), axis=0)
    count = len(ordered)
    # The step to the next float gives a box volume even where rounding swallows the smoothing.
    low = np.nextafter(ordered[: (count + 1) // 2][::-1] - smoothing, -np.inf)
    high = np.nextafter(ordered[count // 2 :] + smoothing, np.inf)
    return np.vstack([np.maximum(low, lower), lower]), np.vstack([np.minimum(high, upper), upper])


def box_log_weights(low: Array, high: Array, epsilon: float) -> Array:
    """Log weights of the mixture of uniforms on the boxes that has the mechanism's density."""
    log_weights = np.log(high - low).sum(axis=1) - epsilon / 2 * np.arange(len(low))
    # A point lies in every box from its score on, so the heights must telescope.
    log_weights[:-1] += math.log(-math.expm1(-epsilon / 2))
    return log_weights


def rows_needed(log_volume: float, epsilon: float, failure: float) -> int:
    """Rows enough that ``private_medians`` uses the last box with probability under ``failure``.

    ``log_volume`` is the sum over columns of ln(range / (2·smoothing)).
    """
    return math.ceil(4 / epsilon * (log_volume - math.log(failure)))
