"""The first basis and the first estimate, from where each variable lies."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from privinfer._data.declarations import Bounds
from privinfer._design.basis import Structure
from privinfer._design.design import Design
from privinfer._design.records import Records
from privinfer._design.rows import View
from privinfer._estimators.families import Family, linear_range
from privinfer._estimators.locating import (
    Location,
    Spread,
    private_centre,
    private_size,
    private_spread,
    representatives,
    stand_ins,
)
from privinfer._estimators.shares import Shares
from privinfer._privacy.accounting import Accountant
from privinfer._privacy.sums import integer_deviation, noisy_totals
from privinfer._typing import Array

_WIDENINGS = (1, 2, 4, 16)  # of the stand-ins' spreads
_COUNTED_SPREADS = 4  # a count is clipped this far above its median, for its rough mean


@dataclass(frozen=True)
class Start:
    view: View
    scale: float  # of the residuals, in the family's unit
    mean: float  # of the response; its median, for a model on the response's scale
    step: float  # the size of an event
    events: float  # the share of units whose response is not the usual one, or 1 if there is none
    sure: bool  # whether the budget sufficed to locate every number
    typical: tuple[Array, Array]  # the bases and responses of two ordinary rows
    locations: dict[str, Location]  # of the numbers
    offset: float  # its centre, where a link makes that matter


class _Locator:
    """Locates values that are read from one row of each unit, or falls back on their bounds."""

    def __init__(
        self, sample: Sequence[Records], units: float, shares: Shares, accountant: Accountant
    ) -> None:
        self._picked = [(records, representatives(records, accountant)) for records in sample]
        self._order = accountant.permutation(sum(len(rows) for _, rows in self._picked))
        self._units, self._affordable = units, shares.located
        self._grant = accountant.grant("locating", shares.costs["centre"])
        self._most = accountant.grant("locating", shares.costs["spread"])

    def read(self, column: Callable[[Any], Array]) -> Array:
        return np.concatenate([column(rows)[at] for rows, at in self._picked])[self._order]

    def number(self, name: str) -> Array:
        return self.read(lambda records: records.values[name])

    def centre(self, values: Array, bounds: Bounds, spread: float = 0.0) -> float:
        if not (self._affordable and bounds[0] < bounds[1]):
            return bounds[0] / 2 + bounds[1] / 2
        return private_centre(values, bounds, self._units, self._grant, spread)

    def spread(self, values: Array, bounds: Bounds) -> Spread:
        if not self._affordable:
            width = bounds[1] - bounds[0]
            return Spread(width / 4, 1.0, False, width)
        return private_spread(values, bounds, self._units, self._most)

    def weight(self, top: float) -> float:
        return top * private_size(self.read(lambda records: records.weight) / top, 1, self._grant)

    def share(self, values: Array) -> float:
        """Release the mean of values in [0, 1], kept clear of either end by its noise.

        Sensitivity: a unit adds between 0 and 1 to the sum.
        """
        grant = self._grant
        edge = min((integer_deviation(1, grant) + 0.5) / self._units, 0.5)
        return float(np.clip(noisy_totals([values], 1, grant)[0] / self._units, edge, 1 - edge))


def find_start(
    design: Design,
    family: Family,
    structure: Structure,
    sample: Sequence[Records],
    units: float,
    rows_per_unit: float,
    shares: Shares,
    accountant: Accountant,
) -> Start:
    """Locate each number, the weights and the response."""
    locator, locations, sure = _Locator(sample, units, shares, accountant), {}, shares.located
    domain: Any = design.domain
    for name in design.numbers:
        values = locator.number(name)
        found = locator.spread(values, domain[name])
        centre = locator.centre(values, domain[name], found.deviation)
        locations[name] = Location(centre, found.deviation)
        sure &= found.sure
    x, *wider = stand_ins(design, locations, _WIDENINGS)
    features = structure.features(design, x, [*wider, design.reference().x])
    weight = 1.0 if design.weight_range is None else locator.weight(design.weight_range[1])

    y, constant, middle = locator.read(lambda r: r.y), structure.constant, 0.0
    offset = 0 * y if sample[0].offset is None else locator.read(lambda r: r.offset)
    if family.unit is not None:
        bounds = linear_range(design)
        found = locator.spread(y - offset, bounds)
        level = mean = locator.centre(y - offset, bounds, found.deviation)
        scale = math.hypot(found.deviation, mean if constant is None else 0) / family.unit
        step = 0.0 if family.needs_scale else found.event / family.unit
        step, events = step + family.event, found.share / 2 if step else 1.0
        typical = np.array([-scale, scale]), np.full(2, sum(design.response_range) / 2)
    else:
        top = step = scale = 1.0
        if not family.binary or design.fractional:
            step = locator.spread(y, design.response_range).gap
            centre = locator.centre(y, design.response_range, step)
            top = min(centre + _COUNTED_SPREADS * step, design.response_range[1])
        mean = top * locator.share(np.clip(y / top, 0, 1))
        level = family.start(mean)
        events = min(mean, 1 - mean) if family.binary else min(mean / step, 1)
        typical = np.full(2, level), np.array([0, min(mean + step, top)])
        if design.offset_range is not None:
            middle = locator.centre(offset, design.offset_range)
            level -= middle
    coefficients = np.zeros(features.shape[1]) if constant is None else level * constant
    view = View(features, coefficients, family.unit, weight * rows_per_unit)
    return Start(view, scale, mean, step, events, sure, typical, locations, middle)
