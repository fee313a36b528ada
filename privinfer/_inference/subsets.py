"""Disjoint random subsets of the rows, and what each says about the estimate's error.

A row's subset depends on its position alone, and nothing computed for one subset uses a row of
another. That is what gives a median over subsets its sensitivity.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from privinfer._design.rows import Rows, block_size
from privinfer._design.sources import Source
from privinfer._inference.uncertainty import Question
from privinfer._typing import Array, BoolArray, IntArray

# Added to H and to the variance of G, relative to their largest values. A direction that a
# subset cannot identify then gets a huge error, and nothing is singular.
JITTER = 1e-11
_TINY = 1e-300


@dataclass(frozen=True)
class Dealer:
    """Shuffles blocks of rows and deals them out like cards, so subsets differ little in size."""

    count: int
    seed: int

    def deal(self, rows: Rows, partition: int) -> Iterator[tuple[IntArray, Rows]]:
        """Subset numbers, and rows whose arrays end in the axes (those subsets, rows of each)."""
        generator = np.random.default_rng([self.seed, partition])
        block = block_size(len(rows.z))
        size = self.count * max(block // self.count, 32, 4 * len(rows.z))
        order = np.empty(0, dtype=np.intp)
        for start in range(0, len(rows), size):
            if len(order) != min(size, len(rows) - start):
                order = generator.permutation(min(size, len(rows) - start))
            subsets = generator.permutation(self.count)
            each, spare = divmod(len(order), self.count)
            if each:
                hands, step = order[spare:].reshape(self.count, each), max(block // each, 1)
                for first in range(0, self.count, step):
                    yield subsets[first : first + step], rows[start + hands[first : first + step]]
            if spare:
                yield subsets[:spare], rows[start + order[:spare, None]]


@dataclass(frozen=True)
class Subsets:
    """Statistics of each subset, along the first axis. They are not private."""

    sizes: Array
    squares: Array  # Σ (wℓ′)²
    fourths: Array  # Σ (wℓ′)⁴
    curvature: Array  # Σ wℓ″
    influence: Array  # targets·H⁻¹, with H scaled up to n rows
    variance: Array  # of influence·G, for n rows
    model_variance: Array  # the same, if the variance of ℓ′ were ℓ″
    roughness: Array  # the squared relative error of ``variance``
    thin: BoolArray  # whether some target rests on one row of the subset, or none


def describe(source: Source, question: Question, dealer: Dealer) -> Subsets:
    n, loss = question.n, question.loss
    hessians, totals = source.total(partial(_hessian_sums, question, dealer))
    sizes, squares, fourths, curvature = totals
    scale = (n / np.maximum(sizes, 1))[:, None]
    hessians *= scale[..., None]
    hessians += JITTER * n * loss.smoothness * np.eye(hessians.shape[1])
    influence = question.targets @ np.linalg.inv(hessians)

    # Rows of unit length keep the fourth powers far from overflow.
    length = np.maximum(np.linalg.norm(influence, axis=-1), _TINY)
    unit_influence = influence / length[..., None]
    (sums,) = source.total(partial(_score_sums, question, dealer, unit_influence))
    first, second, fourth, leverage, leverage_squared = sums
    count = np.maximum(sizes, 2)[:, None]
    spread = np.maximum(second - first**2 / count, 0) * count / (count - 1)
    unidentified = scale * leverage < JITTER * n * loss.smoothness
    variance = scale * spread + unidentified * JITTER * n * loss.lipschitz**2
    return Subsets(
        sizes,
        squares,
        fourths,
        curvature,
        influence,
        variance * length**2,
        scale * leverage * length**2,
        np.clip(fourth / np.maximum(second**2, _TINY) - 1 / count, 0, 1),
        (unidentified | (leverage**2 < 1.5 * leverage_squared)).any(axis=1),
    )


def weighted_derivatives(question: Question, rows: Rows) -> tuple[Array, Array]:
    slope, curvature = question.loss.derivatives(rows.predictor(question.estimate.theta), rows.y)
    return slope * rows.weight, curvature * rows.weight


def _hessian_sums(
    question: Question, dealer: Dealer, rows: Rows, partition: int
) -> tuple[Array, Array]:
    hessians = np.zeros((dealer.count, len(rows.z), len(rows.z)))
    totals = np.zeros((4, dealer.count))
    for subsets, dealt in dealer.deal(rows, partition):
        slope, curvature = weighted_derivatives(question, dealt)
        hessians[subsets] += (dealt.z * curvature).swapaxes(0, 1) @ dealt.z.transpose(1, 2, 0)
        square = slope**2
        totals[0, subsets] += slope.shape[1]
        totals[1:, subsets] += square.sum(axis=1), np.vecdot(square, square), curvature.sum(axis=1)
    return hessians, totals


def _score_sums(
    question: Question, dealer: Dealer, influence: Array, rows: Rows, partition: int
) -> tuple[Array]:
    sums = np.zeros((5, *influence.shape[:2]))
    for subsets, dealt in dealer.deal(rows, partition):
        slope, curvature = weighted_derivatives(question, dealt)
        effect = influence[subsets] @ dealt.z.swapaxes(0, 1)
        first = effect @ slope[..., None]
        square = slope**2
        effect *= effect
        second = effect @ np.stack([square, curvature], axis=-1)
        effect *= effect
        fourth = effect @ np.stack([square**2, curvature**2], axis=-1)
        sums[:, subsets] += (
            first[..., 0],
            second[..., 0],
            fourth[..., 0],
            second[..., 1],
            fourth[..., 1],
        )
    return (sums,)
