"""The exponential mechanism, sampled exactly."""

import math
from fractions import Fraction

import numpy as np

from privinfer._privacy import exact
from privinfer._privacy.accounting import Grant
from privinfer._privacy.noise import Noise
from privinfer._typing import Array, IntArray

# A quantile's scores are capped where all that lies beyond has a chance under exp(−this).
_NEGLIGIBLE = 50


def select(
    scores: Array | IntArray,
    grant: Grant,
    *,
    sensitivity: int = 1,
    weights: Array | IntArray | None = None,
    monotone: bool = False,
) -> int:
    """Release an index with probability ∝ weights·exp(−ε·scores/(2·sensitivity)).

    Scores and weights are whole numbers. The weights are public, and some may be zero.

    Sensitivity: replacing a row must move each score by at most ``sensitivity``. ``monotone``
    promises that it never raises one score while it lowers another, and drops the 2.
    Cost: ``grant.cost``, with ε = ``grant.selection_epsilon``.
    """
    noise = grant.spend("exponential")
    sizes = np.ones(len(scores), np.int64) if weights is None else np.asarray(weights, np.int64)
    held = np.flatnonzero(sizes)
    whole, sizes = np.asarray(scores).astype(np.int64)[held], sizes[held]
    rate = Fraction(grant.selection_epsilon) / (math.ceil(sensitivity) * (1 if monotone else 2))
    return int(held[exact.choose(noise, whole, rate, np.log(sizes), lambda i: int(sizes[i]))])


def private_quantile(points: IntArray, size: int, share_below: float, grant: Grant) -> int:
    """Release a member of range(size) that has about ``share_below`` of the points below it.

    Its probability is proportional to exp(−ε·score/2), for the score of ``quantile_intervals``.

    Sensitivity: replacing a point moves each count by at most 1. Adding one raises each count,
    and the target rank, by 0 or 1. Either way a score moves by at most 1.
    Cost: ``grant.cost``, with ε = ``grant.selection_epsilon``.
    """
    noise, epsilon = grant.spend("exponential"), grant.selection_epsilon
    low, high = quantile_intervals(points, size, share_below, epsilon)
    return nested_point(noise, low[:, None], high[:, None], Fraction(epsilon) / 2)[0]


def quantile_intervals(
    points: IntArray, size: int, share_below: float, epsilon: float
) -> tuple[IntArray, IntArray]:
    """The half-open intervals on which the score is at most 0, 1, 2, …

    With k the whole number nearest to the share of the points, t has the score
    max(#{points < t} − k, k − #{points ≤ t}, 0), up to a public cap.
    """
    rank = math.floor(Fraction(share_below) * len(points) + Fraction(1, 2))
    cap = math.ceil(2 * (math.log(size) + _NEGLIGIBLE) / epsilon)
    split = np.asarray(points, np.int64)
    if 0 < rank < len(split):
        split = np.partition(split, rank)
    under, over = -_smallest(-split[:rank], cap), _smallest(split[rank:], cap)
    count = max(len(under), len(over)) + 1
    low, high = np.zeros(count, np.int64), np.full(count, size - 1, np.int64)
    low[: len(under)], high[: len(over)] = under, over
    return low.clip(0, size - 1), high.clip(0, size - 1) + 1


def _smallest(points: IntArray, count: int) -> IntArray:
    return np.sort(np.partition(points, count)[:count] if count < len(points) else points)


def nested_point(
    noise: Noise, low: Array | IntArray, high: Array | IntArray, rate: Fraction
) -> list[int]:
    """An integer point, with probability ∝ exp(−rate·ℓ) if box ℓ is the first to hold it.

    Box ℓ is low[ℓ] ≤ point < high[ℓ], with whole numbers for corners, and holds box ℓ − 1. What
    it adds is cut into slabs: slab j is inside the smaller box on each axis before j, and outside
    it on axis j. The first box is a single slab.
    """
    widths = np.log(high - low)
    added = np.zeros(widths.shape)
    added[0, 0] = high[0, 0] - low[0, 0]
    added[1:] = (low[:-1] - low[1:]) + (high[1:] - high[:-1])
    others = np.zeros(widths.shape)
    others[:, :-1] = np.cumsum(widths[:, :0:-1], axis=1)[:, ::-1]
    others[1:, 1:] += np.cumsum(widths[:-1, :-1], axis=1)
    slabs = np.flatnonzero(added)
    boxes = slabs // low.shape[1]

    def sides(slab: int) -> list[tuple[int, int, int, int]]:
        """For each axis: the start, the length, and the start and length of a hole to skip."""
        box, axis = divmod(int(slabs[slab]), low.shape[1])
        found = []
        for j in range(low.shape[1]):
            within = box - (j < axis)
            start, stop = int(low[within, j]), int(high[within, j])
            hole, end = (int(low[box - 1, j]), int(high[box - 1, j])) if box else (stop, stop)
            skipped = end - hole if j == axis else 0
            found.append((start, stop - start - skipped, hole, skipped))
        return found

    logs = others.ravel()[slabs] + np.log(added.ravel()[slabs])
    slab = exact.choose(noise, boxes, rate, logs, lambda i: math.prod(s[1] for s in sides(i)))
    point = []
    for start, length, hole, skipped in sides(slab):
        place = start + noise.below(length)
        point.append(place + skipped if place >= hole else place)
    return point
