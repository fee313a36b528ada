"""Convex losses ℓ(η, y), given by their first two derivatives in the predictor η."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import special

from privinfer._privacy.objective import LossBounds
from privinfer._typing import Array


class ConvexLoss(LossBounds, Protocol):
    @property
    def stiffness(self) -> float:
        """A guess at β over the average ℓ″. It only steers how the budget is divided."""

    @property
    def varies(self) -> bool:
        """Whether ℓ″ follows the predicted mean, and so may be far below β for every row."""

    @property
    def binary(self) -> bool:
        """Whether it is the likelihood of an event, so that ℓ′² is about ℓ″ on average."""

    def derivatives(self, eta: Array, y: Array) -> tuple[Array, Array]:
        """New arrays of ℓ′ and ℓ″."""


@dataclass(frozen=True)
class Logistic:
    reach: float
    lipschitz = 1.0
    smoothness = 0.25
    relief = 0.125  # with u = 1 − |ℓ′|
    stiffness = 1.5
    varies = binary = True

    def derivatives(self, eta: Array, y: Array) -> tuple[Array, Array]:
        mean = _sigmoid(eta)
        return mean - y, mean * (1 - mean)


@dataclass(frozen=True)
class Probit:
    """The probit likelihood, continued linearly once its slope reaches ``lipschitz``."""

    lipschitz: float
    reach: float
    smoothness = 1.0
    relief = 0.0
    stiffness = 2.0
    varies = binary = True

    def derivatives(self, eta: Array, y: Array) -> tuple[Array, Array]:
        sign = 2 * y - 1
        margin = np.clip(sign * eta, -self.lipschitz, 30)
        slope = math.sqrt(2 / math.pi) / special.erfcx(-margin / math.sqrt(2))
        curvature = np.clip(slope * (slope + margin), 0, 1) * (slope < self.lipschitz)
        return -sign * np.minimum(slope, self.lipschitz), curvature


@dataclass(frozen=True)
class Poisson:
    """exp(η) − yη for 0 ≤ y ≤ ``largest``, continued linearly once the mean passes that."""

    largest: float
    reach: float
    relief = 0.0
    stiffness = 6.0
    varies = True
    binary = False

    @property
    def lipschitz(self) -> float:
        return self.largest

    @property
    def smoothness(self) -> float:
        return self.largest

    def derivatives(self, eta: Array, y: Array) -> tuple[Array, Array]:
        cut = math.log(self.largest)
        mean = np.minimum(np.exp(np.clip(eta, -700, cut)), self.largest)
        return mean - y, mean * (eta < cut)


@dataclass(frozen=True)
class Huber:
    """Half the squared residual, continued linearly beyond ``lipschitz``."""

    lipschitz: float
    smoothness = 1.0
    relief = 0.0
    stiffness = 1.0
    reach = 1.0
    varies = binary = False

    def derivatives(self, eta: Array, y: Array) -> tuple[Array, Array]:
        residual = eta - y
        slope = np.clip(residual, -self.lipschitz, self.lipschitz)
        return slope, (slope == residual).astype(float)


@dataclass(frozen=True)
class SmoothedCheck:
    """The check loss of quantile ``q``, convolved with a logistic kernel."""

    q: float
    bandwidth: float
    stiffness: float = 1.0
    reach = 1.0
    varies = binary = False

    @property
    def lipschitz(self) -> float:
        return max(self.q, 1 - self.q)

    @property
    def smoothness(self) -> float:
        return 0.25 / self.bandwidth

    @property
    def relief(self) -> float:
        return 0.125 / self.lipschitz  # with u the smaller of `below` and 1 − `below`

    def derivatives(self, eta: Array, y: Array) -> tuple[Array, Array]:
        below = _sigmoid((eta - y) / self.bandwidth)
        return below - self.q, below * (1 - below) / self.bandwidth


@dataclass(frozen=True)
class WidenedCheck(SmoothedCheck):
    """For standard errors only: the smoothed curvature, with the check loss's own slope."""

    discount: float = 1.0  # at most 1, so that β still holds

    def derivatives(self, eta: Array, y: Array) -> tuple[Array, Array]:
        return (eta > y) - self.q, self.discount * super().derivatives(eta, y)[1]


def _sigmoid(values: Array) -> Array:
    """The logistic function; NumPy's vectorised exp makes this faster than SciPy's expit."""
    odds = np.exp(np.minimum(-values, 700))
    odds += 1
    return np.reciprocal(odds, out=odds)
