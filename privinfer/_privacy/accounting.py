"""The accounts of one fit: a mechanism gets noise only by using up a recorded grant."""

import math
from dataclasses import dataclass

import numpy as np

from privinfer._privacy.noise import Noise

_ROUNDING = 1 + 1e-12


@dataclass(frozen=True)
class Release:
    """One use of a mechanism: what it released, and at what cost."""

    name: str
    mechanism: str
    epsilon: float
    delta: float = 0.0


class Accountant:
    """Divides the (ε, δ) of one fit among its mechanisms, by basic composition."""

    def __init__(self, epsilon: float, delta: float = 0.0, seed: int | None = None) -> None:
        self.epsilon = epsilon
        self.delta = delta
        self.releases: list[Release] = []
        self._noise = Noise.from_seed(seed)

    @property
    def remaining(self) -> float:
        return self.epsilon - math.fsum(release.epsilon for release in self.releases)

    def grant(self, name: str, epsilon: float, delta: float = 0.0) -> "Grant":
        return Grant(self, name, epsilon, delta)

    def generator(self) -> np.random.Generator:
        """Free randomness for splitting and simulation, never for released noise."""
        return self._noise.generator()

    def _charge(self, release: Release) -> Noise:
        releases = [*self.releases, release]
        if not (
            release.epsilon > 0
            and release.delta >= 0
            and math.fsum(r.epsilon for r in releases) <= self.epsilon * _ROUNDING
            and math.fsum(r.delta for r in releases) <= self.delta * _ROUNDING
        ):
            raise AssertionError(f"{release.name} does not fit in the budget of this fit")
        self.releases = releases
        return self._noise


@dataclass(frozen=True)
class Grant:
    """A share of the budget that is handed to one mechanism."""

    accountant: Accountant
    name: str
    epsilon: float
    delta: float = 0.0

    def spend(self, mechanism: str) -> Noise:
        """Record the cost and return the noise source. Every call is charged."""
        return self.accountant._charge(Release(self.name, mechanism, self.epsilon, self.delta))
