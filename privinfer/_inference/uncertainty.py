"""The error of an estimate, to first order.

At the estimate the perturbed gradient is zero, so its error is −H⁻¹(G + b + pull), with G the
rows' gradient at the truth, b the mechanism's linear term and ``pull`` the ridge's gradient.
H has no ridge in it: counting on the ridge to shrink b undercovers where H is small.
Both methods estimate H and the spread of G, and then simulate this.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from privinfer._estimators.losses import ConvexLoss
from privinfer._estimators.stages import Estimate
from privinfer._privacy.noise import Noise
from privinfer._typing import Array, BoolArray

RATIO_RANGE = (-0.2, 0.15)  # of log(half-width / (z·SE)), so that z and p tell one story
_VALUES_AT_ONCE = 2**17
_MOST_DRAWS = 50_000


@dataclass(frozen=True)
class Question:
    """What a method is asked. Everything here is public or already released."""

    estimate: Estimate
    loss: ConvexLoss  # whose derivatives give H and G
    targets: Array  # one row of weights on the coefficients for each row of the table
    n: int
    alpha: float

    @property
    def critical(self) -> float:
        return -float(special.ndtri(self.alpha / 2))

    @property
    def output_variance(self) -> Array:
        return self.estimate.perturbation.output_deviation**2 * (self.targets**2).sum(axis=1)

    def privacy_variance(self, influence: Array) -> Array:
        """The mean square of the error without G. ``influence`` is targets·H⁻¹, or a stack."""
        linear = ((influence @ self.estimate.perturbation.linear_root) ** 2).sum(axis=-1)
        return linear + (influence @ self.estimate.pull) ** 2 + self.output_variance


@dataclass(frozen=True)
class Uncertainty:
    """A method's answer, for each row of the table."""

    std_error: Array
    half_width: Array
    unresolved: BoolArray
    covariance: Array | None = None
    settings: dict[str, int] = field(default_factory=dict)


def simulate(
    question: Question, influence: Array, variance: Array, generator: np.random.Generator
) -> tuple[Array, Array]:
    """The root mean square of the error, and the 1 − α quantile of its size.

    ``variance`` is the part of the error's variance that is due to G, with shape (..., targets).
    """
    # The normal draws are evenly spread, so fewer will do where b is a small part of the error.
    scale = question.estimate.perturbation.scale
    linear_size = np.abs(question.estimate.perturbation.linear_root).max()
    in_tail = 20 if linear_size < 0.03 * question.loss.lipschitz * math.sqrt(question.n) else 50
    draws = math.ceil(min(in_tail / min(question.alpha, 0.05), _MOST_DRAWS))
    draws = max(draws, 4 * influence.shape[-1])
    normal, linear = _matched_draws(question, draws, generator)
    # Each error is a combination of the draws of b, a normal draw and a constant.
    basis = np.vstack([linear.T / scale, normal, np.ones(draws)]).astype(np.float32)
    root_mean_square = np.sqrt(variance + question.privacy_variance(influence))
    spread = np.sqrt(variance + question.output_variance)
    shift = influence @ question.estimate.pull
    flat = np.concatenate([influence * scale, spread[..., None], shift[..., None]], axis=-1)
    flat = (flat / root_mean_square[..., None]).reshape(-1, len(basis)).astype(np.float32)
    alpha = max(question.alpha, in_tail / _MOST_DRAWS)
    rank = min(round((1 - alpha) * draws), draws - 1)
    quantile = np.empty(len(flat))
    step = max(_VALUES_AT_ONCE // draws, 1)
    for start in range(0, len(flat), step):
        part = slice(start, start + step)
        errors = flat[part] @ basis
        # Positive floats sort as their bits do, and NumPy partitions integers faster.
        np.abs(errors, out=errors).view(np.int32).partition(rank, axis=1)
        quantile[part] = errors[:, rank]
    # A level too extreme for the draws is reached along a normal tail for G, a Laplace one for b.
    light = question.critical / -special.ndtri(alpha / 2)
    heavy = math.log(question.alpha) / math.log(alpha)
    stretch = heavy + (light - heavy) * variance / root_mean_square**2
    return root_mean_square, root_mean_square * stretch * quantile.reshape(variance.shape)


def _matched_draws(
    question: Question, count: int, generator: np.random.Generator
) -> tuple[Array, Array]:
    """Draws of a standard normal and of b, adjusted to have their exact first two moments."""
    perturbation = question.estimate.perturbation
    normal = special.ndtri((np.arange(count) + 0.5) / count)
    linear = perturbation.linear_terms(Noise(generator.bytes), count)
    linear -= linear.mean(axis=0)
    linear -= np.outer(normal, normal @ linear) / (normal @ normal)
    root = perturbation.linear_root
    drawn = np.linalg.cholesky(linear.T @ linear / count)
    return normal, linear @ (np.linalg.cholesky(root @ root.T) @ np.linalg.inv(drawn)).T
