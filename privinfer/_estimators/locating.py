"""Where each variable's values lie, found privately. It affects accuracy only."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np
from scipy import special

from privinfer._data.declarations import Bounds
from privinfer._design.design import Design
from privinfer._design.records import Records
from privinfer._privacy.accounting import Accountant, Grant
from privinfer._privacy.selection import private_quantile, select
from privinfer._privacy.sums import integer_deviation, noisy_integers
from privinfer._typing import Array, IntArray

_FINEST, _COARSEST, _POINTS_IN_SPREAD = 2**40, 2**10, 8
# Gaps and weights are sought on a coarse log grid, on which a tie is never too thin to be hit.
_SIZES = 2.0 ** (np.arange(-120, 1) / 3)
_COUNT_SHARES, _LEAST_SHARE = (0.08, 0.35), 0.22  # of a spread's grant: the count's, the median's
_COUNTED = 28  # the ε times the gaps, with which the untied ones are counted to a tenth of all
_SAFE, _PASSABLE = 100, 45  # the ε times the untied gaps, with which their median is found
_RARE = 0.05  # a variable with fewer untied gaps than this can confound no other by much
_NORMAL_GAP = 0.6745 * math.sqrt(2)  # the median gap between two standard normal values
# Residual scales are sought on a log grid, from far below the last one to a little above it.
_OCTAVES_BELOW, _OCTAVES_ABOVE, _PER_OCTAVE = 12, 3, 1024
_STAND_IN_REACH = 2.3  # normal deviations
_LEAST_EVEN = 0.25  # a level is rare among stand-ins if it has under this part of an even share


class Location(NamedTuple):
    centre: float
    spread: float


class Spread(NamedTuple):
    gap: float  # the median gap between two values that differ
    share: float  # of pairs of values, that differ
    sure: bool  # whether the budget sufficed
    event: float  # if most values may be tied, a size up to which the others are no outliers

    @property
    def deviation(self) -> float:
        return self.gap * math.sqrt(self.share) / _NORMAL_GAP


def representatives(records: Records, accountant: Accountant) -> IntArray:
    """One row of each unit in use, drawn evenly from those that have weight."""
    if records.starts is None:
        return np.flatnonzero(records.weight > 0)
    units = records.per_row(np.arange(records.units))
    first = np.lexsort((accountant.tickets(len(units)), records.weight <= 0, units))[records.starts]
    return first[records.weight[first] > 0]


def private_centre(
    values: Array, bounds: Bounds, count: float, grant: Grant, spread: float = 0.0
) -> float:
    """Release the median of ``values``, which hold at most one for each of about ``count`` units.

    The grid is no finer than a released ``spread`` calls for, as each point is a chance to miss.

    Sensitivity and cost: one ``private_quantile``.
    """
    low, high = bounds
    ample = _POINTS_IN_SPREAD * (high - low) / spread + 2 if spread > 0 else math.inf
    size = int(min(_grid_size(count, grant), ample))
    found = private_quantile(_points(values - low, high - low, size), size, 0.5, grant)
    return low + (high - low) * found / (size - 1)


def private_spread(shuffled: Array, bounds: Bounds, count: float, most: Grant) -> Spread:
    """Release how far apart values are, from the gaps between neighbours in a ring.

    ``shuffled`` has at most one value for each of about ``count`` units, in a random order. Gaps
    tell a tie from a near miss, as distances from a noisy centre could not. The fewer are untied,
    the more their median needs; if that is more than ``most``, the answer leans to the wide side.

    Sensitivity: replacing a unit alters two gaps; adding or removing one alters one, and adds or
    removes another. So the count of untied gaps moves by at most 2.
    Cost: at most ``most.cost``.
    """
    gaps = np.abs(shuffled - np.roll(shuffled, 1))
    gaps, count = gaps[gaps > 0], max(count, 1)
    part = np.clip(most.accountant.cost_of(_COUNTED / count) / most.cost, *_COUNT_SHARES)
    grant = replace(most, cost=float(part) * most.cost)
    untied, noise = (
        float(noisy_integers(np.array([len(gaps)]), 2, grant)[0]),
        integer_deviation(2, grant),
    )
    tied, fewest = untied - noise < count / 2, untied - 2 * noise
    untied = min(max(untied, noise, 1), count)
    wanted = most.accountant.cost_of(_SAFE / untied)
    cost = min(max(wanted, _LEAST_SHARE * most.cost), most.cost - grant.cost)
    grant, width = replace(most, cost=cost), bounds[1] - bounds[0]
    gap = width * private_size(gaps / width, 2, grant)
    share, epsilon = untied / count, grant.selection_epsilon
    event = tied * (gap if epsilon * fewest >= _PASSABLE else width)
    return Spread(gap, share, epsilon * untied >= _PASSABLE or share < _RARE, event)


def private_size(sizes: Array, altered: int, grant: Grant) -> float:
    """Release the median of ``sizes``, which lie between 0 and 1, to within a few tenths.

    A candidate's score is how many more sizes lie on one side of it than on it and the other side.

    Sensitivity: if a unit alters, adds or removes ``altered`` sizes, a score moves by twice that.
    Cost: ``grant.cost``.
    """
    places = np.rint(3 * np.log2(np.fmin(np.fmax(sizes, _SIZES[0]), 1))).astype(np.intp)
    at = np.bincount(places + len(_SIZES) - 1, minlength=len(_SIZES))
    scores = np.maximum(np.abs(2 * at.cumsum() - at - len(sizes)) - at, 0)
    weights = np.rint(np.sqrt(_SIZES / _SIZES[0]))
    return float(_SIZES[select(scores, grant, sensitivity=2 * altered, weights=weights)])


def private_median_size(values: Array, last: float, grant: Grant) -> float:
    """Release the median of the sizes of ``values``, one for each unit, given a ``last`` guess.

    Sensitivity and cost: one ``private_quantile``.
    """
    octaves = _OCTAVES_BELOW + _OCTAVES_ABOVE
    size = octaves * _PER_OCTAVE + 1
    points = _points(np.log2(np.abs(values) / last) + _OCTAVES_BELOW, octaves, size)
    return last * 2 ** (private_quantile(points, size, 0.5, grant) / _PER_OCTAVE - _OCTAVES_BELOW)


def stand_ins(
    design: Design, locations: dict[str, Location], widenings: Sequence[float]
) -> Iterator[Array]:
    """The design on made-up rows about the numbers' locations, for each widening of the spreads.

    Whitening these frees a power from its base, and a product from its factors, at no cost.
    """
    reference = design.reference()
    values: dict[str, Any] = {n: v[: reference.bulk] for n, v in reference.sample.items()}
    ranks = {name: np.argsort(np.argsort(values[name])) for name in locations}
    edge = special.ndtr(-_STAND_IN_REACH)
    normal = special.ndtri(np.linspace(edge, 1 - edge, reference.bulk))
    discrete = {}
    for seed, (atom, whole) in enumerate(design.matrix.evaluate(reference.sample).items()):
        kinds = np.unique(whole[whole >= 0] if whole.dtype.kind == "i" else whole)
        if whole.ndim == 1 and (whole.dtype.kind == "i" or len(kinds) == 2):
            discrete[atom] = kinds, seed

    for widening in widenings:
        for name, (centre, spread) in locations.items():
            bounds = cast(Bounds, design.domain[name])
            values[name] = _skewed(normal, centre, widening * spread, bounds)[ranks[name]]
        evaluated = design.matrix.evaluate(values)
        for atom, (kinds, seed) in discrete.items():
            evaluated[atom] = _evened(evaluated[atom], kinds, seed)
        x, finite = design.matrix.fill(evaluated, reference.bulk)
        yield x[:, finite] if finite.mean() > 0.5 else reference.x


def _skewed(normal: Array, centre: float, spread: float, bounds: Bounds) -> Array:
    """Values whose distance from the nearer bound is about a Gamma variate."""
    low, high = bounds
    end, sign = (low, 1) if centre - low <= high - centre else (high, -1)
    mean = math.hypot(centre - end, spread / 2)
    step = spread / mean / 3
    return np.clip(end + sign * mean * np.maximum(1 - step**2 + step * normal, 0) ** 3, low, high)


def _evened(values: Array, kinds: Array, seed: int) -> Array:
    """Give half of the rows a level at random, if some level is rare.

    Made-up numbers have no ties, so they cannot tell how often a condition such as x > 0 holds.
    """
    if min(np.mean(values == kind) for kind in kinds) >= _LEAST_EVEN / len(kinds):
        return values
    shuffler = np.random.RandomState(seed)  # public, and no part of any mechanism
    drawn = shuffler.choice(kinds, len(values))
    return np.where(shuffler.random_sample(len(values)) < 0.5, drawn, values)


def _grid_size(count: float, grant: Grant) -> int:
    """As fine a grid as lets one point that most values share outweigh all the rest."""
    return int(min(max(math.exp(min(count * grant.selection_epsilon / 6, 50)), _COARSEST), _FINEST))


def _points(values: Array, width: float, size: int) -> IntArray:
    return np.rint(np.fmin(np.fmax(values / width, 0), 1) * (size - 1)).astype(np.int64)
