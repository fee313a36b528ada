"""A fixed sample of the declared domain, which stands in for the rows wherever they must not."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from privinfer._design.declarations import Bounds, Domain
from privinfer._design.expressions import Threshold, variables_of
from privinfer._design.matrix import Cells
from privinfer._design.operands import Number
from privinfer._design.values import Levels
from privinfer._typing import Array

Sample = dict[str, Any]

_BULK_ROWS = 1000
_ROWS_PER_COLUMN = 8
_CORNER_ROWS = 256
_GRID_ROWS = 4096
_MAX_SEARCHES = 200


class Reference(NamedTuple):
    """The design matrix (d, N) on the reference sample, and the cells of its factor terms."""

    x: Array
    cells: tuple[Cells, ...]


class Group(NamedTuple):
    """Variables that one term reads together, and a bound on the cells and columns that it has."""

    names: tuple[str, ...]
    width: int


def sample_domain(
    domain: Domain,
    predictors: Sequence[str],
    groups: Sequence[Group],
    thresholds: Sequence[Threshold],
    columns: int,
) -> tuple[Sample, int]:
    """Return the sample, and how many rows at its start are the bulk and the corners.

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
    sample = _extend(bulk, [corners], shuffler)
    ordinary = _rows(sample)

    marks, crossings = _locate(thresholds, domain, sample)
    landmarks = dict(ends)
    for name, points in marks.items():
        if not isinstance(declared := domain[name], Levels):
            landmarks[name] = _landmarks(declared, points, bulk[name])
    widths: dict[tuple[str, ...], int] = {}
    for names, width in groups:
        # Factors first, then thresholds, so that a grid that must be cut short keeps every cell.
        key = tuple(
            sorted(names, key=lambda n: (not isinstance(domain[n], Levels), n not in marks, n))
        )
        widths[key] = max(width, widths.get(key, 0))
    grids = [
        _grid(
            {name: landmarks[name] for name in names},
            max(_ROWS_PER_COLUMN * width, _GRID_ROWS // len(widths)),
            shuffler,
        )
        for names, width in widths.items()
    ]
    return _extend(sample, grids + crossings, shuffler), ordinary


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
    rows = max([min(math.prod(sizes), limit), *sizes])
    grid, stride = {}, 1
    for (name, axis), size in zip(axes.items(), sizes, strict=True):
        if stride * size <= rows:
            grid[name] = axis[np.arange(rows) // stride % size]
            stride *= size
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


def _locate(
    thresholds: Sequence[Threshold], domain: Domain, sample: Sample
) -> tuple[dict[str, list[float]], list[Sample]]:
    """Find the thresholds: as values of one variable, or else as rows on either side."""
    marks: dict[str, list[float]] = {}
    crossings, searches = [], 0
    for number, points in thresholds:
        if number.variable is not None:
            marks.setdefault(number.variable, []).extend(points)
            continue
        names = variables_of(number)
        if all(isinstance(domain[name], Levels) for name in names):
            continue
        for point in points[: _MAX_SEARCHES - searches]:
            searches += 1
            for rows in _crossings(number, point, {name: sample[name] for name in names}):
                if len(names) == 1:
                    marks.setdefault(names[0], []).extend(rows[names[0]])
                else:
                    crossings.append(rows)
    return marks, crossings


def _crossings(number: Number, point: float, sample: Sample) -> list[Sample]:
    """Return pairs of rows, as close as floats allow, between which a number passes a point."""
    if len(sample) == 1:
        sample = {name: np.sort(values) for name, values in sample.items()}
    gap = number.compute(sample) - point
    changes = np.flatnonzero(gap[:-1] * gap[1:] < 0)
    found = []
    for row in changes[: 4 if len(sample) == 1 else 1]:
        pair = {name: values[row : row + 2] for name, values in sample.items()}
        for _ in range(8):
            # Factors keep their first level until the last step of the path.
            path = {
                name: np.linspace(a, b, 257) if isinstance(a, float) else np.append([a] * 256, b)
                for name, (a, b) in pair.items()
            }
            crossed = np.sign(number.compute(path) - point) != np.sign(gap[row])
            step = max(1, int(crossed.argmax()))
            pair = {name: values[step - 1 : step + 1] for name, values in path.items()}
        found.append(pair)
    return found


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
