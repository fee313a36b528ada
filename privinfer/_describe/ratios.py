"""A ratio of noisy sums, as every share, mean and variance is, and its interval."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from privinfer._typing import Array

# How far an error is stretched, as a share of the most that an interval allows it alone.
STRAINS = np.sin(np.linspace(0, math.pi / 2, 13))
_FEWEST_UNITS = 1.5  # one unit says nothing of how units vary


class Interval(NamedTuple):
    estimate: float  # NaN if the group is too small to resolve
    low: float
    high: float

    def within(self, low: float, high: float) -> "Interval":
        return Interval(*map(float, np.clip(self, low, high)))


UNRESOLVED = Interval(math.nan, -math.inf, math.inf)


class Sampling(NamedTuple):
    """How a sum varies between samples, next to one over unweighted and independent rows."""

    effect: float = 1.0  # on the variance of this ratio
    units: float = 1.0  # the effective number of units, for each whole in the histogram
    bias: float = 0.0  # what a cap on weights may do, in standard deviations of a row


@dataclass(frozen=True)
class Ratio:
    """Σ coefficients·cells / Σ cells, where each cell has independent noise."""

    estimate: float
    total: float
    residuals: Array  # the coefficients of the noisy cells, less the estimate
    deviation: float
    kurtosis: float
    # A row's variance, were the truth the estimate plus d, is this polynomial in d.
    variance: tuple[float, float, float]
    doubt: float = 0.0  # a further variance of the sum
    # For each tail, how far its hidden cells may lower and raise the sum, at each of STRAINS.
    gaps: tuple[Array, ...] = ()

    def error(self, sampling: Sampling) -> float:
        """The variance of the estimate."""
        noise = self.deviation**2 * (self.residuals @ self.residuals)
        return float(noise + sampling.effect * self.total * self.variance[0]) / self.total**2

    def interval(self, sampling: Sampling, alpha: float) -> Interval:
        """The values that a score test does not reject, as in Fieller's and Wilson's intervals."""
        total, residuals, units = self.total, self.residuals, self.total * sampling.units
        if not units >= _FEWEST_UNITS:
            return UNRESOLVED
        squares, normal = residuals @ residuals, -special.ndtri(alpha / 2)
        noise = self.deviation**2 * np.array([squares, -2 * residuals.sum(), len(residuals)])
        student = (special.stdtrit(units - 1, alpha / 2) / normal) ** 2 * units / (units - 1)
        variance = noise + student * sampling.effect * total * np.array(self.variance)
        peaked = self.deviation**4 * (residuals**4).sum() / max(variance[0] ** 2, 1e-300)
        constant, slope, curve = critical(alpha, self.kurtosis * peaked) ** 2 * variance
        room = total**2 - curve
        if not room > 0:
            return UNRESOLVED
        constant += (sampling.bias * total) ** 2 * self.variance[0] + normal**2 * self.doubt
        root = math.sqrt(slope**2 + 4 * room * constant)
        halves = np.array([root - slope, root + slope]) / (2 * room)
        below, above = _profiled(halves, [gaps / math.sqrt(room) for gaps in self.gaps])
        return Interval(self.estimate, self.estimate - below, self.estimate + above)


def _profiled(halves: Array, gaps: list[Array]) -> Array:
    """The farthest that errors can add up to, if their squared strains add up to at most 1."""
    reached, used = np.zeros((2, 1)), np.zeros(1)
    for each in gaps:
        reached = (reached[:, :, None] + each[:, None]).reshape(2, -1)
        used = np.add.outer(used, STRAINS**2).ravel()
    return (reached[:, used <= 1] + np.outer(halves, np.sqrt(1 - used[used <= 1]))).max(axis=1)


def critical(alpha: float, kurtosis: float) -> float:
    """The two-sided quantile, in deviations, of a sum that is between normal and Laplace."""
    normal, laplace = -float(special.ndtri(alpha / 2)), -math.log(alpha) / math.sqrt(2)
    return normal + max(laplace - normal, 0) * min(kurtosis / 3, 1) ** 0.7


def share(cells: Array, chosen: int, deviation: float, kurtosis: float) -> Ratio:
    total = float(cells.sum())
    p = cells[chosen] / total if total > 0 else 0.0
    residuals, inside = (np.arange(len(cells)) == chosen) - p, min(max(p, 0), 1)
    variance = inside * (1 - inside), 1 - 2 * inside, -1.0
    return Ratio(p, total, residuals, deviation, kurtosis, variance)


def count(value: float, deviation: float, kurtosis: float, alpha: float) -> Interval:
    """A count is a fact about these rows, so its interval is for the noise alone."""
    reach = critical(alpha, kurtosis) * deviation
    return Interval(value, value - reach, value + reach)
