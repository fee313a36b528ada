"""A full covariance from a noisy bread, Σ wℓ″zzᵀ, and a noisy meat, Σ (wℓ′)²zzᵀ."""

import math
from functools import partial

import numpy as np

from privinfer._design.rows import Rows
from privinfer._design.sources import Source
from privinfer._inference.subsets import JITTER, weighted_derivatives
from privinfer._inference.uncertainty import RATIO_RANGE, Question, Uncertainty, simulate
from privinfer._privacy.accounting import Accountant
from privinfer._privacy.matrices import NoisyMatrix, noisy_gram
from privinfer._privacy.sums import noisy_sums
from privinfer._typing import Array

_BREAD_SHARE = 0.75
_BREAD_MARGIN = 3.0
_SPARSE_MARGIN = 9.0
# How far the meat may be from a multiple of the bread, relatively, and how much of what doubt
# remains is added to it. A binary model's variance follows from its mean, so it is never far.
_BINARY_MISFIT = (0.5, 0.2)
_MISFIT = (3.0, 0.7)
_CAP_OVER_MEAN = 5


def sandwich(
    source: Source,
    question: Question,
    accountant: Accountant,
    generator: np.random.Generator,
    sparse: bool,
) -> Uncertainty:
    """Release the bread and the meat, and simulate the error from them.

    ``sparse`` says that a noisy check has found a rare level, so that some eigenvalue is small.

    Sensitivity: a row enters the bread as c·w·zzᵀ with c at most the cap on ℓ″, and the meat
    with c at most L²; see ``noisy_gram``.
    Cost: all the ε that ``accountant`` has left. What follows uses released values alone.
    """
    n, loss, perturbation = question.n, question.loss, question.estimate.perturbation
    squares, curvature = _scales(source, question, accountant)
    cap = _curvature_cap(question, curvature, accountant.remaining)
    exact_bread, exact_meat = source.total(partial(_sums, question, cap))
    grant = accountant.grant("sandwich bread", _BREAD_SHARE * accountant.remaining)
    bread = noisy_gram(exact_bread, cap, perturbation.rows, grant)
    grant = accountant.grant("sandwich meat", accountant.remaining)
    meat = noisy_gram(exact_meat, loss.lipschitz**2, perturbation.rows, grant)

    values, vectors, deviation = _spectrum(bread)
    # An eigenvalue that noise may have raised is lowered, as that would shorten intervals.
    margin = _SPARSE_MARGIN if sparse else _BREAD_MARGIN
    lowered = values - margin * deviation**3 / np.maximum(values, deviation) ** 2
    floor = np.maximum(np.minimum(deviation, perturbation.ridge) / 2, JITTER * n * cap)
    repaired = np.maximum(lowered, floor)
    along = question.targets @ vectors / repaired
    influence = along @ vectors.T
    weak = (along[:, lowered < floor] ** 2).sum(axis=1) > 0.5 * (along**2).sum(axis=1)

    # If the variance model is right, the meat is a multiple of the bread: 1 for a binary model.
    dispersion, misfit = (1.0, _BINARY_MISFIT) if loss.binary else (squares / curvature, _MISFIT)
    sampling = influence @ _meat_root(meat, dispersion * repaired, vectors, *misfit)

    error, quantile = simulate(question, influence, (sampling**2).sum(axis=1), generator)
    parts = np.hstack(
        [
            sampling,
            influence @ perturbation.linear_root,
            (influence @ question.estimate.pull)[:, None],
            perturbation.output_deviation * question.targets,
        ]
    )
    half_width = np.maximum(quantile, math.exp(RATIO_RANGE[0]) * question.critical * error)
    return Uncertainty(error, half_width, weak, parts @ parts.T)


def _curvature_cap(question: Question, curvature: float, epsilon: float) -> float:
    """A cap on ℓ″ that few rows reach, from its released total. It may be far below β.

    The bread's noise shrinks with it. Capping a row lowers the bread, which lengthens intervals.
    """
    if not question.loss.varies:
        return question.loss.smoothness
    harmless = 1e-3 * question.n * epsilon / len(question.estimate.theta) ** 2
    return min(max(_CAP_OVER_MEAN, harmless) * curvature / question.n, question.loss.smoothness)


def _scales(source: Source, question: Question, accountant: Accountant) -> tuple[float, float]:
    """Σ (wℓ′)² and Σ wℓ″, on the high side: their ratio scales the bread to a likely meat.

    Sensitivity: a row adds between 0 and 1 to Σ (wℓ′/L)² and to Σ wℓ″/β.
    Cost: 4% of the ε that ``accountant`` has left for a binary model, and otherwise 15%.
    """
    loss = question.loss
    grant = accountant.grant(
        "sandwich scales", (0.04 if loss.binary else 0.15) * accountant.remaining
    )
    largest = np.array([loss.lipschitz**2, loss.smoothness])
    totals = noisy_sums(source.total(partial(_totals, question))[0], largest, grant)
    squares, curvature = np.maximum(totals, 0) + largest / grant.epsilon
    return float(squares), float(curvature)


def _meat_root(
    meat: NoisyMatrix, likely: Array, vectors: Array, misfit: float, margin: float
) -> Array:
    """A square root of the meat, drawn towards a likely one as far as noise makes it the vaguer.

    ``likely`` holds eigenvalues that go with ``vectors``, and ``misfit`` their relative error.
    """
    signal, noise = misfit * likely, meat.deviation(vectors)
    trust = np.outer(signal, signal) / (np.outer(signal, signal) + np.outer(noise, noise))
    blend = np.diag(likely) + trust * (vectors.T @ meat.value @ vectors - np.diag(likely))
    # Relative to the likely meat, no direction gets less variance than noise could have hidden.
    doubt, size = misfit * np.sqrt(1 - np.diag(trust)), np.sqrt(likely)
    values, rotation = np.linalg.eigh(blend / np.outer(size, size) + np.diag(margin * doubt))
    return (vectors * size) @ rotation * np.sqrt(np.maximum(values, min(doubt.max(), 1)))


def _spectrum(matrix: NoisyMatrix) -> tuple[Array, Array, Array]:
    values, vectors = np.linalg.eigh(matrix.value)
    return values, vectors, matrix.deviation(vectors)


def _totals(question: Question, rows: Rows, _: int) -> tuple[Array]:
    totals = np.zeros(2)
    for block in rows.blocks():
        slope, curvature = weighted_derivatives(question, block)
        totals += slope @ slope, curvature.sum()
    return (totals,)


def _sums(question: Question, cap: float, rows: Rows, _: int) -> tuple[Array, Array]:
    bread, meat = np.zeros((2, len(rows.z), len(rows.z)))
    for block in rows.blocks():
        slope, curvature = weighted_derivatives(question, block)
        bread += (block.z * np.minimum(curvature, cap * block.weight)) @ block.z.T
        scores = block.z * slope
        meat += scores @ scores.T
    return bread, meat
