"""A full covariance from a noisy bread, Σ wℓ″zzᵀ, and a noisy meat, Σ (wℓ′)²zzᵀ."""

from functools import partial

import numpy as np

from privinfer._inference.errors import Question, Uncertainty, simulate
from privinfer._inference.subsets import JITTER, weighted_derivatives
from privinfer._privacy.accounting import Accountant
from privinfer._privacy.matrices import NoisyMatrix, noisy_gram
from privinfer._privacy.sums import noisy_sums
from privinfer._rows.rows import Rows
from privinfer._rows.sources import Source
from privinfer._typing import Array

_BREAD_SHARE = 0.75
_BREAD_MARGIN = 3.0
_MEAT_MARGIN = 0.5
_MISFIT = 0.5  # how far a binary model's meat is likely to be from its bread, relatively
_CAP_OVER_MEAN = 5


def sandwich(
    source: Source, question: Question, accountant: Accountant, generator: np.random.Generator
) -> Uncertainty:
    """Release the bread and the meat, and simulate the error from them.

    Sensitivity: a row enters the bread as c·w·zzᵀ with c at most the cap on ℓ″, and the meat
    with c at most L²; see ``noisy_gram``.
    Cost: all the ε that ``accountant`` has left. What follows uses released values alone.
    """
    n, loss, perturbation = question.n, question.loss, question.estimate.perturbation
    cap = _curvature_cap(source, question, accountant) if loss.varies else loss.smoothness
    exact_bread, exact_meat = source.total(partial(_sums, question, cap))
    grant = accountant.grant("sandwich bread", _BREAD_SHARE * accountant.remaining)
    bread = noisy_gram(exact_bread, cap, perturbation.rows, grant)
    grant = accountant.grant("sandwich meat", accountant.remaining)
    meat = noisy_gram(exact_meat, loss.lipschitz**2, perturbation.rows, grant)

    values, vectors, deviation = _spectrum(bread)
    # An eigenvalue that noise may have raised is lowered, as that would shorten intervals.
    lowered = values - _BREAD_MARGIN * deviation**3 / np.maximum(values, deviation) ** 2
    floor = np.maximum(np.minimum(deviation, perturbation.ridge) / 2, JITTER * n * cap)
    repaired = np.maximum(lowered, floor)
    along = question.targets @ vectors / repaired
    influence = along @ vectors.T
    weak = (along[:, lowered < floor] ** 2).sum(axis=1) > 0.5 * (along**2).sum(axis=1)

    root = _binary_root(meat, repaired, vectors) if loss.binary else _root(meat)
    sampling = influence @ root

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


def _curvature_cap(source: Source, question: Question, accountant: Accountant) -> float:
    """A cap on ℓ″ that few rows reach. With a rare outcome it is far below β.

    The bread's noise shrinks with it. Capping a row lowers the bread, which lengthens intervals.

    Sensitivity: a row adds between 0 and β to Σ wℓ″.
    Cost: at most 4% of the ε that ``accountant`` has left.
    """
    n, largest, left = question.n, question.loss.smoothness, accountant.remaining
    grant = accountant.grant("mean curvature", min(max(300 / n, 0.002 * left), 0.04 * left))
    total = noisy_sums(source.total(partial(_curvature, question))[0], largest, grant)[0]
    mean = (max(total, 0) + 3 * largest / grant.epsilon) / n
    harmless = 1e-3 * n * left / len(question.estimate.theta) ** 2
    return float(min(max(_CAP_OVER_MEAN, harmless) * mean, largest))


def _root(meat: NoisyMatrix) -> Array:
    """A square root of the meat, with the eigenvalues that noise may have lowered raised."""
    values, vectors, deviation = _spectrum(meat)
    values = np.maximum(values, 0)
    return vectors * np.sqrt(values + _MEAT_MARGIN * deviation**2 / np.maximum(values, deviation))


def _binary_root(meat: NoisyMatrix, bread: Array, vectors: Array) -> Array:
    """A square root of the meat, drawn towards the bread as far as noise makes it the vaguer.

    ``bread`` holds the eigenvalues that go with ``vectors``.
    """
    signal, noise = _MISFIT * bread, meat.deviation(vectors)
    trust = np.outer(signal, signal) / (np.outer(signal, signal) + np.outer(noise, noise))
    blend = np.diag(bread) + trust * (vectors.T @ meat.value @ vectors - np.diag(bread))
    values, rotation = np.linalg.eigh(blend)
    return vectors @ rotation * np.sqrt(np.maximum(values, 0))


def _spectrum(matrix: NoisyMatrix) -> tuple[Array, Array, Array]:
    values, vectors = np.linalg.eigh(matrix.value)
    return values, vectors, matrix.deviation(vectors)


def _curvature(question: Question, rows: Rows, _: int) -> tuple[Array]:
    return (np.array([sum(weighted_derivatives(question, b)[1].sum() for b in rows.blocks())]),)


def _sums(question: Question, cap: float, rows: Rows, _: int) -> tuple[Array, Array]:
    bread, meat = np.zeros((2, len(rows.z), len(rows.z)))
    for block in rows.blocks():
        slope, curvature = weighted_derivatives(question, block)
        bread += (block.z * np.minimum(curvature, cap * block.weight)) @ block.z.T
        scores = block.z * slope
        meat += scores @ scores.T
    return bread, meat
