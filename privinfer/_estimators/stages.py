"""The steps that lead to an estimate. Each is private given what those before it released."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from privinfer._design.basis import Structure
from privinfer._design.design import Design
from privinfer._design.records import Records
from privinfer._design.rows import Rows, View
from privinfer._design.source import Prepared, Source, total
from privinfer._estimators import caps
from privinfer._estimators.curvature import release_gram, reluctance
from privinfer._estimators.families import Family
from privinfer._estimators.influence import FILL, Bounded, bound, gradient_sizes, row_norms
from privinfer._estimators.locating import private_median_size, representatives
from privinfer._estimators.losses import ConvexLoss, SmoothedCheck, WidenedCheck
from privinfer._estimators.shares import Shares
from privinfer._estimators.solver import minimise
from privinfer._estimators.start import Start
from privinfer._estimators.whitening import Whitening, whiten
from privinfer._privacy.accounting import Accountant, Grant
from privinfer._privacy.levels import LEVELS, middles, noisy_share_total, private_level, tally
from privinfer._privacy.norms import Norm
from privinfer._privacy.objective import Perturbation, calibrate, noise_per_cap, perturbed_minimiser
from privinfer._typing import Array

# The curvature that a unit may have, in multiples of an average unit's, before any lift.
_PILOT_LEVERAGE, _LEVERAGE = 3.0, 10.0
_LEAST_RIDGE = 0.1  # of the data's curvature. Its pull is undone, and it spares the solver.
_JACOBIAN_SHARES = (0.01, 0.4)
_OUTPUT_SHARES = (0.01, 0.25)
_OUTPUT_NOISE = 0.05  # in standard errors, at ε = 1
_PILOT_CAPPED = 20  # times 1/ε units
_GROWTH = 2.0  # each pilot has this many times the budget of the one before
_HARSH = 0.6
_BELOW = 48  # levels that are counted below the start of a search, for the typical size
_FALL = 12  # how far a gradient's size is sought below the last one's
_HEAVIEST = 3.0  # the weight of a unit in a cell's count, over the average, before any lift


@dataclass(frozen=True)
class Setting:
    """The public side of a fit."""

    design: Design
    family: Family
    structure: Structure
    shares: Shares
    n: int  # the public number of units
    units: float  # a noisy count of those in use
    rows_per_unit: float
    rate: float  # the sample's share of them

    @property
    def sampled(self) -> float:
        return self.units * self.rate


@dataclass(frozen=True)
class Ceiling:
    """What the last pilot says about the gradients, and the cap that follows from it."""

    tail: caps.Tail
    typical: float  # the root mean square length of a unit's gradient, over the dense features
    widest: float  # the cap that no row of the declared domain would reach
    heaviest: float  # the same for curvature


@dataclass(frozen=True)
class Estimate:
    """The released move from the last pilot, and the public constants that made it."""

    move: Array
    perturbation: Perturbation
    bias: float  # what capping may have taken from each coordinate of the gradient
    capped: bool


class Stages:
    """A fit in progress: the sample, seen in the latest basis from the latest estimate."""

    def __init__(
        self, setting: Setting, sample: Sequence[Records], start: Start, accountant: Accountant
    ) -> None:
        self.setting, self.accountant = setting, accountant
        self.view, self.scale, self._start = start.view, start.scale, start
        structure = setting.structure
        self.norm = Norm(structure.dense, len(structure.cells), accountant.order is not None)
        self.grouped = setting.design.unit is not None
        self._records, self._generator = sample, accountant.generator()
        self.sample = [self.view(records) for records in sample]
        self._surprise = 1.0  # the measured curvature, over the family's guess
        slopes = self.loss(0).derivatives(*start.typical)[0]
        self._level = float(np.abs(slopes).max()) * math.sqrt(structure.dense) + 1e-30

    @property
    def curvature(self) -> float:
        """The average ℓ″, with a unit's weights. Dense features make H this times n times I."""
        return self._surprise * self.setting.family.curvature(self.scale, self._start.mean)

    def loss(self, nearness: float) -> ConvexLoss:
        return self.setting.family.loss(self.scale, self._rows, nearness)

    def measuring_loss(self, informative: float) -> ConvexLoss:
        return self.setting.family.measuring_loss(self.scale, self._rows, informative)

    def refitting_loss(self, measuring: ConvexLoss) -> ConvexLoss:
        """A measuring loss whose slope jumps cannot be minimised."""
        if isinstance(measuring, WidenedCheck):
            return SmoothedCheck(measuring.q, measuring.bandwidth)
        return measuring

    def grant(self, name: str, step: str, part: float = 1.0) -> Grant:
        return self.accountant.grant(name, part * self.setting.shares.costs[step])

    def look(self, view: View) -> None:
        self.view = view
        self.sample = [view(records) for records in self._records]

    def prepare(self) -> Whitening:
        """Whiten and fit pilots in turn, and return the last whitening, which is the bread."""
        shares = self.setting.shares
        first = min(1 + self.setting.design.within + (shares.whitenings > 2), shares.whitenings)
        for _ in range(first):
            self._whiten("whitening", None)
        for number in range(shares.rounds):
            part = shares.rounds * _GROWTH**number / sum(_GROWTH**k for k in range(shares.rounds))
            self._pilot(self.loss(number / shares.rounds), part, self.grouped and number > 0)
            if number < shares.whitenings - first:
                self._whiten("whitening", self.measuring_loss(100))
        noise = self.setting.structure.dense**2 / self.grant("", "bread").epsilon
        return self._whiten("bread", self.measuring_loss(max(self._rows / max(5 * noise, 1), 30)))

    def _whiten(self, step: str, loss: ConvexLoss | None) -> Whitening:
        setting, mean = self.setting, self.curvature

        def curvature(rows: Rows) -> Array:
            return np.ones(1) if loss is None else loss.derivatives(rows.base, rows.y)[1] / mean

        structure, cells, heaviest = setting.structure, None, math.inf
        if step == "bread" and structure.factors:
            cells = self.grant(step, "cells", 0.4), self.grant(step, "cells", 0.6)
            even = not (self.grouped or setting.design.weights) and setting.family.name == "ols"
            burden = 1e3 * len(structure.cells) / (setting.sampled * cells[0].epsilon)
            heaviest = 1.001 / self._surprise if even else _HEAVIEST * caps.lift(burden)
        search = self.grant(step, "level") if step == "bread" else None
        grant = self.grant(step, step)
        gram = release_gram(
            self.sample, curvature, structure, setting.sampled, heaviest, search, grant, cells
        )
        found = whiten(gram, structure)
        growth = found.size / setting.sampled
        self._surprise = min(max(self._surprise * growth, 1e-12), 1e12)
        self.look(replace(self.view, features=found.transform @ self.view.features))
        scale = mean / setting.rate
        matrix, cautious = scale * found.matrix, scale * found.cautious
        return replace(found, matrix=matrix, cautious=cautious, longest=found.longest / growth)

    def _pilot(self, loss: ConvexLoss, part: float, pooled: bool) -> None:
        setting, p = self.setting, self.norm.dense
        search, grant = self.grant("pilots", "level"), self.grant("pilots", "pilots", part)
        lowest = self._lowest()
        counts = sum(_tally(loss, self.norm, pooled, lowest, rows, ())[0] for rows in self.sample)
        wish = reluctance(_PILOT_CAPPED / grant.epsilon, setting.sampled, search)
        self._level = lowest * float(LEVELS[private_level(np.asarray(counts), wish, search)])

        allowed = _PILOT_LEVERAGE * p * self._room(loss)
        noise = self._level * math.sqrt(p + 1) * 2 / grant.epsilon
        sampling = self._level * math.sqrt(setting.sampled / p) / 2
        cap = max(self._level * min(_HARSH * caps.lift(noise / sampling), 1), lowest)
        perturbation = self._calibrate(
            cap, allowed, setting.sampled, noise, sampling, grant
        )
        blocks = [
            bound(rows, loss, perturbation, self.typical_curvature, pooled) for rows in self.sample
        ]

        def sums(move: Array) -> tuple[Array, Array]:
            gradient, hessian = total(blocks, partial(_sums, move))
            return gradient, hessian

        move = perturbed_minimiser(partial(minimise, sums, perturbation), perturbation, grant)
        hessian = self.curvature * setting.sampled
        move[:p] *= 1 + min(perturbation.ridge[0] / hessian, 0.5)
        self.look(self.view.moved(move))
        if setting.family.needs_scale:
            self._rescale(math.sqrt(p) * float(perturbation.deviation[0]) / hessian)

    def _rescale(self, pilot_error: float) -> None:
        """Release the residuals' scale. It is not taken as less than the pilot's own error."""
        residuals = [rows.base[representatives(rows, self._generator)] for rows in self.sample]
        grant = self.grant("residual scale", "scale")
        size = private_median_size(np.concatenate(residuals), self.scale, grant)
        floor = min(pilot_error / 2, self.scale)
        self.scale = max(size / self.setting.family.median_residual, floor, 1e-13)

    def open(self, source: Source) -> Prepared | None:
        """All the rows in the final basis, unless the sample already holds them."""
        return source.prepare(self.view) if self.setting.rate < 1 else None

    def survey(self, everyone: Prepared | None) -> Ceiling:
        """Release how long the gradients are at the last pilot, typically and in the tail."""
        setting, loss = self.setting, self.loss(1)
        lowest = self._lowest() / LEVELS[_BELOW]
        statistic = partial(_tally, loss, self.norm, self.grouped, lowest)
        (counts,) = total(self.sample, statistic) if everyone is None else everyone.total(statistic)
        grants = self.grant("cap", "cap"), self.grant("cap", "cap check")
        searched = np.append(counts[_BELOW:], np.zeros(_BELOW))
        tail = caps.search(searched, self._lowest(), setting.units, *grants)
        level = tail.level
        share, noise = noisy_share_total(
            counts, (lowest * middles() / level) ** 2, self.grant("cap", "variance")
        )
        typical = level * math.sqrt(min(math.hypot(max(share, 0), noise) / setting.units, 1))
        cells = self.setting.structure.cell_size * math.sqrt(len(setting.structure.factors))
        dense, whole = math.sqrt(self.norm.dense), math.hypot(math.sqrt(self.norm.dense), cells)
        if not self.norm.gaussian:
            whole = dense + cells * math.sqrt(len(setting.structure.factors))
        return Ceiling(tail, typical * dense / whole, *self._extremes(loss))

    def finish(
        self, everyone: Prepared | None, bread: Whitening, ceiling: Ceiling, cap: bool, grant: Grant
    ) -> Estimate:
        """Release the estimate. Without ``cap``, the bounds are those of the declared domain."""
        setting, loss, p = self.setting, self.loss(1), self.norm.dense
        fill = FILL if self.grouped else 1.0
        per_cap = noise_per_cap(grant.cost, self.accountant.order) * self.norm.deviation[0] / fill
        sampling = ceiling.typical * math.sqrt(setting.units / p)
        level, allowed = ceiling.widest, ceiling.heaviest
        if cap:
            level = min(caps.balanced(ceiling.tail, per_cap, sampling, p), level)
            room = self._room(loss)
            seen = min(room, 2 * self.curvature) * bread.longest
            allowed = min(max(_LEVERAGE * p * room, seen), allowed)
        noise = per_cap * level
        perturbation = self._calibrate(level / fill, allowed, setting.units, noise, sampling, grant)
        limit = partial(
            bound,
            loss=loss,
            perturbation=perturbation,
            mean_curvature=self.typical_curvature,
            pooled=self.grouped,
        )
        blocks = [limit(rows) for rows in self.sample] if everyone is None else []
        bounded = None if everyone is None else everyone.prepare(limit)

        def sums(move: Array) -> tuple[Array, Array]:
            statistic = partial(_sums, move)
            found = total(blocks, statistic) if bounded is None else bounded.total(statistic)
            return found[0], found[1]

        move = perturbed_minimiser(partial(minimise, sums, perturbation), perturbation, grant)
        tail, room = ceiling.tail, max(ceiling.widest - level, 0)
        bias = min(caps.bias(tail, level, p), tail.beyond * room)
        held = perturbation.jacobian * perturbation.ridge[0] < 0.999 * ceiling.heaviest
        return Estimate(move, perturbation, bias, bool(room > 0 or held))

    def _calibrate(
        self, cap: float, allowed: float, units: float, noise: float, sampling: float, grant: Grant
    ) -> Perturbation:
        """Choose the ridge that lets a unit have ``allowed`` curvature.

        A share s of the grant for the Jacobian adds 2s to the noise's variance, and leaves an
        error from the ridge whose square goes as 1/s². ``noise`` and ``sampling`` are the rough
        deviations of a coordinate of b and of the gradient.
        """
        hessian, structure = self.curvature * units, self.setting.structure
        share = min((allowed / hessian / grant.cost) ** (2 / 3), _JACOBIAN_SHARES[1])
        ridge = max(allowed / (share * grant.cost), _LEAST_RIDGE * hessian)
        jacobian = allowed / ridge
        jacobian *= caps.lift(jacobian / (_JACOBIAN_SHARES[0] * grant.cost))
        ridges = np.full(self.norm.dimension, ridge)
        if structure.factors:
            # A unit's cells then count for as much as its dense features do on average.
            ridges[structure.dense :] *= (
                structure.cell_size**2 * len(structure.factors) / (2 * structure.dense)
            )
        slight = _OUTPUT_SHARES[0] * (sampling / noise / 2) ** 2
        output = min(max(slight, _OUTPUT_SHARES[0]), _OUTPUT_SHARES[1])
        harmless = math.hypot(noise, sampling) / hessian * _OUTPUT_NOISE
        harmless /= math.sqrt(max(self.accountant.epsilon, 1))
        return calibrate(self.norm, cap, ridges, jacobian, output, harmless, self.setting.n, grant)

    def _extremes(self, loss: ConvexLoss) -> tuple[float, float]:
        """The longest gradient and the greatest curvature of a unit in the declared domain."""
        design, x = self.setting.design, self.setting.design.reference().x
        low, high = design.response_range
        offsets = design.offset_range or (0.0, 0.0)
        if design.within:
            x, offsets = 2 * (x - x.mean(axis=1, keepdims=True)), (0.0, 0.0)
            high = high - low + np.ptp(design.offset_range or 0.0)
            low = -high
        weight = (design.weight_range or (1.0, 1.0))[1] * (design.max_rows or 1)
        widest, heaviest, ones = 0.0, 0.0, np.ones(x.shape[1])
        for y, offset in ((low, offsets[1]), (high, offsets[0])):
            rows = self.view(Records(x, y * ones, offset * ones, weight * ones))
            slope, curvature = loss.derivatives(rows.base, rows.y)
            sizes = rows.weight * np.abs(slope) * row_norms(rows, self.norm)
            widest = max(widest, float(sizes.max()))
            heaviest = max(
                heaviest, float((rows.weight * loss.room(curvature) * rows.squares).max())
            )
        # The slopes were taken at the pilot, so they are given some room.
        widest = min(1.1 * widest * (1 + self.grouped), 1e60)
        return max(widest, 1e-30), min(max(1.1 * heaviest, self.curvature), 1e60)

    def _lowest(self) -> float:
        """Where a search for the gradients' size begins. An event is never taken for an outlier."""
        event = math.sqrt(self.norm.dense) / self.setting.rows_per_unit
        counted = self.setting.family.unit is None and not self.setting.design.fractional
        return max(self._level / _FALL, event * min(self._start.step, 1) if counted else 1e-30)

    def _room(self, loss: ConvexLoss) -> float:
        return float(loss.room(self.typical_curvature)) * self._surprise

    @property
    def typical_curvature(self) -> float:
        return self.setting.family.curvature(self.scale, self._start.mean)

    @property
    def _rows(self) -> float:
        return self.setting.units * self.setting.rows_per_unit


def _tally(
    loss: ConvexLoss, norm: Norm, pooled: bool, lowest: float, rows: Rows, _: object
) -> tuple[Array]:
    return (tally(gradient_sizes(rows, loss, norm, pooled), lowest),)


def _sums(move: Array, block: Bounded, _: object) -> tuple[Array, Array]:
    return block.sums(move)
