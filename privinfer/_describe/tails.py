"""What lies in the outer cells of a number's histogram, where the noise hides the counts.

Loose bounds leave many such cells, and their noise would swamp a mean. So the cells past the last
clear one are replaced by a family of decaying curves, weighed by how well each fits them. All of
this is worked out from released values.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from privinfer._describe.splines import Splines
from privinfer._privacy.histograms import Histogram
from privinfer._typing import Array, BoolArray

_FALSE_ALARM = 2e-5  # that an empty cell looks occupied
_HEAVIEST = 2.5  # the lowest index of a power law that a tail is continued by
# How much steeper a curve gets, on log scales, in half an octave: from a mixture to a cliff.
_BENDS = np.array([0.85, 1.0, 1.1, 1.2, 1.35, 1.5, 1.75, 2.0, 2.5])
_STARTS = (np.arange(48) + 0.5) / 48
_UNEVEN = 0.35  # how far a group's share of the hidden tail strays from its share of the last cells


@dataclass(frozen=True)
class Tail:
    """One side's hidden cells. ``curves`` has a row for each candidate, over all the cells."""

    curves: Array
    chances: Array
    shares: Array  # of the tail, for the overall column and then each slot
    doubts: Array  # their standard deviations

    def expected(self, column: int) -> Array:
        return self.shares[column] * (self.chances @ self.curves)

    def reach(self, column: int, coefficients: Array, alpha: float) -> Array:
        """How far below and above its expected value a sum over the hidden cells may lie."""
        sums = self.curves @ coefficients
        order, mean = np.argsort(sums), self.chances @ sums
        places = np.cumsum(self.chances[order]).searchsorted([alpha / 2, 1 - alpha / 2])
        ends = sums[order][np.minimum(places, len(sums) - 1)]
        doubt = -special.ndtri(alpha / 2) * self.doubts[column]
        return np.hypot(
            math.hypot(self.shares[column], self.doubts[column]) * (ends - mean), doubt * mean
        )


def find_tails(histogram: Histogram, splines: Splines) -> tuple[BoolArray, list[Tail]]:
    """Say which cells are used as they are, and model the others on each side."""
    cells, deviation = histogram.cells[:, :-1], histogram.deviation
    slots, places = len(cells), splines.places
    clear = cells.sum(axis=0) > _alarm(histogram, slots, 1) * deviation * math.sqrt(slots)
    clear |= cells.max(axis=0) > _alarm(histogram, 1, slots) * deviation
    core = np.abs(places) <= 1 + splines.step
    core[np.abs(places).argmin()] = True
    first, last = np.flatnonzero(clear | core)[[0, -1]]
    seen = np.zeros(len(places), bool)
    seen[first : last + 1] = True
    tails = []
    for anchor, direction in ((first, -1), (last, 1)):
        outward = np.arange(len(places))[anchor::direction]
        if len(outward) > 1:
            inner = min(max(anchor - direction, 0), len(places) - 1)
            tails.append(_tail(cells, deviation, splines.step, inner, outward))
    return seen, tails


def _alarm(histogram: Histogram, terms: int, tries: int) -> float:
    """The deviations that the largest of ``tries`` sums of ``terms`` noises seldom passes."""
    chance = _FALSE_ALARM / tries
    normal, laplace = -special.ndtri(chance), -math.log(2 * chance) / math.sqrt(2)
    return float(normal + (laplace - normal) * (histogram.kurtosis / 3 / terms) ** 0.7)


def _tail(cells: Array, deviation: float, step: float, inner: int, outward: np.ndarray) -> Tail:
    pooled, noise = cells.sum(axis=0), deviation * math.sqrt(len(cells))
    anchor, hidden = max(pooled[outward[0]], noise), outward[1:]
    # Squares put more candidates near zero, where a tail that has ended lies.
    starts = (max(pooled[hidden[0]], 0) + 4 * noise) * _STARTS**2
    slopes = np.maximum(np.log(anchor / starts), _HEAVIEST * step)
    halves = np.arange(1, len(hidden)) * step / math.log(math.sqrt(2))
    powers = np.where(_BENDS[:, None] < 1, 1, np.minimum(halves, 20))
    falls = np.maximum(slopes[:, None, None] * _BENDS[:, None] ** powers, _HEAVIEST * step)
    logs = np.concatenate([np.zeros((*falls.shape[:2], 1)), falls.cumsum(axis=2)], axis=2)
    counts = (starts[:, None, None] * np.exp(-logs)).reshape(-1, len(hidden))
    # A tail seldom turns much flatter than it was between the last two clear cells.
    before = math.log(max(pooled[inner], noise) / anchor)
    prior = np.maximum(-(np.maximum(0.7 * before - slopes, 0) ** 2) / (2 * step**2), -3)
    misfit = ((counts - pooled[hidden]) ** 2 - pooled[hidden] ** 2).sum(axis=1) / (2 * noise**2)
    chances = special.softmax(np.repeat(prior, len(_BENDS)) - misfit)
    curves = np.zeros((len(counts), len(pooled)))
    curves[:, hidden] = counts

    edge = cells[:, outward[:2]].sum(axis=1)
    total = max(edge.sum(), noise)
    shares = np.clip(edge / total, 0, 1)
    doubts = np.sqrt(
        2 * (1 - shares) * (deviation / total) ** 2 + _UNEVEN**2 * shares * (1 - shares)
    )
    return Tail(curves, chances, np.append(1.0, shares), np.append(0.0, np.minimum(doubts, 0.5)))
