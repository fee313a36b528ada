"""Objective perturbation, with output noise that covers the solver's tolerance."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import special

from privinfer._privacy.accounting import Grant
from privinfer._privacy.noise import Noise, snap
from privinfer._privacy.norms import GroupNorm
from privinfer._typing import Array

_OUTPUT_SHARE = 0.01
_ROUNDING = 2.0**-50
_SMALLEST_RIDGE = 1e-9  # of the largest possible curvature


class LossBounds(Protocol):
    """What privacy needs of a convex loss ℓ(η, y); derivatives are in η."""

    @property
    def lipschitz(self) -> float:
        """L, with |ℓ′| ≤ L."""

    @property
    def smoothness(self) -> float:
        """β, with 0 ≤ ℓ″ ≤ β."""

    @property
    def relief(self) -> float:
        """κ, which says that steep rows have little curvature. Zero is true of every loss.

        At every point some u in [0, 1] must give ℓ″ ≤ 4β·u·(1 − u) and |ℓ′| ≤ L·(1 − 8κu).
        """

    @property
    def reach(self) -> float:
        """A bound on ℓ(0, y) − inf ℓ(·, y), over L. It only sizes the solver's tolerance."""


@dataclass(frozen=True)
class RowBounds:
    """Every row z has a weight w ≤ 1 with w·norm(frame @ z)² ≤ 1.

    ``frame`` has orthonormal columns, so also w·‖z‖₂² ≤ ``radius_squared``. At most one
    feature in each of the norm's groups is not zero; the sandwich's accuracy rests on that.
    """

    frame: Array
    norm: GroupNorm

    @property
    def dimension(self) -> int:
        return int(self.frame.shape[1])

    @property
    def radius_squared(self) -> int:
        return len(self.norm.sizes)


@dataclass(frozen=True)
class Perturbation:
    """The public constants of one release."""

    rows: RowBounds
    centre: Array
    ridge: float
    gaussian: bool
    scale: float  # of the linear term
    tolerance: float  # on the Euclidean norm of the gradient
    output_scale: float

    def linear_terms(self, noise: Noise, count: int) -> Array:
        if self.gaussian:
            return self.scale * noise.normal((count, self.rows.dimension))
        return self.scale * self.rows.norm.sample(noise, count) @ self.rows.frame

    @property
    def linear_root(self) -> Array:
        """A matrix R such that the linear term has covariance R Rᵀ."""
        if self.gaussian:
            return self.scale * np.eye(self.rows.dimension)
        return self.scale * self.rows.frame.T * self.rows.norm.deviation

    def output_noise(self, noise: Noise) -> Array:
        """A draw with density proportional to exp(−‖v‖₂ / output_scale)."""
        direction = noise.normal(self.rows.dimension)
        length = noise.exponential(self.rows.dimension).sum()
        return self.output_scale * length * direction / np.linalg.norm(direction)

    @property
    def output_deviation(self) -> float:
        return self.output_scale * math.sqrt(self.rows.dimension + 1)


def calibrate(
    loss: LossBounds,
    rows: RowBounds,
    n: int,
    centre: Array,
    epsilon: float,
    delta: float,
    jacobian_share: float,
    precision: float,
) -> Perturbation:
    """Choose the ridge, the noise and the tolerance from public values.

    ``jacobian_share`` of ε pays for the ridge being small. The ridge is then raised, if need be,
    until the output noise is under ``precision`` or a fifth of the linear term's least effect.
    """
    epsilon_output = _OUTPUT_SHARE * epsilon
    epsilon_exact = epsilon - epsilon_output
    epsilon_jacobian = jacobian_share * epsilon_exact
    radius, dimension = math.sqrt(rows.radius_squared), rows.dimension
    if delta > 0:
        ratio = _gaussian_ratio(epsilon_exact - epsilon_jacobian, delta)
        scale = deviation = loss.lipschitz * radius / ratio
    else:
        scale = 2 * loss.lipschitz / _linear_epsilon(epsilon_exact, epsilon_jacobian, loss.relief)
        deviation = scale * float(rows.norm.deviation.max())

    curvature = n * loss.smoothness
    ridge = max(
        loss.smoothness * rows.radius_squared / epsilon_jacobian, _SMALLEST_RIDGE * curvature
    )
    allowed = (precision + 0.2 * deviation / curvature) / math.sqrt(dimension + 1)
    while True:
        tolerance = _tolerance(loss, radius, n, centre, ridge, deviation * math.sqrt(dimension))
        output_scale = 2 * tolerance / ridge / epsilon_output
        if output_scale <= allowed or ridge >= curvature:
            return Perturbation(rows, centre, ridge, delta > 0, scale, tolerance, output_scale)
        ridge *= 1.5


def perturbed_minimiser(
    minimise: Callable[[Array], Array], perturbation: Perturbation, grant: Grant
) -> Array:
    """Release argmin Σ w·ℓ(zᵀθ, y) + (ridge/2)·‖θ − centre‖² + bᵀθ for a random b.

    ``minimise(b)`` must return a point whose gradient is within the tolerance, and
    ``perturbation`` must come from ``calibrate`` at the grant's ε and δ.

    Sensitivity: replacing a row moves the b behind a given output by at most 2L in the rows'
    norm (2Lr in length), and its Jacobian by a factor of at most 1 + βr²/ridge. The loss's
    ``relief`` says how far one row can do both. The solver's error, at most tolerance/ridge in
    length, moves by at most twice that.
    Cost: ``grant.epsilon`` and ``grant.delta``.
    """
    kind = "Gaussian" if perturbation.gaussian else "K-norm"
    noise = grant.spend(f"objective perturbation ({kind})")
    solution = minimise(perturbation.linear_terms(noise, 1)[0])
    return snap(solution + perturbation.output_noise(noise), perturbation.output_scale)


def _linear_epsilon(epsilon: float, jacobian: float, relief: float) -> float:
    """The e that solves e + max(jacobian − relief·e, 0)² / jacobian = ε."""
    if jacobian <= relief * epsilon:
        return epsilon
    slope, spare = 1 - 2 * relief, epsilon - jacobian
    return 2 * spare / (slope + math.sqrt(slope**2 + 4 * relief**2 * spare / jacobian))


def _gaussian_ratio(epsilon: float, delta: float) -> float:
    """The μ = Lr/σ that solves 2μ² + 2μ·Φ⁻¹(1 − δ/4) = ε."""
    tail = -float(special.ndtri(delta / 4))
    return epsilon / (math.sqrt(tail**2 + 2 * epsilon) + tail)


def _tolerance(
    loss: LossBounds, radius: float, n: int, centre: Array, ridge: float, linear_size: float
) -> float:
    """A gradient norm that rounding lets the solver reach on any rows.

    It covers the error of summing n terms, and the change that one unit in the last place makes
    at the farthest minimiser. That distance follows from the objective being no higher there
    than at the centre.
    """
    linear_limit = 50 * linear_size
    start = float(np.linalg.norm(centre))
    excess = n * loss.lipschitz * (loss.reach + radius * start)
    farthest = start + math.sqrt(2 * excess / ridge) + 2 * linear_limit / ridge
    slopes = n * radius * loss.lipschitz + linear_limit
    return _ROUNDING * (64 * slopes + (n * loss.smoothness * radius**2 + ridge) * farthest)
