"""The first of a sequence of counts to pass a threshold, at the price of one release."""

from collections.abc import Callable

import numpy as np

from privinfer._privacy.accounting import Grant
from privinfer._privacy.noise import Shape
from privinfer._typing import Array, IntArray

# Noise is drawn a block at a time, so that a long sequence that stops early is cheap.
_BLOCK = 4096


def first_median_above(below: IntArray, size: int, grant: Grant) -> int | None:
    """The paper's AboveThr: the first query whose noisy median reaches a threshold.

    Query t is a vector of ``size`` values, of which ``below[t]`` are under the threshold. Its
    order statistic at the noisy place ξ = size/2 + noise reaches the threshold exactly when
    ξ ≥ below[t] + 1, or when ξ > size, where the order statistic is +∞.

    Sensitivity: replacing one value of each query moves each count by at most 1.
    Cost: ``grant.epsilon``.
    """
    noise = grant.spend("AboveThr")
    return _first_crossing(size / 2 - np.minimum(below + 1, size), noise.laplace, grant.epsilon)


def first_above_zero(margins: Array | IntArray, grant: Grant) -> int | None:
    """The first margin that is not negative after one-sided noise.

    The proof only ever shifts noise upwards, so exponential noise serves as well as Laplace
    noise, and makes it much less likely that a positive margin is missed.

    Sensitivity: replacing one row must move each margin by at most 1.
    Cost: ``grant.epsilon``.
    """
    noise = grant.spend("AboveThr")
    return _first_crossing(margins, noise.exponential, grant.epsilon)


def miss_probability(margins: Array | IntArray, epsilon: float) -> Array:
    """The chance that ``first_above_zero``, given one margin alone, does not stop at it."""
    decay = np.exp(-np.abs(margins) * epsilon / 4)
    return np.where(margins >= 0, decay**2 / 3, 1 - 2 * decay / 3)


def _first_crossing(
    margins: Array | IntArray, draw: Callable[[Shape], Array], epsilon: float
) -> int | None:
    threshold = 2 / epsilon * draw(())
    for start in range(0, len(margins), _BLOCK):
        block = margins[start : start + _BLOCK]
        crossed = block + 4 / epsilon * draw(len(block)) >= threshold
        if crossed.any():
            return start + int(crossed.argmax())
    return None
