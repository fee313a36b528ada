"""A fixed sample of the declared domain, which stands in for the rows wherever they must not."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from privinfer._data.declarations import Bounds, Domain
from privinfer._data.values import Levels
from privinfer._design.matrix import Cells
from privinfer._formula.hints import Hints, Sample
from privinfer._typing import Array

_BULK_ROWS = 1000
_ROWS_PER_COLUMN = 8
_CORNER_ROWS = 256
_GRID_ROWS = 4096


class Reference(NamedTuple):
    """The design matrix (d, N) on the reference sample, and the cells of its factor terms.

    ``sample`` has each variable's values or level codes. Its first ``bulk`` rows are spread evenly.
    """

    x: Array
    cells: tuple[Cells, ...]
    sample: Sample
    bulk: int


class Group(NamedTuple):
    """Variables that one term reads together, and a bound on the cells and columns that it has."""

    names: tuple[str, ...]
    width: int


def sample_domain(
    domain: Domain,
    predictors: Sequence[str],
    groups: Sequence[Group],
    hints: Hints,
    columns: int,
) -> tuple[Sample, int, int]:
    """Return the sample, and how many rows at its start are the bulk, and that with the corners.

    The bulk is arcsine-distributed on each interval and uniform on levels. After it come corners
    of the whole domain, then each group's grid of ends, levels and thresholds.
    """
    # The shuffles are public and are no part of any mechanism. RandomState's stream never changes.
    shuffler = np.random.RandomState(0)
    bulk = _bulk(domain, max(_BULK_ROWS, _ROWS_PER_COLUMN * columns) // 2, shuffler)
    ends = {
        name: np.arange(len(declared)) if isinstance(declared, Levels) else np.array(declared)
        for name, declared in domain.items()
    }
    corners = _grid({name: ends[name] for name in predictors}, _CORNER_ROWS, shuffler)
    sample = _extend(bulk, [corners, *hints.extremes()], shuffler)
    ordinary = _rows(sample)

    marks, crossings = hints.locate(sample)
    landmarks = dict(ends)
    for name, declared in domain.items():
        if name in marks and not isinstance(declared, Levels):
            landmarks[name] = _landmarks(declared, marks[name], bulk[name])
    # Factors first, then thresholds, so that a grid that must be cut short keeps every cell.
    rank = {
        name: (not isinstance(d, Levels), name not in marks, name) for name, d in domain.items()
    }
    widths: dict[tuple[str, ...], int] = {}
    for names, width in groups:
        key = tuple(sorted(names, key=rank.__getitem__))
        widths[key] = max(width, widths.get(key, 0))
    grids = []
    for names, width in widths.items():
        limit = max(_ROWS_PER_COLUMN * width, _GRID_ROWS // len(widths))
        axes = {name: landmarks[name] for name in names}
        grids.append(_grid(axes, limit, shuffler))
        named = {name: np.unique(hints.levels[name]) for name in names if name in hints.levels}
        if named and _rows(grids[-1]) == limit:
            grids.append(_grid(axes | named, limit, shuffler))
    return _extend(sample, grids + crossings, shuffler), _rows(bulk), ordinary


def _rows(sample: Sample) -> int:
    return len(next(iter(sample.values()), ()))


def _bulk(domain: Domain, half: int, shuffler: np.random.RandomState) -> Sample:
    """Draw a Latin hypercube and mirror its numbers, which decorrelates them from the factors."""
    sample: Sample = {}
    for name, declared in domain.items():
        order = shuffler.permutation(half)
        if isinstance(declared, Levels):
            sample[name] = np.tile(order % len(declared), 2).astype(np.intp)
        else:
            # The quarter step interleaves the mirror image with the original.
            wave = np.cos(np.pi * (order + 0.25) / half)
            low, high = declared
            spread = (low + high) / 2 + (high - low) / 2 * np.concatenate([wave, -wave])
            sample[name] = np.clip(spread, low, high)
    return sample


def _grid(axes: Mapping[str, Any], limit: int, shuffler: np.random.RandomState) -> Sample:
    """Cross as many axes as fit in ``limit`` rows, and shuffle the values of the others."""
    sizes = [len(axis) for axis in axes.values()]
    rows = min(math.prod(sizes), limit)
    grid, stride = {}, 1
    for (name, axis), size in zip(axes.items(), sizes, strict=True):
        if stride * size <= rows:
            grid[name] = axis[np.arange(rows) // stride % size]
            stride *= size
        elif size > rows:
            grid[name] = axis[shuffler.permutation(np.arange(rows) * (size - 1) // (rows - 1))]
        else:
            grid[name] = axis[shuffler.permutation(rows) % size]
    return grid


def _extend(sample: Sample, pieces: Sequence[Sample], shuffler: np.random.RandomState) -> Sample:
    """Append rows that fix some variables, taking their other variables from the sample."""
    sizes, rows = [_rows(piece) for piece in pieces], _rows(sample)
    donors = np.resize(shuffler.permutation(rows), sum(sizes))
    longer = {name: np.concatenate([values, values[donors]]) for name, values in sample.items()}
    for piece, size in zip(pieces, sizes, strict=True):
        for name, values in piece.items():
            longer[name][rows : rows + size] = values
        rows += size
    return longer


def _landmarks(bounds: Bounds, points: Sequence[float], bulk: Array) -> Array:
    """Return the ends, each threshold with its two sides, and points in gaps the bulk skips."""
    low, high = bounds
    edges = np.unique([low, high, *(point for point in points if low <= point <= high)])
    inner = np.intersect1d(edges, points)
    step = np.maximum(1e-12 * (high - low), np.spacing(np.abs(inner)))
    sparse = np.diff(np.sort(bulk).searchsorted(edges)) < 32
    sparse &= np.diff(edges) > 1e-9 * (high - low)
    filling = np.linspace(edges[:-1][sparse], edges[1:][sparse], 6)[1:-1].ravel()
    return np.unique(np.concatenate([edges, inner - step, inner + step, filling]).clip(low, high))
