"""Records in a basis, seen from a released estimate."""

from dataclasses import dataclass, replace

import numpy as np

from privinfer._design.records import Records
from privinfer._privacy.norms import squared_lengths
from privinfer._typing import Array

# A row beyond these is given no weight, so that no later product can overflow.
_LONGEST, _FARTHEST, _HEAVIEST = 1e40, 1e40, 1e12


@dataclass(frozen=True)
class View:
    """The public rule that turns records into rows.

    A row's features are z = ``features`` @ x. Its ``base`` is its linear predictor at
    ``coefficients``, or, given the ``unit`` of a response's own scale, that less the response
    and in that unit. A move Δ then adds z·Δ to the base.
    """

    features: Array
    coefficients: Array
    unit: float | None
    typical_weight: float

    @property
    def to_terms(self) -> Array:
        """The matrix that maps a move to a change in the coefficients."""
        return self.features.T * (self.unit or 1.0)

    @property
    def position(self) -> Array:
        """The shortest move from no coefficients to these."""
        size = np.abs(self.to_terms).max(axis=1)
        return np.linalg.lstsq(self.to_terms / size[:, None], self.coefficients / size, 1e-15)[0]

    def moved(self, move: Array) -> "View":
        return replace(self, coefficients=self.coefficients + self.to_terms @ move)

    def __call__(self, records: Records) -> "Rows":
        z, base = self.features @ records.x, self.coefficients @ records.x
        if records.offset is not None:
            base += records.offset
        if self.unit is not None:
            base = (base - records.y) / self.unit
        weight = np.minimum(records.weight / self.typical_weight, _HEAVIEST)
        squares = squared_lengths(z)
        blank = ~((squares < _LONGEST**2) & (np.abs(base) < _FARTHEST) & (weight > 0))
        if blank.any():
            z[:, blank] = squares[blank] = base[blank] = weight[blank] = 0
        return Rows(z, records.y, None, weight, records.starts, None, base, squares)


@dataclass(frozen=True)
class Rows(Records):
    """Records whose ``x`` holds features, with each row's base and squared Euclidean length."""

    base: Array = None  # type: ignore[assignment]
    squares: Array = None  # type: ignore[assignment]
