"""Release Σ h·zzᵀ, for curvatures h that average about 1, with wide factors' structure kept."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from privinfer._design.basis import Structure
from privinfer._design.rows import Rows
from privinfer._estimators.caps import TAIL_INDEX, lift
from privinfer._privacy.accounting import Grant
from privinfer._privacy.levels import LEVELS, private_level, tally
from privinfer._privacy.norms import squared_lengths
from privinfer._privacy.vectors import Noisy, noisy_gram, noisy_rows
from privinfer._typing import Array

_MARGIN = 1 - 1e-9  # for rounding in the norms
_LOWEST = 0.4  # the least bound on a unit's length that is considered
_LEAST_RELUCTANCE = 6
_ROUGH_TRACE, _HARMLESS = 1.5, 0.04
_MOST_CLIPPED = 0.05
# Clipping takes as much off the matrix as noise does when about this many times
# (the noise, in units) are clipped.
_CLIPPED_PER_NOISE = 8
_CROSSINGS = 0.3  # the weight of counts of pairs of levels, next to counts of levels


@dataclass(frozen=True)
class Gram:
    """The released blocks. With f for the cells' indicators, the last two are None without any."""

    dense: Noisy
    trace: float  # the most that a unit added to the dense block's
    sums: Noisy | None = None  # Σ h·f·zᵀ, over the dense features after the constant
    counts: Noisy | None = None  # Σ h·ffᵀ; the noise off the diagonal is `crossing_deviation`

    @property
    def crossing_deviation(self) -> float:
        return math.inf if self.counts is None else self.counts.deviation / _CROSSINGS


def reluctance(beyond: float, units: float, grant: Grant) -> float:
    """What makes `private_level` leave about ``beyond`` of the ``units`` above it."""
    beyond = min(beyond, _MOST_CLIPPED * units)
    return max(TAIL_INDEX * grant.selection_epsilon * beyond, _LEAST_RELUCTANCE)


def release_gram(
    sample: Sequence[Rows],
    curvature: Callable[[Rows], Array],
    structure: Structure,
    units: float,
    heaviest: float,
    search: Grant | None,
    grant: Grant,
    for_cells: tuple[Grant, Grant] | None,
) -> Gram:
    """Release the matrix, with each unit scaled down until its parts are within their bounds.

    The bound R² on a unit's Σ h‖z‖², over the dense features, is found by ``search``. With cells,
    its Σ h is held within ``heaviest``.

    Sensitivity: see `private_level` and `noisy_gram`. A unit adds rows to ``sums``, and entries to
    ``counts``, whose lengths add up to at most a public bound; replacing it moves twice that.
    Cost: that of the grants.
    """
    p, factors = structure.dense, len(structure.factors)
    weights = [rows.weight * curvature(rows) for rows in sample]
    squares = [squared_lengths(rows.x[:p]) if factors else rows.squares for rows in sample]
    traces = [rows.per_unit(h * s) for rows, h, s in zip(sample, weights, squares, strict=True)]
    noise = 1 / grant.mu if grant.mu else p / math.sqrt(2) / grant.epsilon
    if search is None:
        largest = _ROUGH_TRACE * p * lift(_ROUGH_TRACE * p * noise / units / _HARMLESS)
    else:
        counts = sum(tally(np.sqrt(trace), _LOWEST) for trace in traces)
        wish = reluctance(_CLIPPED_PER_NOISE * math.sqrt(2 * p) * noise / 2, units, search)
        largest = float(_LOWEST * LEVELS[private_level(np.asarray(counts), wish, search)]) ** 2

    heaviest = min(heaviest, largest)
    most_sum = factors * math.sqrt(heaviest * largest)
    most_count = heaviest * factors * (1 + _CROSSINGS * (factors - 1) / 2)
    size = p if for_cells is None else p + len(structure.cells)
    total = np.zeros((size, size))
    for rows, h, square, trace in zip(sample, weights, squares, traces, strict=True):
        z, excess = rows.x[:size], trace / largest
        if for_cells is not None:
            z = np.vstack([z[:p], z[p:] / structure.cell_size])
            ones, twos = np.abs(z[p:]).sum(axis=0), squared_lengths(z[p:])
            counted = twos + _CROSSINGS * (ones**2 - twos) / 2
            excess = np.maximum(excess, rows.per_unit(h * ones * np.sqrt(square)) / most_sum)
            excess = np.maximum(excess, rows.per_unit(h * counted) / most_count)
        total += (z * (h / rows.per_row(np.maximum(excess / _MARGIN, 1)))) @ z.T

    dense = noisy_gram(total[:p, :p], largest, grant)
    if for_cells is None:
        return Gram(dense, largest)
    crossed = _crossings(total[p:, p:], structure.factors, 2 * most_count, for_cells[0])
    sums = noisy_rows(total[p:, 1:p], 2 * most_sum, for_cells[1]) if p > 1 else None
    return Gram(dense, largest, sums, crossed)


def _crossings(counts: Array, factors: Sequence[slice], sensitivity: float, grant: Grant) -> Noisy:
    """Release the diagonal, and the blocks that pair two factors. The rest is zero."""
    weights = np.eye(len(counts))
    for first, second in combinations(factors, 2):
        weights[first, second] = _CROSSINGS
    held = np.nonzero(weights)
    noisy = noisy_rows((counts * weights)[held][:, None], sensitivity, grant)
    value = np.zeros_like(counts)
    value[held] = value.T[held] = noisy.value[:, 0] / weights[held]
    return Noisy(value, noisy.deviation)
