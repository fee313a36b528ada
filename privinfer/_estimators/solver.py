"""Newton's method for a smooth, strongly convex objective, from its derivatives alone.

Near the tolerance, changes in the objective's value are lost in rounding, so none is computed.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from privinfer._typing import Array

# Far above what any input has been seen to need. They keep a broken loss from hanging a fit.
_MOST_STEPS = 2000
_MOST_TRIALS = 100

Derivatives = Callable[[Array], tuple[Array, Array]]


@dataclass(frozen=True)
class _Point:
    theta: Array
    gradient: Array
    hessian: Array

    @property
    def size(self) -> float:
        return float(np.linalg.norm(self.gradient))


def newton(derivatives: Derivatives, start: Array, tolerance: float) -> Array:
    """A point whose gradient is no longer than ``tolerance``. It never raises or warns."""
    point = best = _Point(start, *derivatives(start))
    for _ in range(_MOST_STEPS):
        if best.size <= tolerance:
            break
        point = _search(derivatives, point, best.size / 2)
        if point.size < best.size:
            best = point
    return best.theta


def _search(derivatives: Derivatives, origin: _Point, good_enough: float) -> _Point:
    """Move along Newton's direction until the slope has halved without changing sign.

    By convexity that lowers the objective by a fixed share of what is possible. A point whose
    gradient is under ``good_enough`` is taken wherever it lies: that can happen only so often.
    """
    direction = -np.linalg.solve(origin.hessian, origin.gradient)
    first_slope = origin.gradient @ direction
    low, high, length = 0.0, 1.0, 1.0
    for trial in range(_MOST_TRIALS):
        theta = origin.theta + length * direction
        point = _Point(theta, *derivatives(theta))
        slope = point.gradient @ direction
        if point.size <= good_enough or (slope <= 0 and (trial == 0 or slope >= first_slope / 2)):
            break
        low, high = (length, high) if slope < 0 else (low, length)
        guess = length - (slope - first_slope / 10) / (direction @ point.hessian @ direction)
        if low < guess < high and trial % 2 == 0:
            length = guess
        else:
            length = (low + high) / 2 if low > 0 else high / 4
    return point
