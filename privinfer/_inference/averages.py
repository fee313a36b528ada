"""Release the weighted mean over rows of a public function of a row, given a guess at its law."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from privinfer._design.rows import Rows
from privinfer._estimators import caps
from privinfer._estimators.stages import Stages
from privinfer._privacy.accounting import Grant
from privinfer._privacy.levels import (
    LEVELS,
    MOST_EPSILON,
    middles,
    noisy_share_total,
    private_level,
    tally,
)
from privinfer._privacy.norms import squared_lengths
from privinfer._privacy.vectors import noisy_gram, noisy_rows
from privinfer._typing import Array

_MARGIN = 1 - 1e-9  # for rounding in the norms
_LARGEST = 1e40  # so that no square overflows
_SEARCH, _SIZE, _SHAPE = 0.25, 0.08, 0.07  # shares of the cost. The sum gets the rest.
_RELUCTANCE = 10.0
_COUNT = 0.6  # a unit's weight counts for this much, next to the usual length of its deviation
_USUAL_CAP = 3.0  # over the usual length
_MISFIT = 0.3  # how far the guessed mean may be off, in standard deviations of a row
_SHAPE_MISFIT = 1.0  # the same for a guessed variance, as a share of it
_RESOLVED = 2.5  # standard deviations of noise, under which the total weight is not taken


class Average(NamedTuple):
    value: Array
    covariance: Array  # from the noise, the clipping, the guess and the sampling of rows
    spread: Array  # for `multipliers`


def release_average(
    stages: Stages, blocks: Iterable[tuple[Rows, Array]], centre: Array, spread: Array
) -> Average:
    """Release the mean of the columns in ``blocks``, whose errors all matter alike.

    ``centre`` and ``spread`` are a public guess at a row's mean and covariance. Only its leading
    directions are released. A unit's vector is its weight, then its weighted sum of deviations in
    those directions. The mean is a ratio of sums of these, which needs no other count.

    Sensitivity: a unit has one length to tally, and its vector is then shortened to a released
    level; see `private_level`, `noisy_share_total`, `noisy_gram` and `noisy_rows`.
    Cost: the share for margins.
    """
    units, accountant = stages.setting.sampled, stages.accountant
    size, shape = (stages.grant("margins", "margins", part) for part in (_SIZE, _SHAPE))
    search = min(stages.grant("", "margins", _SEARCH).cost, accountant.cost_of(MOST_EPSILON))
    rest = stages.grant("", "margins").cost - search - size.cost - shape.cost
    grant = accountant.grant("margins", rest)

    variances, axes = np.linalg.eigh(spread)
    deviations, axes = np.sqrt(np.maximum(variances[::-1], 1e-24)), axes[:, ::-1]
    rank = _rank(deviations, units, grant)
    # Whitening halfway makes the sum of the squared errors least.
    scales = np.sqrt(deviations[:rank] * deviations[:rank].sum())
    forth, back = (axes[:, :rank] / scales).T, axes[:, :rank] * scales
    vectors = np.hstack([_vectors(rows, forth @ (f - centre[:, None])) for rows, f in blocks])

    tail, typical = _survey(vectors, units, accountant.grant("margins", search), size)
    # If the guess is far off, the weights must still stand clear of the noise.
    count = _COUNT * max(typical / _USUAL_CAP, 1)
    vectors[0] *= count / _COUNT
    level, sampling = tail.level, typical * math.sqrt(units / (rank + 1))
    cap = caps.balanced(tail, _noise_per_cap(rank + 1, grant), sampling, rank + 1)
    noisy = noisy_rows(_shortened(vectors, cap).sum(axis=1)[None], 2 * cap, grant)
    weight = max(noisy.value[0, 0], _RESOLVED * noisy.deviation)
    mean = noisy.value[0, 1:] / weight
    misfit = max(_MISFIT, count * float(np.linalg.norm(mean)))
    unreleased = misfit * axes[:, rank:] * deviations[rank:]

    likely = np.outer(*[np.append(1, mean)] * 2) * count**2
    likely[1:, 1:] += np.diag(deviations[:rank] / deviations[:rank].sum())
    likely *= units * typical**2 / np.trace(likely)
    short = _shortened(vectors, level)
    found = noisy_gram(short @ short.T, level**2, shape)
    trust = 1 / (1 + (found.deviation * (rank + 1) / _SHAPE_MISFIT / np.trace(likely)) ** 2)
    values, bases = np.linalg.eigh(likely + trust * (found.value - likely))
    gram = (bases * np.maximum(values, 0)) @ bases.T
    beyond = tail.excess(level, 2) - tail.excess(cap, 2) + caps.bias(tail, cap, 1) ** 2
    gram *= 1 + beyond / max(np.trace(gram), level**2)

    ratio = back @ np.hstack([-mean[:, None], np.eye(rank)]) * (count / weight)
    noise = noisy.deviation**2 * ratio @ ratio.T
    covariance = noise + ratio @ gram @ ratio.T + unreleased @ unreleased.T
    share = np.diag(noise) / np.diag(covariance) * (grant.mu is None)
    return Average(centre + back @ mean * count, covariance, 2 * share**2 / (rank + 2))


def _rank(deviations: Array, units: float, grant: Grant) -> int:
    """How many directions to release, so that noise² + what the guess misses² is least."""
    ranks = range(1, len(deviations) + 1)
    noise = np.array([_noise_per_cap(rank + 1, grant) for rank in ranks]) * _USUAL_CAP / units
    missed = np.append(np.cumsum(deviations[::-1] ** 2)[-2::-1], 0) * _MISFIT**2
    return ranks[np.argmin((noise * deviations.cumsum()) ** 2 + missed)]


def _noise_per_cap(dimension: int, grant: Grant) -> float:
    return 2 / grant.mu if grant.mu else 2 * math.sqrt(dimension + 1) / grant.epsilon


def _vectors(rows: Rows, deviations: Array) -> Array:
    """A row that has no finite value counts as one at the guess."""
    held = np.clip(
        np.where(np.isfinite(deviations).all(axis=0), deviations, 0), -_LARGEST, _LARGEST
    )
    return rows.per_unit(np.vstack([np.full(len(rows.weight), _COUNT), held]) * rows.weight)


def _shortened(vectors: Array, cap: float) -> Array:
    return vectors / np.maximum(np.sqrt(squared_lengths(vectors)) / (_MARGIN * cap), 1)


def _survey(vectors: Array, units: float, search: Grant, size: Grant) -> tuple[caps.Tail, float]:
    """Release a level that few lengths exceed, the tail beyond it, and their root mean square."""
    counts = tally(np.sqrt(squared_lengths(vectors)), _COUNT)
    place = private_level(counts, _RELUCTANCE, search)
    level = _COUNT * float(LEVELS[place])
    share, noise = noisy_share_total(counts, (middles() / LEVELS[place]) ** 2, size)
    typical = max(level * math.sqrt(min(math.hypot(max(share, 0), noise) / units, 1)), _COUNT)
    tail = caps.Tail.of(level, typical, units, _RELUCTANCE / search.selection_epsilon)
    return tail, typical
