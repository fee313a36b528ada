"""The cap and the estimate: the two steps that read every unit."""

import math
from dataclasses import dataclass

import numpy as np

from privinfer._design.records import Records
from privinfer._design.source import Prepared
from privinfer._estimators import caps
from privinfer._estimators.influence import FILL, row_norms
from privinfer._estimators.perturbing import choose_ridge, release_move, tally_gradients
from privinfer._estimators.stages import Stages
from privinfer._privacy.accounting import Grant
from privinfer._privacy.levels import LEVELS, middles, noisy_share_total, private_level, tally
from privinfer._privacy.objective import Perturbation, noise_per_cap
from privinfer._privacy.sums import noisy_totals
from privinfer._typing import Array

# A unit may have at least this many times an average unit's curvature, and this many times what few
# exceed. Too much costs little, so the search is hardly reluctant.
_LEAST_LEVERAGE, _LEVERAGE_ROOM, _LEVERAGE_RELUCTANCE = 3.0, 1.5, 4.0
_BELOW = 48  # levels that are counted under the start of the search, for the typical size
_ALLOWED = 1.2  # the bias that intervals allow for, over the likely one
# How a tail steepens on the way out. Amounts and counts are skewed upwards, and theirs does not.
_BOUNDED, _LIGHT, _USUAL, _HEAVY = 1.5, 1.35, 1.15, 0.7
_SKEWS = (-0.015, 0.04)  # the share under the fit, less a half, over which a tail turns heavy
_TIGHT, _FEW = 2.5, 0.03  # the widest gradient over an event's; a share of units beyond a level
_LEEWAY = 1.1  # the domain's slopes are taken at the pilot, and may grow


@dataclass(frozen=True)
class Gradients:
    """What was released about the units' gradients at the last pilot."""

    tail: caps.Tail
    typical: float  # their root mean square length, over the dense features
    curvature: float  # a trace that few units' Hessians need
    widest: float  # the longest gradient in the declared domain
    holding: bool  # whether some Hessian in the domain needs more than that trace
    capping: bool  # whether the estimate may cap gradients below the widest


@dataclass(frozen=True)
class Estimate:
    """The released move from the last pilot, and the public constants that made it."""

    move: Array
    perturbation: Perturbation
    bias: float  # what capping may have taken from each coordinate of the gradient
    capped: bool


def survey(stages: Stages, everyone: Prepared | None, cap: bool) -> Gradients:
    """Release how long the gradients are, in the tail and typically.

    Without ``cap``, the estimate will take its bounds from the declared domain.

    Sensitivity and cost: see `caps.search` and `noisy_share_total`.
    """
    setting, lowest = stages.setting, stages.lowest / LEVELS[_BELOW]
    counts = tally_gradients(stages, everyone, stages.loss(1), stages.grouped, lowest)
    widest, heaviest = _extremes(stages)
    # Where the bounds are tight, no cap could save what it costs to find.
    unseen = caps.unseen(setting.units, stages.grant("cap", "cap"))
    searching = cap and unseen < 1 and widest > (_TIGHT + unseen / _FEW) * stages.lowest
    level, rate = widest, 0.0
    if searching or (not cap and unseen < 1):
        grants = stages.grant("cap", "cap"), stages.grant("cap", "cap check")
        searched = np.append(counts[_BELOW:], np.zeros(_BELOW))
        level, rate = caps.search(searched, stages.lowest, setting.units, *grants)
    shares = (lowest * middles() / level) ** 2
    share, noise = noisy_share_total(counts, shares, stages.grant("cap", "variance"))
    typical = level * math.sqrt(min(math.hypot(max(share, 0), noise, 1e-9) / setting.units, 1))
    tail = caps.Tail.of(
        level, typical, setting.units, rate, _steepening(stages) if rate else _USUAL
    )

    average = np.zeros((stages.norm.dimension, 1))  # a row of average length
    average[: stages.norm.dense] = 1
    for factor in setting.structure.factors:
        average[stages.norm.dense + factor.start] = setting.structure.cell_size
    typical *= math.sqrt(stages.norm.dense) / float(stages.norm(average)[0])
    curvature = min(_private_curvature(stages), heaviest) if searching else heaviest
    return Gradients(tail, typical, curvature, widest, curvature < heaviest, searching)


def _steepening(stages: Stages) -> float:
    """A guess at the gradients that are too few to be seen. For `ols`, release the residuals' skew.

    Sensitivity: a unit adds between −½ and ½, by the share of its weight that lies under the fit.
    Cost: the share for the skew.
    """
    if not stages.setting.shares.uses["skew"]:
        return _BOUNDED if stages.setting.family.binary else _USUAL
    halves = [
        rows.per_unit(rows.weight * np.sign(rows.base)) / (2 * rows.per_unit(rows.weight) + 1e-300)
        for rows in stages.sample
    ]
    total = noisy_totals([np.concatenate(halves)], 1, stages.grant("cap", "skew"))[0]
    return float(np.interp(total / stages.setting.sampled, _SKEWS, (_LIGHT, _HEAVY)))


def _private_curvature(stages: Stages) -> float:
    """Sensitivity and cost: one `private_level`, on the sample."""
    loss, needs = stages.loss(1), []
    for rows in stages.sample:
        room = loss.room(loss.derivatives(rows.base, rows.y)[1])
        needs.append(rows.per_unit(rows.weight * room * rows.squares))
    least = _LEAST_LEVERAGE * stages.norm.dense * stages.room(loss)
    counts = tally(np.sqrt(np.concatenate(needs)), math.sqrt(least))
    place = private_level(counts, _LEVERAGE_RELUCTANCE, stages.grant("cap", "leverage"))
    return _LEVERAGE_ROOM * least * float(LEVELS[place]) ** 2


def release_estimate(
    stages: Stages, everyone: Prepared | None, gradients: Gradients, grant: Grant
) -> Estimate:
    """Fit to every unit."""
    units, loss, p = stages.setting.units, stages.loss(1), stages.norm.dense
    fill, sampling = FILL if stages.grouped else 1.0, gradients.typical * math.sqrt(units / p)
    level = widest = gradients.widest
    if gradients.capping:
        noise = noise_per_cap(grant.cost, stages.accountant.order) * stages.norm.deviation[0] / fill
        level = min(caps.balanced(gradients.tail, noise, sampling, p), widest)
    perturbation = choose_ridge(stages, level / fill, gradients.curvature, units, sampling, grant)
    move = release_move(stages, everyone, loss, stages.grouped, perturbation, grant)
    bias = min(
        _ALLOWED * caps.bias(gradients.tail, level, p), gradients.tail.beyond * (widest - level)
    )
    return Estimate(move, perturbation, bias, bool(level < widest or gradients.holding))


def _extremes(stages: Stages) -> tuple[float, float]:
    """The longest gradient and the greatest curvature of a unit in the declared domain."""
    design, loss = stages.setting.design, stages.loss(1)
    x, (low, high) = design.reference().x, design.response_range
    offsets = design.offset_range or (0.0, 0.0)
    if design.within:
        high += offsets[1] - offsets[0] - low
        x, low, offsets = 2 * (x - x.mean(axis=1, keepdims=True)), -high, (0.0, 0.0)
    weight = (design.weight_range or (1.0, 1.0))[1] * (design.max_rows or 1)
    widest, heaviest, ones = 1e-30, stages.curvature, np.ones(x.shape[1])
    for y, offset in ((low, offsets[1]), (high, offsets[0])):
        rows = stages.view(Records(x, y * ones, offset * ones, weight * ones))
        slope, curvature = loss.derivatives(rows.base, rows.y)
        widest = max(widest, (rows.weight * np.abs(slope) * row_norms(rows, stages.norm)).max())
        heaviest = max(heaviest, (rows.weight * loss.room(curvature) * rows.squares).max())
    # Half of a person's cap must be left for their rows to move in.
    widest *= _LEEWAY * (1 + stages.grouped)
    return min(float(widest), 1e60), min(_LEEWAY * float(heaviest), 1e60)
