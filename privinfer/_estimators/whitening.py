"""From a released Gram matrix to features that it makes white. No row is seen here."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from privinfer._design.basis import Structure
from privinfer._estimators.curvature import Gram
from privinfer._privacy.vectors import Noisy
from privinfer._typing import Array, BoolArray

# Dividing by a noisy value calls for a longer interval, as dividing by a sample deviation does:
# Student's correction at 95% is this many times the squared relative error, less what clipping
# has taken off already.
_STUDENT = 1.5
_LEAST_VARIANCE = 1e-3  # of a combination of cells, over what independent factors would give it


@dataclass(frozen=True)
class Whitening:
    """New features, ``transform`` @ the old ones, and the Gram matrix in their terms."""

    transform: Array
    size: float  # the matrix is this times the identity on the dense features
    matrix: Array
    cautious: Array  # the same, lowered to allow for its noise
    weak: BoolArray  # features whose entry may be noise alone
    doubt: float  # the relative error of a dense entry
    stretch: Array  # what each dense feature after the constant was multiplied by
    leak: Array  # for each cell, the variance of a dense feature's mean in it, which is taken as 0


def whiten(gram: Gram, structure: Structure, floor: float) -> Whitening:
    """What stands less than ``floor`` deviations of noise above zero is raised to that."""
    p, cells, lead = structure.dense, len(structure.cells), int(structure.constant is not None)
    noise, dense = gram.dense.deviation, _denoised(gram.dense)
    mass = float(dense[0, 0]) if lead else float(np.trace(dense)) / p
    size = max(mass, floor * noise)
    mean = dense[0, 1:] / size if lead else np.zeros(p)
    within = dense[lead:, lead:] - size * np.outer(mean, mean)

    transform = np.eye(p + cells)
    leak: Array = np.zeros(cells)
    transform[lead:p, 0] -= mean
    if gram.counts is not None:
        shares = _shares(gram, structure)
        counts = size * shares
        if gram.sums is not None:
            means, between, leak, error = _level_means(gram.sums, counts, mean, structure)
            transform[1:p, p:] = -means.T / structure.cell_size
            within, noise = within - between, float(np.hypot(noise, error))

    values, vectors = np.linalg.eigh(within)
    errors = noise * (1 + (mean @ vectors) ** 2)
    weak = np.append([mass < size][:lead], values < floor * errors).astype(bool)
    values = np.maximum(values, floor * errors)
    stretch = np.sqrt(size / values)
    transform[lead:p] = (vectors * stretch).T @ transform[lead:p]
    doubts = np.append([gram.dense.deviation / size][:lead], errors / values)

    matrix = size * np.eye(p + cells)
    if gram.counts is not None:
        frame = np.vstack([np.zeros((p, cells)), structure.cell_size * np.eye(cells)])
        frame[0, structure.factors[0]] = 1
        matrix[0, 0] = 0
        matrix[p:] = 0
        matrix += frame @ counts @ frame.T
        lowered = 1 / (1 + _STUDENT * (gram.counts.deviation / np.diag(counts)) ** 2)
        lowered = np.minimum(lowered, 1 / (1 + _STUDENT * doubts[0] ** 2))
        weak = np.append(weak, np.diag(gram.counts.value) < floor * gram.counts.deviation)
    cautious = size * np.diag(np.append(1 / (1 + _STUDENT * doubts**2), np.zeros(cells)))
    if gram.counts is not None:
        cautious[0, 0] = 0
        cautious += frame @ _rescaled(counts, lowered, structure) @ frame.T
    leak = leak * float(np.mean(stretch**2)) if len(stretch) else leak
    doubt = float(np.sqrt(np.mean(doubts**2)))
    return Whitening(transform, size, matrix, cautious, weak, doubt, stretch, leak)


def _denoised(gram: Noisy) -> Array:
    """Noise pushes each pair of eigenvalues apart by its variance over their gap. Undo that."""
    values, vectors = np.linalg.eigh(gram.value)
    gaps, variance = values[:, None] - values, gram.deviation**2
    values = values - variance * (gaps / (gaps**2 + 2 * variance)).sum(axis=1)
    return (vectors * values) @ vectors.T


def _shares(gram: Gram, structure: Structure) -> Array:
    """The share of the units in each cell and each pair of cells.

    A table of two factors is drawn towards independence, as far as noise explains its departure.
    """
    assert gram.counts is not None
    counts = np.maximum(np.diag(gram.counts.value), gram.counts.deviation)
    totals = [counts[factor].sum() for factor in structure.factors]
    margin = counts / np.repeat(totals, [f.stop - f.start for f in structure.factors])
    shares, departures = np.diag(margin), np.zeros((len(margin), len(margin)))
    for first, second in combinations(structure.factors, 2):
        independent = np.outer(margin[first], margin[second])
        departure = gram.counts.value[first, second] / np.mean(totals) - independent
        for axis, part in enumerate([margin[first, None], margin[None, second]]):
            departure -= part * departure.sum(axis=axis, keepdims=True)
        # Only singular values that stand clear of the noise's are kept.
        left, values, right = np.linalg.svd(departure, full_matrices=False)
        edge = gram.crossing_deviation / np.mean(totals) * np.sqrt(departure.shape).sum()
        departure = left * np.sqrt(np.maximum(values**2 - (1.2 * edge) ** 2, 0)) @ right
        shares[first, second], departures[first, second] = independent, departure
    shares += np.triu(shares, 1).T
    departures += departures.T
    # No combination of cells may get a negative variance.
    least = np.linalg.eigvalsh(departures / np.sqrt(np.outer(margin, margin)))[0]
    return shares + departures / max(-least / (1 - _LEAST_VARIANCE), 1)


def _rescaled(counts: Array, factors: Array, structure: Structure) -> Array:
    """The counts, as if each cell's were ``factors`` times as large."""
    if len(structure.factors) == 1:
        return counts * factors
    # What is taken from a cell lengthens the intervals of its own contrasts, and of no others.
    margin = np.diag(counts)
    root = np.sqrt(margin)
    values, vectors = np.linalg.eigh(counts / np.outer(root, root))
    kept = values > 1e-9
    inverse = (vectors[:, kept] / values[kept]) @ vectors[:, kept].T + np.diag(1 / factors - 1)
    inner = np.linalg.inv(vectors[:, kept].T @ inverse @ vectors[:, kept])
    return np.outer(root, root) * (vectors[:, kept] @ inner @ vectors[:, kept].T)


def _level_means(
    sums: Noisy, counts: Array, mean: Array, structure: Structure
) -> tuple[Array, Array, Array, float]:
    """The dense features' regression on the cells, by empirical Bayes.

    Returns its coefficients, the part of the dense block that cells explain, each cell's
    remaining variance, and the error of that part.
    """
    margin, variance = np.diag(counts), sums.deviation**2
    shrunk, leak = np.empty_like(sums.value), np.empty(len(margin))
    hidden, error = np.zeros((len(mean), len(mean))), 0.0
    for factor in structure.factors:
        n = margin[factor, None]
        gaps = sums.value[factor] - n * mean
        gaps -= n * gaps.sum(axis=0) / n.sum()
        weight = float(np.sum(n**2))
        scatter = _denoised(Noisy(gaps.T @ gaps, variance * np.sqrt(2 * len(n))))
        spreads, axes = np.linalg.eigh(scatter)
        spreads = np.maximum(spreads - (len(n) - 1) * variance, 0) / weight
        kept = n**2 * spreads / (n**2 * spreads + variance)
        shrunk[factor] = (gaps @ axes * kept) @ axes.T
        left = spreads * (1 - kept)
        hidden += (axes * (n * left).sum(axis=0)) @ axes.T
        leak[factor] = left.mean(axis=1)
        unsure = 2 * len(n) * (variance / weight) ** 2 + 4 * spreads.mean() * variance / weight
        error = float(np.hypot(error, n.sum() * np.sqrt(unsure)))
    means = np.linalg.pinv(counts, 1e-3 / len(counts), hermitian=True) @ shrunk
    return means, shrunk.T @ means + hidden, leak, error
