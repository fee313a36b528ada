"""A full covariance from a noisy bread, Σ wℓ″zzᵀ, and a noisy meat, Σ (wℓ′)²zzᵀ."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from privinfer._inference.errors import Question, Uncertainty, simulate
from privinfer._inference.subsets import JITTER, weighted_derivatives
from privinfer._privacy.accounting import Grant
from privinfer._privacy.matrices import NoisyMatrix, noisy_gram
from privinfer._rows.rows import Rows
from privinfer._rows.sources import Source
from privinfer._typing import Array

BREAD_SHARE = 0.65
_BREAD_MARGIN = 1.0
_MEAT_MARGIN = 0.5


@dataclass(frozen=True)
class SandwichGrants:
    bread: Grant
    meat: Grant


def sandwich(
    source: Source, question: Question, grants: SandwichGrants, generator: np.random.Generator
) -> Uncertainty:
    """Release the bread and the meat, and simulate the error from them.

    Sensitivity: a row's weight in the bread, over w, is at most β, and in the meat at most L².
    Cost: the ε of the two grants. The rest uses released values alone.
    """
    n, loss, perturbation = question.n, question.loss, question.estimate.perturbation
    exact_bread, exact_meat = source.total(partial(_sums, question))
    bread = noisy_gram(exact_bread, loss.smoothness, perturbation.rows, grants.bread)
    meat = noisy_gram(exact_meat, loss.lipschitz**2, perturbation.rows, grants.meat)

    values, vectors, deviation = _spectrum(bread)
    # An eigenvalue that noise may have raised is lowered, as that would shorten intervals.
    lowered = values - _BREAD_MARGIN * deviation**2 / np.maximum(values, deviation)
    floor = np.maximum(np.minimum(deviation, perturbation.ridge) / 2, JITTER * n * loss.smoothness)
    along = question.targets @ vectors / np.maximum(lowered, floor)
    influence = along @ vectors.T
    weak = (along[:, values < 1.5 * deviation] ** 2).sum(axis=1) > 0.5 * (along**2).sum(axis=1)

    values, vectors, deviation = _spectrum(meat)
    values = np.maximum(values, 0)
    raised = values + _MEAT_MARGIN * deviation**2 / np.maximum(values, deviation)
    sampling = influence @ vectors * np.sqrt(raised)

    error, quantile = simulate(question, influence, (sampling**2).sum(axis=1), generator)
    parts = np.hstack(
        [
            sampling,
            influence @ perturbation.linear_root,
            (influence @ question.estimate.pull)[:, None],
            perturbation.output_deviation * question.targets,
        ]
    )
    return Uncertainty(error, quantile, weak, parts @ parts.T)


def _spectrum(matrix: NoisyMatrix) -> tuple[Array, Array, Array]:
    values, vectors = np.linalg.eigh(matrix.value)
    return values, vectors, matrix.deviation(vectors)


def _sums(question: Question, rows: Rows, _: int) -> tuple[Array, Array]:
    bread, meat = np.zeros((2, len(rows.z), len(rows.z)))
    for block in rows.blocks():
        slope, curvature = weighted_derivatives(question, block)
        bread += (block.z * curvature) @ block.z.T
        scores = block.z * slope
        meat += scores @ scores.T
    return bread, meat
