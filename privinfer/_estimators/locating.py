"""Where each variable's values lie, found privately. It affects accuracy only."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from privinfer._data.declarations import Bounds
from privinfer._design.design import Design
from privinfer._design.records import Records
from privinfer._privacy.accounting import Grant
from privinfer._privacy.selection import private_quantile
from privinfer._typing import Array, IntArray

# A spread is this quantile of the distances from the centre, scaled to a normal's deviation.
_SPREAD_SHARE = 0.6
_NORMAL_SPREAD = float(special.ndtri(0.5 + _SPREAD_SHARE / 2))
_FINEST, _COARSEST = 2**40, 2**10
# Residual scales are sought on a log grid, from far below the last one to a little above it.
_OCTAVES_BELOW, _OCTAVES_ABOVE, _PER_OCTAVE = 12, 3, 1024


class Location(NamedTuple):
    centre: float
    spread: float


def representatives(records: Records, generator: np.random.Generator) -> IntArray:
    """One row of each unit in use, drawn evenly from those that have weight."""
    if records.starts is None:
        return np.flatnonzero(records.weight > 0)
    tickets = np.where(records.weight > 0, generator.random(len(records.weight)), 2)
    units = records.per_row(np.arange(records.units))
    first = np.lexsort((tickets, units))[records.starts]
    return first[records.weight[first] > 0]


def private_centre(values: Array, bounds: Bounds, count: float, grant: Grant) -> float:
    """Release the median of ``values``, which hold at most one for each of about ``count`` units.

    Sensitivity and cost: one ``private_quantile``.
    """
    size, (low, high) = _grid_size(count, grant), bounds
    found = private_quantile(_points(values - low, high - low, size), size, 0.5, grant)
    return low + (high - low) * found / (size - 1)


def private_spread(
    values: Array, centre: float, bounds: Bounds, count: float, grant: Grant
) -> float:
    """Release a spread about ``centre``, among the values that are not tied with it.

    The grid is even, so with too few such values the answer is about as wide as the bounds.

    Sensitivity and cost: one ``private_quantile``, to which a unit adds one point or none.
    """
    size, width = _grid_size(count, grant), max(bounds[1] - centre, centre - bounds[0])
    points = _points(np.abs(values - centre), width, size)
    found = private_quantile(points[points > 1], size, _SPREAD_SHARE, grant)
    return width * max(found, 1) / (size - 1) / _NORMAL_SPREAD


def private_median_size(values: Array, last: float, grant: Grant) -> float:
    """Release the median of the sizes of ``values``, one for each unit, given a ``last`` guess.

    Sensitivity and cost: one ``private_quantile``.
    """
    octaves = _OCTAVES_BELOW + _OCTAVES_ABOVE
    size = octaves * _PER_OCTAVE + 1
    points = _points(np.log2(np.abs(values) / last) + _OCTAVES_BELOW, octaves, size)
    return last * 2 ** (private_quantile(points, size, 0.5, grant) / _PER_OCTAVE - _OCTAVES_BELOW)


def stand_ins(design: Design, locations: dict[str, Location]) -> Array:
    """The design on made-up rows, whose numbers are normal about their locations, within bounds.

    Whitening these frees a power from its base, and a product from its factors, at no cost.
    """
    reference = design.reference()
    values: dict[str, Any] = {n: v[: reference.bulk] for n, v in reference.sample.items()}
    for name, (centre, spread) in locations.items():
        bounds: Any = design.domain[name]
        ranks = (np.argsort(np.argsort(values[name])) + 0.5) / reference.bulk
        first, last = special.ndtr((np.array(bounds) - centre) / spread)
        drawn = centre + spread * special.ndtri(first + (last - first) * ranks)
        values[name] = np.clip(drawn, *bounds)
    x, _, finite = design.evaluate(values, reference.bulk)
    return x[:, finite] if finite.mean() > 0.5 else reference.x


def _grid_size(count: float, grant: Grant) -> int:
    """As fine a grid as lets one point that most values share outweigh all the rest."""
    return int(min(max(math.exp(min(count * grant.selection_epsilon / 6, 50)), _COARSEST), _FINEST))


def _points(values: Array, width: float, size: int) -> IntArray:
    return np.rint(np.fmin(np.fmax(values / width, 0), 1) * (size - 1)).astype(np.int64)
