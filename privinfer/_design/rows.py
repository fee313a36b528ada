"""Rows as the mechanisms need them: in the public basis, each with its weight."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from privinfer._data.frames import Table
from privinfer._design import Design
from privinfer._design.basis import Basis
from privinfer._typing import Array, IntArray

_CACHED_VALUES = 2**16  # a block of this many numbers, with its temporaries, stays in cache


@dataclass(frozen=True)
class Rows:
    """Some rows. The last axis of every array runs over them."""

    z: Array
    y: Array
    weight: Array
    offset: Array | None

    def __len__(self) -> int:
        return len(self.y)

    def __getitem__(self, index: slice | IntArray) -> "Rows":
        z = self.z[:, index] if isinstance(index, slice) else self.z.take(index, 1, mode="wrap")
        offset = None if self.offset is None else self.offset[index]
        return Rows(z, self.y[index], self.weight[index], offset)

    def blocks(self, size: int | None = None) -> Iterator["Rows"]:
        size = size or block_size(len(self.z))
        return (self[start : start + size] for start in range(0, len(self), size))

    def predictor(self, theta: Array) -> Array:
        eta = (theta @ self.z.reshape(len(theta), -1)).reshape(self.y.shape)
        return eta if self.offset is None else eta + self.offset


def block_size(dimension: int) -> int:
    return max(_CACHED_VALUES // dimension, 2048)


@dataclass(frozen=True)
class Scaling:
    """The origin and unit in which a model on the response's scale is fitted.

    ``centre`` goes into the intercept. ``shift`` is taken off both the response and the offset,
    where it cancels: left in, it could swamp the residuals with rounding error.
    """

    centre: float = 0.0
    unit: float = 1.0
    shift: float = 0.0

    def response(self, y: Array) -> Array:
        return (y - (self.centre + self.shift)) / self.unit

    def offset(self, offset: Array) -> Array:
        return (offset - self.shift) / self.unit


@dataclass(frozen=True)
class Encoder:
    """The fixed public rule that turns each record into a row."""

    design: Design
    basis: Basis
    scaling: Scaling

    def __call__(self, table: Table) -> tuple[Rows, Array]:
        """The rows of ``table``, and the exact counts for the design's checks."""
        n, frame = len(table), self.basis.bounds.frame
        z, y, weight = np.empty((frame.shape[1], n)), np.empty(n), np.empty(n)
        offset = None if self.design.offset_range is None else np.empty(n)
        counts = np.zeros(len(self.design.checks))
        start = 0
        for chunk in table.chunks(self.design.variables, 2 * block_size(len(z))):
            encoded = self.design.encode(chunk)
            part = slice(start, start + len(encoded.y))
            features = self.basis.features @ encoded.x
            z[:, part] = features if len(features) == len(z) else frame.T @ features
            weight[part] = row_weights(self.basis.bounds.norm(features), encoded.usable)
            y[part] = self.scaling.response(encoded.y)
            if offset is not None and encoded.offset is not None:
                offset[part] = self.scaling.offset(encoded.offset)
            counts += encoded.counts
            start = part.stop
            _blank_outliers(z[:, part], weight[part])
        return Rows(z, y, weight, offset), counts


def row_weights(norms: Array, usable: np.ndarray) -> Array:
    """min(1, 1/norm²), which bounds a row's influence wherever it lies; 0 for unusable rows."""
    return usable / np.maximum(norms, 1) ** 2


def _blank_outliers(z: Array, weight: Array) -> None:
    """Zero the rows with no weight to speak of, so that no later sum can overflow."""
    if not weight.min() > 1e-12:
        blank = ~(weight > 1e-12)
        z[:, blank] = 0
        weight[blank] = 0
