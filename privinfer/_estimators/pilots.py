"""Whitenings and rough fits on the sample, in turn. They affect accuracy only."""

import math
from dataclasses import replace

import numpy as np

from privinfer._estimators.caps import affordable, lift
from privinfer._estimators.curvature import (
    curvatures,
    private_trace,
    release_gram,
    reluctance,
    rough_trace,
)
from privinfer._estimators.families import NODES
from privinfer._estimators.locating import private_median_size, representatives
from privinfer._estimators.losses import ConvexLoss
from privinfer._estimators.perturbing import choose_ridge, release_move, tally_gradients
from privinfer._estimators.shares import surplus
from privinfer._estimators.stages import Stages
from privinfer._estimators.whitening import whiten
from privinfer._privacy.levels import LEVELS, private_level
from privinfer._privacy.vectors import gram_deviation

_GROWTH = 2.0  # each pilot has this many times the budget of the one before
_LEVERAGE = 5.0  # the curvature that a unit may have, over an average unit's, before any lift
_SPARE = 2e-3  # and this share of the Hessian more, for each unit of surplus ε
_CAPPED = 20  # times 1/ε units lie above a pilot's level
_LEAST_RELUCTANCE = 3  # a search that cannot afford this is worse than the last level
_UNTIED = 0.6  # the share of the units that can be counted on not to lie at the last pilot
_HARSHNESS = 0.6  # a pilot's cap over that level: its bias is mended later, and its noise is not
_MOST_UNDONE = 0.5  # of a move, for the ridge's pull
_NOISIEST, _FLOOR = 0.15, 2.0  # the relative noise in an entry; the least eigenvalue, in that noise
_CLIPPING = 0.05  # a matrix is this noisy, or more, where its bound clips many units
_STEEPEST = 3.0  # the deviation of the predictor that a tilt is trusted up to
_KERNEL_ROWS = 100


def prepare(stages: Stages) -> None:
    """Leave ``stages`` near the estimate, in a basis that makes the Hessian nearly white."""
    shares = stages.setting.shares
    first = min(1 + stages.setting.design.within, shares.whitenings)
    for _ in range(first):
        _whiten(stages, None)
    parts = _GROWTH ** np.arange(shares.rounds)
    for number, part in enumerate(parts / parts.mean()):
        _pilot(stages, stages.loss(number / shares.rounds), part)
        if number == min(shares.rounds - (shares.whitenings - first), shares.rounds - 1):
            _tilt(stages)
        if shares.rounds - number <= shares.whitenings - first:
            _whiten(stages, stages.measuring_loss(_KERNEL_ROWS))


def _whiten(stages: Stages, loss: ConvexLoss | None) -> None:
    """Release the Hessian, or the plain Gram matrix for no ``loss``, and change basis by it."""
    setting, grant = stages.setting, stages.grant("whitening", "whitening")
    weights, p = curvatures(stages.sample, loss, stages.curvature), stages.norm.dense
    trace = rough_trace(p, setting.sampled, grant)
    if loss is not None:
        search = stages.grant("whitening", "level")
        trace = private_trace(stages.sample, weights, p, setting.sampled, _NOISIEST, search, grant)
    gram = release_gram(stages.sample, weights, setting.structure, trace, grant)
    found = whiten(gram, setting.structure, _FLOOR)
    growth = found.size / setting.sampled
    stages.surprise = min(max(stages.surprise * growth, 1e-12), 1e12)
    # Clipping hides most of a long tail, so a feature that still looks large is squeezed twice.
    clipping = min(trace * gram_deviation(p, grant) / setting.sampled / _CLIPPING, 1)
    again = np.minimum(found.stretch * math.sqrt(1 + found.doubt), 1) ** clipping
    found.transform[p - len(again) : p] *= again[:, None]
    stages.look(replace(stages.view, features=found.transform @ stages.view.features))


def _tilt(stages: Stages) -> None:
    """Whiten for a link's curvature as if the features were normal. It reads no row."""
    family, structure = stages.setting.family, stages.setting.structure
    if family.unit is not None or structure.constant is None or structure.dense == 1:
        return
    position, features = stages.view.position, stages.view.features.copy()
    slopes = position[1 : structure.dense]
    cells = sum(position[structure.dense :][factor].mean() for factor in structure.factors)
    level = position[0] + structure.cell_size * cells + stages.start.offset
    weights = family.information(level + min(float(np.linalg.norm(slopes)), _STEEPEST) * NODES)
    if not (weights.mean() > 1e-12 and slopes.any()):
        return
    mean = np.average(NODES, weights=weights)
    spread = math.sqrt(np.average((NODES - mean) ** 2, weights=weights) + 1e-2)
    direction = slopes / np.linalg.norm(slopes)
    along = direction @ features[1 : structure.dense]
    features[1 : structure.dense] += np.outer(
        direction, (along - mean * features[0]) / spread - along
    )
    stages.look(replace(stages.view, features=features))


def _pilot(stages: Stages, loss: ConvexLoss, part: float) -> None:
    """A person's rows are not pooled here: far from the estimate, that would overshoot."""
    units, p, lowest = stages.setting.sampled, stages.norm.dense, stages.lowest
    search, grant = stages.grant("pilots", "level"), stages.grant("pilots", "pilots", part)
    wish = affordable(reluctance(_CAPPED / grant.epsilon, units, search), _UNTIED * units, search)
    if wish >= _LEAST_RELUCTANCE:
        counts = tally_gradients(stages, None, loss, False, lowest)
        stages.level = lowest * float(LEVELS[private_level(counts, wish, search)])

    sampling = stages.level * math.sqrt(units / p) / 2
    burden = 2 * stages.level * math.sqrt(p + 1) / grant.epsilon / sampling
    cap = max(stages.level * _HARSHNESS * lift(burden), lowest)
    hessian = stages.curvature * units
    # A pilot that slights a row of high leverage can miss it by far, which misleads the cap.
    allowed = _LEVERAGE * p * stages.room(loss) + _SPARE * surplus(stages.accountant) * hessian
    perturbation = choose_ridge(stages, cap, allowed, units, sampling, grant)
    move = release_move(stages, None, loss, False, perturbation, grant)
    move[:p] *= 1 + min(perturbation.ridge[0] / hessian, _MOST_UNDONE)
    stages.look(stages.view.moved(move))
    if stages.setting.family.needs_scale:
        _rescale(stages, math.sqrt(p) * float(perturbation.deviation[0]) / hessian)


def _rescale(stages: Stages, pilot_error: float) -> None:
    """Release the residuals' scale. It does not fall far below the pilot's own error."""
    residuals = np.concatenate(
        [r.base[representatives(r, stages.accountant)] for r in stages.sample]
    )
    size = private_median_size(residuals, stages.scale, stages.grant("residual scale", "scale"))
    floor = max(min(pilot_error / 2, stages.scale), 1e-13)
    stages.scale = max(size / stages.setting.family.median_residual, floor)
