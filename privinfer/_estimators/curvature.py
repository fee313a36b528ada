"""Release Σ h·zzᵀ, for curvatures h that average about 1, with wide factors' structure kept."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from privinfer._design.basis import Structure
from privinfer._design.rows import Rows
from privinfer._estimators.caps import TAIL_INDEX, lift
from privinfer._estimators.losses import ConvexLoss
from privinfer._privacy.accounting import Grant
from privinfer._privacy.levels import LEVELS, private_level, tally
from privinfer._privacy.norms import MARGIN, squared_lengths
from privinfer._privacy.vectors import Noisy, gram_deviation, noisy_gram, noisy_rows
from privinfer._typing import Array

_LEAST_RELUCTANCE = 6
_MOST_CLIPPED = 0.05
_CLIPPED_PER_NOISE = 3
_LEAST_TRACE = 1.5  # over the average
_HARMLESS = 0.05  # the relative noise in an entry at which a bound on a unit's trace starts to lift
_CROSSINGS = 0.3  # the weight of counts of pairs of levels, next to counts of levels


@dataclass(frozen=True)
class Gram:
    """The released blocks. With f for the cells' indicators, the last two are None without any."""

    dense: Noisy
    sums: Noisy | None = None  # Σ h·f·zᵀ, over the dense features after the constant
    counts: Noisy | None = None  # Σ h·ffᵀ; the noise off the diagonal is `crossing_deviation`

    @property
    def crossing_deviation(self) -> float:
        return math.inf if self.counts is None else self.counts.deviation / _CROSSINGS


def reluctance(beyond: float, units: float, grant: Grant) -> float:
    """What makes `private_level` leave about ``beyond`` of the ``units`` above it."""
    beyond = min(beyond, _MOST_CLIPPED * units)
    return max(TAIL_INDEX * grant.selection_epsilon * beyond, _LEAST_RELUCTANCE)


def curvatures(sample: Sequence[Rows], loss: ConvexLoss | None, mean: float) -> list[Array]:
    """Each row's h: its weight, times its curvature over the ``mean`` if there is a ``loss``."""
    if loss is None:
        return [rows.weight for rows in sample]
    return [rows.weight * (loss.derivatives(rows.base, rows.y)[1] / mean) for rows in sample]


def rough_trace(dense: int, units: float, grant: Grant) -> float:
    """A bound on a unit's trace that clips many, which does a first whitening little harm."""
    trace = _LEAST_TRACE * dense
    return trace * lift(trace * gram_deviation(dense, grant) / units / _HARMLESS)


def private_trace(
    sample: Sequence[Rows],
    weights: Sequence[Array],
    dense: int,
    units: float,
    noisiest: float,
    search: Grant,
    grant: Grant,
) -> float:
    """Release a bound on a unit's trace, at which clipping harms a matrix about as noise does.

    It is lowered, if need be, until ``grant`` leaves a relative noise of ``noisiest`` in an entry.

    Sensitivity and cost: one `private_level`, paid for by ``search``.
    """
    noise, least = gram_deviation(dense, grant), rough_trace(dense, units, grant)
    blocks = zip(sample, weights, strict=True)
    traces = np.concatenate([r.per_unit(h * squared_lengths(r.x[:dense])) for r, h in blocks])
    wish = reluctance(_CLIPPED_PER_NOISE * math.sqrt(dense) * noise, units, search)
    level = LEVELS[private_level(tally(np.sqrt(traces), math.sqrt(least)), wish, search)]
    return max(min(least * float(level) ** 2, noisiest * units / noise), least)


def release_gram(
    sample: Sequence[Rows],
    weights: Sequence[Array],
    structure: Structure,
    trace: float,
    grant: Grant,
) -> Gram:
    """Release the dense block, with each unit scaled down until it adds at most ``trace``.

    Sensitivity and cost: one `noisy_gram`.
    """
    total = np.zeros((structure.dense, structure.dense))
    for rows, h in zip(sample, weights, strict=True):
        z = rows.x[: structure.dense]
        total += _shrunk(rows, z, h, rows.per_unit(h * squared_lengths(z)) / trace)
    return Gram(noisy_gram(total, trace, grant))


def release_cells(
    sample: Sequence[Rows],
    weights: Sequence[Array],
    structure: Structure,
    trace: float,
    heaviest: float,
    grant: Grant,
    for_counts: Grant,
    for_sums: Grant,
) -> Gram:
    """Release every block. A unit's bounds are those of one whose Σ h is ``heaviest``.

    Sensitivity: a unit is scaled down until the rows that it adds to ``sums``, and the entries
    that it adds to ``counts``, have lengths that add up to at most a public bound. Replacing it
    moves twice that. For the dense block see `noisy_gram`.
    Cost: that of the three grants.
    """
    p, factors, heaviest = structure.dense, len(structure.factors), min(heaviest, trace)
    most_sum = factors * math.sqrt(heaviest * trace)
    most_count = heaviest * factors * (1 + _CROSSINGS * (factors - 1) / 2)
    total = np.zeros((p + len(structure.cells),) * 2)
    for rows, h in zip(sample, weights, strict=True):
        z = np.vstack([rows.x[:p], rows.x[p:] / structure.cell_size])
        square, ones, twos = squared_lengths(z[:p]), np.abs(z[p:]).sum(0), squared_lengths(z[p:])
        loads = (
            square / trace,
            ones * np.sqrt(square) / most_sum,
            (twos + _CROSSINGS * (ones**2 - twos) / 2) / most_count,
        )
        total += _shrunk(rows, z, h, rows.per_unit(h * np.array(loads)).max(axis=0))
    dense = noisy_gram(total[:p, :p], trace, grant)
    counts = _crossings(total[p:, p:], structure.factors, 2 * most_count, for_counts)
    return Gram(
        dense, noisy_rows(total[p:, 1:p], 2 * most_sum, for_sums) if p > 1 else None, counts
    )


def _shrunk(rows: Rows, z: Array, h: Array, load: Array) -> Array:
    """Σ h·zzᵀ, with each unit divided by its ``load`` where that is over 1."""
    return (z * (h / rows.per_row(np.maximum(load / MARGIN, 1)))) @ z.T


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
