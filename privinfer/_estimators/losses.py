"""Convex losses, given by their first two derivatives in a row's base t.

The base is the linear predictor, or for a model on the response's scale, that less the response.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from privinfer._typing import Array

Window = tuple[Array | float, Array | float]

# A row whose curvature follows its mean is given room for this many times what it has now.
_ROOM = 2.0
_LARGEST_EXPONENT = 100.0


class ConvexLoss:
    """A loss whose curvature is at most ``smoothness``, or is held down by a window."""

    smoothness = 1.0
    lipschitz = 1.0  # the largest number that a slope is computed from, besides t and y

    def derivatives(self, t: Array, y: Array) -> tuple[Array, Array]:
        """New arrays of ℓ′ and ℓ″."""
        raise NotImplementedError

    def room(self, curvature: Array | float) -> Array | float:
        """The curvature to allow a row that has this much now. It is never less."""
        return self.smoothness

    def window(self, t: Array, room: Array) -> Window | None:
        """An interval on which ℓ″ ≤ ``room``, which holds t if it can. None is the whole line."""
        return None

    def smooth(self) -> "ConvexLoss":
        """A loss like this one that can be minimised."""
        return self

    def magnitude(self, y: Array) -> Array | float:
        """What rounding in a slope is in proportion to, besides the slope and ℓ″·t."""
        return self.lipschitz


class Logistic(ConvexLoss):
    smoothness = 0.25

    def derivatives(self, t: Array, y: Array) -> tuple[Array, Array]:
        mean = _sigmoid(t)
        return mean - y, mean * (1 - mean)

    def room(self, curvature: Array | float) -> Array | float:
        return np.minimum(_ROOM * curvature, self.smoothness)

    def window(self, t: Array, room: Array) -> Window | None:
        tight = room < self.smoothness
        if not tight.any():
            return None
        # p(1 − p) = room at p = 2·room/(1 + root), whose odds are 4·room/(1 + root)².
        root = np.sqrt(np.maximum(1 - 4 * room, 0))
        edge = np.log((1 + root) ** 2 / (4 * room))
        return np.where(tight & (t > 0), edge, -np.inf), np.where(tight & (t <= 0), -edge, np.inf)


@dataclass(frozen=True)
class Probit(ConvexLoss):
    fractional: bool

    def derivatives(self, t: Array, y: Array) -> tuple[Array, Array]:
        if self.fractional:
            (up, bend_up), (down, bend_down) = _hazard(t), _hazard(-t)
            return (1 - y) * down - y * up, (1 - y) * bend_down + y * bend_up
        sign = 2 * y - 1
        slope, curvature = _hazard(sign * t)
        return -sign * slope, curvature


class Poisson(ConvexLoss):
    smoothness = math.exp(_LARGEST_EXPONENT)

    def derivatives(self, t: Array, y: Array) -> tuple[Array, Array]:
        mean = np.exp(np.clip(t, -700, _LARGEST_EXPONENT))
        return mean - y, mean

    def room(self, curvature: Array | float) -> Array | float:
        return _ROOM * curvature

    def window(self, t: Array, room: Array) -> Window | None:
        return -np.inf, np.minimum(np.log(room), _LARGEST_EXPONENT)

    def magnitude(self, y: Array) -> Array | float:
        return y


class Squares(ConvexLoss):
    lipschitz = 0.0

    def derivatives(self, t: Array, y: Array) -> tuple[Array, Array]:
        return t.copy(), np.ones(t.shape)


@dataclass(frozen=True)
class Huber(ConvexLoss):
    """Half the squared residual, continued linearly beyond ``threshold``."""

    threshold: float
    lipschitz = 0.0

    def derivatives(self, t: Array, y: Array) -> tuple[Array, Array]:
        slope = np.clip(t, -self.threshold, self.threshold)
        return slope, (slope == t).astype(float)


@dataclass(frozen=True)
class SmoothedCheck(ConvexLoss):
    """The check loss of quantile ``q``, convolved with a logistic kernel."""

    q: float
    bandwidth: float

    @property
    def smoothness(self) -> float:  # type: ignore[override]
        return 0.25 / self.bandwidth

    def derivatives(self, t: Array, y: Array) -> tuple[Array, Array]:
        below = _sigmoid(t / self.bandwidth)
        return below - self.q, below * (1 - below) / self.bandwidth


@dataclass(frozen=True)
class WidenedCheck(SmoothedCheck):
    """For measuring only: the smoothed curvature, with the check loss's own slope."""

    discount: float = 1.0

    def derivatives(self, t: Array, y: Array) -> tuple[Array, Array]:
        return (t > 0) - self.q, self.discount * super().derivatives(t, y)[1]

    def smooth(self) -> ConvexLoss:
        return SmoothedCheck(self.q, self.bandwidth)


def _hazard(margin: Array) -> tuple[Array, Array]:
    """Minus the slope of −log Φ, and its curvature, which lies between 0 and 1."""
    margin = np.minimum(margin, 30)
    slope = math.sqrt(2 / math.pi) / special.erfcx(-margin / math.sqrt(2))
    return slope, np.where(margin < -1e4, 1.0, np.clip(slope * (slope + margin), 0, 1))


def _sigmoid(values: Array) -> Array:
    """The logistic function; NumPy's vectorised exp makes this faster than SciPy's expit."""
    odds = np.exp(np.minimum(-values, 700))
    odds += 1
    return np.reciprocal(odds, out=odds)
