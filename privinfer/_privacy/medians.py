"""Private medians by the exponential mechanism over nested boxes."""

import math
from fractions import Fraction

import numpy as np

from privinfer._privacy.accounting import Grant
from privinfer._privacy.selection import nested_point
from privinfer._typing import Array

_STEPS = 1024  # of the grid, at least, in one smoothing


@np.errstate(under="ignore")  # a report of it would tell of a value near zero
def private_medians(
    values: Array, lower: Array, upper: Array, smoothing: float | Array, grant: Grant
) -> Array:
    """Release the median of each column of ``values``, all in one draw.

    A grid cell's score is the first of the nested boxes that holds it, and its probability is
    proportional to exp(−ε·score/2). Values are clipped to [lower, upper]; NaN counts as upper.

    Sensitivity: replacing one row of ``values`` moves each order statistic by at most one
    place, and so each score by at most 1. So does adding or removing a row, and ``values``
    may have none.
    Cost: ``grant.cost``, with ε = ``grant.selection_epsilon``.
    """
    noise = grant.spend("exponential")
    low, high, step = grid_boxes(values, lower, upper, smoothing)
    cell = nested_point(noise, low, high, Fraction(grant.selection_epsilon) / 2)
    return np.clip((np.array(cell, dtype=float) + 0.5) * step, lower, upper)


def grid_boxes(
    values: Array, lower: Array, upper: Array, smoothing: float | Array
) -> tuple[Array, Array, Array]:
    """The boxes' corners, moved outwards to whole steps of a public grid, and that step."""
    step = 2.0 ** np.floor(np.log2(np.minimum(smoothing, upper - lower) / _STEPS))
    low, high = median_boxes(values, lower, upper, smoothing)
    return np.floor(low / step), np.ceil(high / step), step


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


def rows_needed(log_volume: float, epsilon: float, failure: float) -> int:
    """Rows enough that ``private_medians`` uses the last box with probability under ``failure``.

    ``log_volume`` is the sum over columns of ln(range / (2·smoothing)).
    """
    return math.ceil(4 / epsilon * (log_volume - math.log(failure)))
