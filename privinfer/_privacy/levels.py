"""A private level that few units exceed, and private sums of what lies under and over it."""

import math

import numpy as np

from privinfer._privacy.accounting import Grant
from privinfer._privacy.selection import select
from privinfer._privacy.sums import integer_deviation, noisy_integers
from privinfer._typing import Array, IntArray

_STEPS = 12  # levels in a doubling
LEVELS = 2.0 ** (np.arange(48 * _STEPS) / _STEPS)  # over the lowest
_PRECISION = 2**16  # scores and shares are whole numbers of this many parts
MOST_EPSILON = 100.0  # beyond it, one unit outweighs any reluctance


def tally(sizes: Array, lowest: float) -> IntArray:
    """Count each unit at the first of ``lowest * LEVELS`` that its size does not exceed."""
    places = np.ceil(_STEPS * np.log2(np.fmin(np.maximum(sizes / lowest, 1), LEVELS[-1])))
    return np.bincount(places.astype(np.intp), minlength=len(LEVELS))[: len(LEVELS)]


def private_level(counts: Array | IntArray, reluctance: float, grant: Grant) -> int:
    """Release an index with probability ∝ LEVELS^−reluctance · exp(−ε · units above it).

    In a tail of index α, about reluctance/(α·ε) units lie above the level. Past the largest unit
    the probability falls as a power, so the level never lands far above the data.

    Sensitivity: replacing a unit moves every count above by 0 or 1, and all the same way, so the
    exponential mechanism needs no factor of a half.
    Cost: ``grant.cost``.
    """
    scores = level_scores(counts, reluctance, grant.selection_epsilon)
    return select(scores, grant, sensitivity=_PRECISION, monotone=True)


def level_scores(counts: Array | IntArray, reluctance: float, epsilon: float) -> IntArray:
    whole = np.rint(counts).astype(np.int64)
    price = np.minimum(_PRECISION * reluctance / epsilon * np.log(LEVELS), 2.0**61)
    return _PRECISION * (whole.sum() - whole.cumsum()) + np.rint(price).astype(np.int64)


def noisy_share_total(counts: Array | IntArray, shares: Array, grant: Grant) -> tuple[float, float]:
    """Release Σ counts·shares, for public shares that are clipped to [0, 1], and its noise.

    Sensitivity: a unit is in at most one count, so replacing it moves the total by at most 1.
    Cost: ``grant.cost``.
    """
    parts = np.rint(_PRECISION * np.clip(shares, 0, 1)).astype(np.int64)
    total = np.rint(counts).astype(np.int64) @ parts
    noisy = noisy_integers(np.array([total]), _PRECISION, grant)[0]
    return float(noisy) / _PRECISION, integer_deviation(_PRECISION, grant) / _PRECISION


def middles() -> Array:
    """The typical size of a unit counted at each level. Those at the lowest count as nothing."""
    return np.append(0.0, LEVELS[1:] / math.pow(2, 0.5 / _STEPS))
