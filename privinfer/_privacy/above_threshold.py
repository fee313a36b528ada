"""The first of a sequence of counts to pass a threshold, at the price of one release."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from privinfer._privacy import exact
from privinfer._privacy.accounting import Grant
from privinfer._privacy.noise import Noise
from privinfer._typing import Array, IntArray

# Noise is drawn a block at a time, so that a long sequence that stops early is cheap.
_BLOCK = 1024


def first_median_above(below: IntArray, size: int, grant: Grant) -> int | None:
    """The paper's AboveThr: the first query whose noisy median reaches a threshold.

    Query t is a vector of ``size`` values, of which ``below[t]`` are under the threshold. Its
    order statistic at the noisy place ξ = size/2 + noise reaches the threshold exactly when
    ξ ≥ below[t] + 1, or when ξ ≥ size, where the order statistic is +∞. The noise is discrete
    Laplace, in half places.

    Sensitivity: replacing one value of each query moves each count by at most 1.
    Cost: ``grant.cost``.
    """
    halves, rate = size - 2 * np.minimum(below + 1, size), Fraction(grant.epsilon) / 4
    return _first_crossing(halves, grant.spend("AboveThr"), exact.laplace, rate, rate / 2)


def first_above_zero(margins: IntArray, grant: Grant) -> int | None:
    """The first margin that is not negative after one-sided noise.

    The proof only ever shifts noise upwards, so geometric noise serves as well as Laplace
    noise, and makes it much less likely that a positive margin is missed.

    Sensitivity: replacing one row must move each margin by at most 1.
    Cost: ``grant.cost``.
    """
    rate = Fraction(grant.epsilon) / 2
    return _first_crossing(margins, grant.spend("AboveThr"), exact.geometric, rate, rate / 2)


def miss_probability(margins: IntArray, epsilon: float) -> Array:
    """The chance that ``first_above_zero``, given one margin alone, does not stop at it."""
    ratio = math.exp(-epsilon / 4)
    total = 1 + ratio + ratio**2
    missed = np.exp(-(np.abs(margins) + 1) * epsilon / 2) / total
    stopped = np.exp(-np.abs(margins) * epsilon / 4) * (1 + ratio) / total
    return np.where(margins >= 0, missed, 1 - stopped)


def _first_crossing(
    margins: IntArray,
    noise: Noise,
    draw: Callable[[Noise, Fraction, int], list[int]],
    threshold_rate: Fraction,
    query_rate: Fraction,
) -> int | None:
    (threshold,) = draw(noise, threshold_rate, 1)
    for start in range(0, len(margins), _BLOCK):
        block = margins[start : start + _BLOCK].tolist()
        for index, extra in enumerate(draw(noise, query_rate, len(block))):
            if block[index] + extra >= threshold:
                return start + index
    return None
