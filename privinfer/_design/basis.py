"""A well-conditioned basis for the design, made from the declared domain alone.

The basis affects accuracy only. Privacy rests on the row weights, which hold for any basis.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from privinfer._privacy.norms import GroupNorm
from privinfer._privacy.objective import RowBounds
from privinfer._typing import Array

if TYPE_CHECKING:
    from privinfer._design import Reference

# Weaker correlations on the reference sample are chance, and removing them costs range.
_CORRELATED = 0.15


@dataclass(frozen=True)
class Basis:
    """Maps a design row x to features φ = features @ x, and those to z = frameᵀ φ.

    Features are bounded by 1 in ``bounds.norm`` on the domain. A factor with three or more
    levels gives a group of indicators, so there can be more features than terms.
    """

    features: Array
    bounds: RowBounds
    constant: Array | None  # coefficients of the terms that predict 1, if any do

    @property
    def to_terms(self) -> Array:
        """The matrix that maps coefficients of z to coefficients of the terms."""
        return self.features.T @ self.bounds.frame

    def predicting(self, value: float) -> Array:
        """Coefficients of z that predict ``value`` for every row, or zeros if none do."""
        if self.constant is None:
            return np.zeros(self.bounds.dimension)
        return np.linalg.solve(self.to_terms, value * self.constant)


def public_basis(reference: "Reference") -> Basis:
    span = _Span(reference.x)
    constant = _constant(reference.x, span)
    groups, replaced = _indicator_groups(reference, span)
    if constant is not None:
        # Centred, one of the terms that make up the constant would add nothing.
        parts = np.abs(constant) * np.abs(reference.x).max(axis=1)
        parts[replaced] = 0
        replaced += [int(parts.argmax())] if parts.max() > 1e-6 else []
    dense = _decorrelate(np.delete(np.eye(len(reference.x)), replaced, 0), reference.x, constant)
    if constant is not None and _rank([*groups, dense], reference.x) < len(reference.x):
        dense = np.vstack([constant, dense])
    if groups and _rank([*groups, dense], reference.x) < len(reference.x):
        groups, dense = [], _decorrelate(np.eye(len(reference.x)), reference.x, None)

    features = np.vstack([dense, *groups])
    norm = GroupNorm([1] * len(dense) + [len(group) for group in groups])
    frame = np.eye(len(features))
    if len(features) > len(reference.x):
        values = features @ reference.x
        frame = np.linalg.eigh(values @ values.T)[1][:, -len(reference.x) :]
    return Basis(features, RowBounds(frame, norm), constant)


class _Span:
    """The functions on the reference sample that the terms can express."""

    def __init__(self, x: Array) -> None:
        self._size = np.abs(x).max(axis=1)
        self._q, self._r = np.linalg.qr(x.T / self._size)

    def coefficients(self, targets: Array) -> Array | None:
        """The matrix M with M @ x = targets, if there is one."""
        projection = targets @ self._q
        if np.abs(targets - projection @ self._q.T).max() > 1e-7:
            return None
        exact = np.linalg.solve(self._r, projection.T).T
        exact[np.abs(exact) < 1e-12] = 0
        return exact / self._size


def _constant(x: Array, span: _Span) -> Array | None:
    intercept = (x == 1).all(axis=1)
    if intercept.any():
        return intercept.astype(float)
    found = span.coefficients(np.ones((1, x.shape[1])))
    return None if found is None else found[0]


def _indicator_groups(reference: "Reference", span: _Span) -> tuple[list[Array], list[int]]:
    """Features that are zero outside one cell each, and the terms that they stand for."""
    groups: list[Array] = []
    columns: list[int] = []
    for cells in reference.cells:
        indicators = (cells.codes == np.arange(cells.count)[:, None]).astype(float)
        others = cells.others
        padded = np.vstack([others, np.ones(others.shape[1])])
        unit = np.eye(len(padded))
        centre = unit[-1] if span.coefficients(indicators) is not None else None
        varying = _decorrelate(unit[:-1], padded, centre) @ padded
        found = [span.coefficients(indicators * part) for part in varying if centre is not None]
        if len(found) < len(others):
            plain = _decorrelate(unit[:-1], padded, None) @ padded
            found = [span.coefficients(indicators * part) for part in plain]
        if all(group is not None for group in found):
            groups += [group for group in found if group is not None]
            columns += list(cells.columns)
    return groups, columns


def _decorrelate(rows: Array, x: Array, constant: Array | None) -> Array:
    """Gram–Schmidt on the functions ``rows @ x``, scaled to a largest size of 1.

    With a ``constant``, each is centred on its midrange. A function that is constant is dropped.
    """
    kept = np.zeros((len(rows), len(x)))
    values = np.zeros((len(rows), x.shape[1]))
    count = 0
    for original in rows:
        row = original / np.abs(original @ x).max()
        if constant is not None:
            row = row - (row @ x).mean() * constant
        value = row @ x
        for _ in range(20):
            overlap = values[:count] @ value
            overlap[np.abs(overlap) <= _CORRELATED * np.linalg.norm(value)] = 0
            if not overlap.any():
                break
            strongest = np.flatnonzero(overlap)
            step = np.linalg.lstsq(values[strongest].T, value, rcond=None)[0]
            row, value = row - step @ kept[strongest], value - step @ values[strongest]
        if np.abs(value).max() > 1e-13:
            length = np.linalg.norm(value)
            kept[count], values[count] = row / length, value / length
            count += 1
    kept, values = kept[:count], values[:count]
    if constant is not None:
        middle = (values.max(axis=1, keepdims=True) + values.min(axis=1, keepdims=True)) / 2
        kept, values = kept - middle * constant, values - middle
    return kept / np.abs(values).max(axis=1, keepdims=True)


def _rank(blocks: list[Array], x: Array) -> int:
    values = np.vstack(blocks) @ x
    return int(np.linalg.matrix_rank(values @ values.T, hermitian=True)) if len(values) else 0
