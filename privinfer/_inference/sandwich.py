"""The estimate's error to first order, from the released bread and a noisy meat.

At the estimate the perturbed gradient is zero, so its error is −H⁻¹(G + b + pull − capped). G is
the units' gradient at the truth, b the mechanism's linear term, and ``capped`` what the caps took
from G. The ridge's pull is known, and is undone. H has no ridge in it: counting on the ridge to
shrink b undercovers where H is small.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from privinfer._design.rows import Rows
from privinfer._estimators import caps
from privinfer._estimators.estimate import Estimate, Gradients
from privinfer._estimators.losses import ConvexLoss
from privinfer._estimators.stages import Stages
from privinfer._inference.bread import Bread
from privinfer._privacy.accounting import Grant
from privinfer._privacy.norms import MARGIN, squared_lengths
from privinfer._privacy.vectors import Noisy, gram_deviation, noisy_gram
from privinfer._typing import Array

_LEAST_TRACE = 2.0  # the bound on a unit's squared gradient, over the average, before any lift
_HARMLESS = 0.08  # the relative noise in the meat at which that bound starts to lift
# How far the meat may be from a multiple of the bread, and how much of the doubt that noise
# leaves about it is added to it.
_MISFIT, _CAUTION = 0.25, 0.15
_OVERSHOOT = 0.5  # of a move that changes each unit's gradient by its typical length
_WIDE_SHARE = 0.2  # of the meat's budget, for the matrix that has the cells too
_TAIL_POWER = 4
_LEEWAY = 1.5  # no gradient is expected to be this many times the tail's largest
# A noisy bread is a clipped one, and undoes too much of the ridge: by this many times its doubt.
_CLIPPED_BREAD = 2.5


@dataclass(frozen=True)
class Errors:
    """The variance of the gradient that moved the estimate, in its parts."""

    inverse: Array  # of the bread
    sampling: Array
    linear: Array  # the diagonal for b
    other: Array  # for the caps, the undoing of the ridge, and the solver
    doubt: float  # the squared relative error of a variance made from these
    vagueness: float  # the relative error of a standard error, with the bread's

    @property
    def rest(self) -> Array:
        return np.diag(self.linear) + self.other

    @property
    def covariance(self) -> Array:
        return self.inverse @ (self.sampling + self.rest) @ self.inverse


def undo_ridge(stages: Stages, bread: Bread, estimate: Estimate) -> Array:
    """The move that takes the ridge's pull off the estimate."""
    pull = estimate.perturbation.ridge * estimate.move
    return stages.setting.structure.inverse(bread.matrix) @ pull


def capped_slopes(rows: Rows, loss: ConvexLoss, stages: Stages, cap: float) -> tuple[Array, Array]:
    """Each unit's gradient, shortened to the cap, and each row's weighted curvature."""
    slope, curvature = loss.derivatives(rows.base, rows.y)
    gradients = rows.per_unit(rows.x * (slope * rows.weight))
    return gradients / np.maximum(stages.norm(gradients) / cap, 1), curvature * rows.weight


def release_errors(
    stages: Stages,
    gradients: Sequence[Array],
    bread: Bread,
    sizes: Gradients,
    estimate: Estimate,
    shift: Array,
    cost: float,
) -> Errors:
    """Release the meat from the sampled units' ``gradients``, and put the parts together."""
    setting, perturbation, p = stages.setting, estimate.perturbation, stages.norm.dense
    sampling, meat_doubt = _release_meat(stages, gradients, bread, sizes, perturbation.cap, cost)
    pull, dense_axes = perturbation.ridge * estimate.move, bread.axes[:, :p]
    cell_noise = perturbation.deviation[p:] ** 2 + pull[p:] ** 2 + np.diag(sampling)[p:]
    other = bread.leak @ cell_noise / setting.structure.cell_size**2 * dense_axes @ dense_axes.T
    undone = bread.matrix[:p] @ shift
    misjudged = bread.doubt**2 * (undone @ undone + undone**2) / 2
    other[:p, :p] += estimate.bias**2 * _tail_shape(sampling[:p, :p]) + np.diag(misjudged)
    other[:p, :p] += (_CLIPPED_BREAD * bread.doubt) ** 2 * np.outer(undone, undone)
    if stages.grouped:
        # A person's slopes are held near those at the pilot, so a long move overshoots.
        push = bread.matrix[:p] @ estimate.move
        strain = min(float(np.linalg.norm(push)) / (setting.units * sizes.typical), 1)
        other[:p, :p] += (_OVERSHOOT * strain) ** 2 * np.outer(push, push)
    root = bread.matrix * perturbation.output_deviation
    other += root @ root.T
    inverse = setting.structure.inverse(bread.cautious)
    vagueness = math.sqrt(bread.doubt**2 + meat_doubt / 4)
    return Errors(inverse, sampling, perturbation.deviation**2, other, meat_doubt, vagueness)


def _release_meat(
    stages: Stages,
    gradients: Sequence[Array],
    bread: Bread,
    sizes: Gradients,
    cap: float,
    cost: float,
) -> tuple[Array, float]:
    """Release Σ ggᵀ. Return it with its squared relative error.

    Sensitivity: a unit's gradient is shortened to a public length; see `noisy_gram`.
    Cost: ``cost``, of which a part goes to a second, wider matrix if there are cells.
    """
    setting, tail, p, cells = stages.setting, sizes.tail, stages.norm.dense, stages.norm.cells
    # Freed of their means in the cells, the dense features' errors rest on the dense block alone.
    shear = np.eye(p + cells)
    shear[:p, p:] = -bread.axes[:p, p:]
    matrix = shear @ bread.matrix @ shear.T
    gradients = [shear @ block for block in gradients] if cells else gradients
    typical = sizes.typical * math.sqrt(np.trace(matrix[:p, :p]) / np.trace(bread.matrix[:p, :p]))

    grant = stages.accountant.grant("meat", cost * (1 - _WIDE_SHARE * bool(cells)))
    longest = min(cap, _LEEWAY * tail.largest)
    dense, length = _release(gradients, p, typical, longest, setting.sampled, grant)

    # The matrix gives the shape. What clipping took from its trace is known better from the tail.
    trace = float(np.trace(dense.value)) / setting.rate
    if length < min(tail.level, longest):
        whole = setting.units * typical**2 + _between(tail, tail.level, cap)
        whole = max(whole, trace - 2 * math.sqrt(p) * dense.deviation / setting.rate)
    else:
        whole = max(trace, 0) + _between(tail, length, cap)
        whole = math.hypot(whole, 2 * math.sqrt(p) * dense.deviation / setting.rate)
    likely = whole / np.trace(matrix[:p, :p]) * matrix
    found, noise = likely.copy(), np.zeros(likely.shape)
    if cells:
        grant, entries = stages.accountant.grant("meat", cost * _WIDE_SHARE), np.diag(likely)
        worth = setting.sampled * entries[p:].mean() / entries[:p].mean()
        wide, _ = _release(gradients, p + cells, typical, longest, worth, grant)
        # It is clipped harder than the dense block, and their traces tell by how much.
        gain = max(trace * setting.rate, 0) / max(np.trace(wide.value[:p, :p]), wide.deviation)
        gain = min(max(gain, 1), _LEAST_TRACE)
        found, noise[:] = gain * wide.value, gain * wide.deviation
    found[:p, :p], noise[:p, :p] = dense.value, dense.deviation
    factor = whole / max(trace, whole / 4) / setting.rate
    meat, doubt = _blend(likely, factor * found, factor * noise, p)
    # What was clipped lies in the tail, which leans towards where the gradients are longest.
    lean = whole / p * _tail_shape(meat[:p, :p]) - meat[:p, :p]
    meat[:p, :p] += _hidden(min(max(1 - trace / whole, 0), 1) * lean, whole - trace)
    meat[:p, :p] += _hidden(likely[:p, :p] - meat[:p, :p], whole - trace)
    shear[:p, p:] *= -1
    return shear @ meat @ shear.T, doubt


def _hidden(shortfall: Array, clipped: float) -> Array:
    """As much of the meat's ``shortfall`` from a likely one as a ``clipped`` trace can explain.

    Clipping takes most from a direction that a few long gradients carry, as a rare level's.
    """
    values, vectors = np.linalg.eigh(shortfall)
    values = np.maximum(values, 0)
    if values.sum() > clipped:
        values *= max(clipped, 0) / (values.sum() + 1e-300)
    return (vectors * values) @ vectors.T


def _tail_shape(meat: Array) -> Array:
    """Where capped gradients point: in part anywhere, and in part where the others are longest.

    Its trace is the identity's.
    """
    power = np.linalg.matrix_power(meat / np.trace(meat), _TAIL_POWER)
    return (np.eye(len(meat)) + len(meat) * power / np.trace(power)) / 2


def _between(tail: caps.Tail, low: float, high: float) -> float:
    """What the squared gradients gain when their cap goes from ``low`` to ``high``."""
    return max(tail.excess(low, 2) - tail.excess(high, 2), 0.0)


def _release(
    gradients: Sequence[Array], size: int, typical: float, cap: float, units: float, grant: Grant
) -> tuple[Noisy, float]:
    burden = _LEAST_TRACE * size * gram_deviation(size, grant) / units / _HARMLESS
    length = min(typical * math.sqrt(_LEAST_TRACE * caps.lift(burden) ** 1.5), cap)
    meat = np.zeros((size, size))
    for block in gradients:
        excess = np.sqrt(squared_lengths(block[:size])) / (MARGIN * length)
        short = block[:size] / np.maximum(excess, 1)
        meat += short @ short.T
    return noisy_gram(meat, length**2, grant), length


def _blend(likely: Array, found: Array, noise: Array, dense: int) -> tuple[Array, float]:
    """Draw a noisy meat towards a likely one, as far as its noise makes it the vaguer."""
    size = np.outer(*[np.sqrt(np.diag(likely))] * 2)
    trust = 1 / (1 + (noise / size / _MISFIT) ** 2)
    doubt = _MISFIT * np.sqrt(1 - np.diag(trust))
    values, vectors = np.linalg.eigh((likely + trust * (found - likely)) / size)
    relative = (vectors * np.maximum(values, 0)) @ vectors.T + np.diag(_CAUTION * doubt + 1e-12)
    return relative * size, float(np.mean(doubt[:dense] ** 2))
