"""What BLBvar and BLBquant release. Neither object holds a row or a seed."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from privinfer._arguments import check_alpha
from privinfer._errors import ArgumentError
from privinfer.blb._resampling import NORMS


@dataclass(frozen=True, kw_only=True)
class _Released:
    epsilon: float
    nobs: int
    subsets: int
    resamples: int
    seeded: bool


@dataclass(frozen=True, kw_only=True)
class Variance(_Released):
    """The result of `blb_var`.

    Attributes
    ----------
    variance : float
        n times the private estimator's mean squared error, summed over its coordinates.
    epsilon : float
        What this release cost. The estimate's own cost is not included.
    nobs, subsets, resamples : int
        The number of rows, of subsets, and of resamples of each subset.
    seeded : bool
        Whether ``seed`` was given, which makes the result unfit for release.
    """

    variance: float

    @property
    def std_error(self) -> float:
        """The root mean squared error of the private estimator."""
        return math.sqrt(self.variance / self.nobs)

    def interval(self, estimate: ArrayLike, alpha: float = 0.05) -> tuple[Any, Any]:
        """The ends of the normal interval at level 1 − α about your private ``estimate``.

        For a vector each coordinate gets the error of the whole, which is conservative.
        """
        return _ends(estimate, -float(special.ndtri(check_alpha(alpha) / 2)) * self.std_error)


@dataclass(frozen=True, kw_only=True)
class ConfidenceSet(_Released):
    """The result of `blb_quant`: a set to be centred at your private estimate.

    Attributes
    ----------
    radius : float
        The half-width of the interval or box, or the radius of the ball, in the estimator's
        units. It is infinite when none of the candidates was large enough.
    sets : {"interval", "ball", "box"}
        The shape.
    alpha : float
        The set is meant to hold the truth with probability 1 − α.
    epsilon, nobs, subsets, resamples, seeded
        As in `Variance`.
    """

    radius: float
    sets: str
    alpha: float

    def interval(self, estimate: ArrayLike) -> tuple[Any, Any]:
        """The lowest and highest value of each coordinate in the set about ``estimate``."""
        return _ends(estimate, self.radius)

    def contains(self, estimate: ArrayLike, value: ArrayLike) -> bool:
        """Whether ``value`` lies in the set about your private ``estimate``."""
        centre, point = (np.array(v, dtype=float, ndmin=1) for v in (estimate, value))
        if centre.ndim != 1 or centre.shape != point.shape:
            raise ArgumentError("estimate and value must be numbers, or vectors of one length.")
        return bool(NORMS[self.sets]((point - centre)[None])[0] <= self.radius)


def _ends(estimate: ArrayLike, half_width: float) -> tuple[Any, Any]:
    low, high = np.subtract(estimate, half_width), np.add(estimate, half_width)
    return (float(low), float(high)) if np.ndim(low) == 0 else (low, high)
