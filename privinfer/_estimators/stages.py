"""The sequence of private fits that leads to an estimate."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from privinfer._design.rows import Rows
from privinfer._design.sources import Source
from privinfer._estimators.losses import ConvexLoss
from privinfer._estimators.solver import newton
from privinfer._privacy.accounting import Accountant, Grant
from privinfer._privacy.objective import Perturbation, RowBounds, calibrate, perturbed_minimiser
from privinfer._typing import Array


@dataclass(frozen=True)
class Estimate:
    """Released coefficients in the public basis, and the public constants that made them."""

    theta: Array
    loss: ConvexLoss
    perturbation: Perturbation

    @property
    def pull(self) -> Array:
        """The ridge's gradient at the estimate: a known part of the error."""
        return self.perturbation.ridge * (self.theta - self.perturbation.centre)


class Stages:
    """Spends the estimate's (ε, δ) on pilots and a final fit, each centred on the one before."""

    def __init__(
        self,
        source: Source,
        bounds: RowBounds,
        start: Array,
        accountant: Accountant,
        epsilon: float,
        announce: Callable[[str], None],
    ) -> None:
        self.source = source
        self.bounds = bounds
        self.theta = start
        self.epsilon = epsilon
        self._accountant = accountant
        self._announce = announce
        self._cold = True
        self._share_left = 1.0
        self._delta_left = accountant.delta

    @property
    def noise_per_slope(self) -> float:
        """About the standard deviation of the final linear term, for a loss with L = 1."""
        return 2.5 * float(self.bounds.norm.deviation.max()) / self.epsilon

    def pilot_share(self, loss: ConvexLoss) -> float:
        """The share of ε for pilots, which matter less as the rows outweigh the ridge."""
        return min(max(8 * math.sqrt(self._crowding(loss, self.epsilon)), 0.04), 0.25)

    def grant(self, name: str, share: float, delta: float = 0.0) -> Grant:
        self._share_left -= share
        self._delta_left -= delta
        return self._accountant.grant(name, share * self.epsilon, delta)

    def pilot(self, loss: ConvexLoss, share: float) -> None:
        grant = self.grant("pilot estimate", share, share * self._accountant.delta)
        self._fit(loss, grant, jacobian_limit=0.5, precision=0.1)

    def finish(self, loss: ConvexLoss) -> Estimate:
        grant = self.grant("estimate", self._share_left, self._delta_left)
        return self._fit(loss, grant, jacobian_limit=0.25, precision=0.003)

    def _crowding(self, loss: ConvexLoss, epsilon: float) -> float:
        """The ridge that all of ``epsilon`` would buy, over the rows' likely curvature."""
        return loss.stiffness * self.bounds.radius_squared / (self.source.n * epsilon)

    def _fit(
        self, loss: ConvexLoss, grant: Grant, jacobian_limit: float, precision: float
    ) -> Estimate:
        """``precision`` is the output noise allowed, in standard errors at their largest."""
        self._announce(grant.name)
        n = self.source.n
        wanted = (40 * self.bounds.dimension * self._crowding(loss, grant.epsilon)) ** (2 / 3)
        share = min(max(wanted, 0.02, 0 if grant.delta else loss.relief), jacobian_limit)
        precision *= loss.lipschitz / loss.smoothness / math.sqrt(n * max(self.epsilon, 1))
        perturbation = calibrate(
            loss, self.bounds, n, self.theta, grant.epsilon, grant.delta, share, precision
        )
        solve = partial(minimise, self.source, loss, perturbation, cold=self._cold)
        self.theta, self._cold = perturbed_minimiser(solve, perturbation, grant), False
        return Estimate(self.theta, loss, perturbation)


def minimise(
    source: Source, loss: ConvexLoss, perturbation: Perturbation, linear: Array, cold: bool = False
) -> Array:
    """The minimiser of the perturbed objective, to the perturbation's tolerance.

    From a ``cold`` start, the first steps are taken on a sample of the rows.
    """
    ridge, start = perturbation.ridge, perturbation.centre

    def penalised(theta: Array, gradient: Array, hessian: Array) -> tuple[Array, Array]:
        pull = ridge * (theta - perturbation.centre)
        return gradient + pull + linear, hessian + ridge * np.eye(len(theta))

    def exact(theta: Array) -> tuple[Array, Array]:
        return penalised(theta, *source.total(partial(_derivative_sums, loss, theta)))

    if cold and (sample := source.glimpse()) is not None:

        def rough(theta: Array) -> tuple[Array, Array]:
            sums = _derivative_sums(loss, theta, sample, 0)
            return penalised(theta, *(part * (source.n / len(sample)) for part in sums))

        start = newton(rough, start, 1e6 * perturbation.tolerance)
    # Half of the tolerance is left for rounding in the gradient itself.
    return newton(exact, start, perturbation.tolerance / 2)


def _derivative_sums(loss: ConvexLoss, theta: Array, rows: Rows, _: int) -> tuple[Array, Array]:
    gradients, hessian = [], np.zeros((len(theta), len(theta)))
    for block in rows.blocks():
        slope, curvature = loss.derivatives(block.predictor(theta), block.y)
        gradients.append(block.z @ (slope * block.weight))
        hessian += (block.z * (curvature * block.weight)) @ block.z.T
    # Along a contiguous axis NumPy adds pairwise, which keeps rounding within the tolerance.
    return np.stack(gradients, axis=1).sum(axis=1), hessian
