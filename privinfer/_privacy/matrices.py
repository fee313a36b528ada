"""A noisy weighted Gram matrix of bounded rows."""

from dataclasses import dataclass

import numpy as np

from privinfer._privacy.accounting import Grant
from privinfer._privacy.norms import GroupNorm
from privinfer._privacy.objective import RowBounds
from privinfer._privacy.sums import noisy_sums
from privinfer._typing import Array, IntArray


@dataclass(frozen=True)
class NoisyMatrix:
    value: Array
    _frame: Array
    _variance: Array  # of each entry of frame·value·frameᵀ

    def deviation(self, vectors: Array) -> Array:
        """The standard deviation of the noise in vᵀ·value·v, for each column v."""
        squares = (self._frame @ vectors) ** 2
        doubled = 2 * self._variance - np.diag(np.diag(self._variance))
        return np.sqrt((squares * (doubled @ squares)).sum(axis=0))


def noisy_gram(gram: Array, largest: float, rows: RowBounds, grant: Grant) -> NoisyMatrix:
    """Release Σ c·w·zzᵀ, where each row's c lies between 0 and ``largest``.

    Sensitivity: see ``gram_entries``.
    Cost: ``grant.epsilon``.
    """
    left, right, sensitivity, norm = gram_entries(rows.norm)
    sensitivity = largest * sensitivity
    noisy = noisy_sums((rows.frame @ gram @ rows.frame.T)[left, right], sensitivity, grant, norm)
    value, variance = np.zeros((2, rows.norm.dimension, rows.norm.dimension))
    value[left, right] = value[right, left] = noisy
    deviation = sensitivity * norm.deviation / grant.epsilon
    variance[left, right] = variance[right, left] = deviation**2
    return NoisyMatrix(rows.frame.T @ value @ rows.frame, rows.frame, variance)


def gram_entries(norm: GroupNorm) -> tuple[IntArray, IntArray, Array, GroupNorm]:
    """Which entries of Σ wφφᵀ to release, their sensitivities, and the norm these are in.

    The entries that pair two groups of features form a group. A row adds at most w‖φ‖² ≤ 1 to its
    ℓ₁ norm, so replacing the row moves it by at most 2, or by 1 if it is a single square. Within a
    group of indicators only the squares are released, as the other products are zero.
    """
    groups = np.split(np.arange(norm.dimension), norm.starts[1:])
    left, right, sensitivity = [], [], []
    for number, group in enumerate(groups):
        left.append(group)
        right.append(group)
        sensitivity.append(1.0 if len(group) == 1 else 2.0)
        for other in groups[:number]:
            left.append(np.repeat(group, len(other)))
            right.append(np.tile(other, len(group)))
            sensitivity.append(2.0)
    sizes = [len(entries) for entries in left]
    return (
        np.concatenate(left),
        np.concatenate(right),
        np.repeat(sensitivity, sizes),
        GroupNorm(sizes),
    )
