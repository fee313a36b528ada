"""The first basis and the first estimate, from where each variable lies."""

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
    private_centre,
    private_spread,
    representatives,
    stand_ins,
)
from privinfer._privacy.accounting import Grant
from privinfer._privacy.sums import integer_deviation, noisy_totals
from privinfer._typing import Array

_COUNTED_SPREADS = 4  # a count is clipped this far above its median, for its rough mean


@dataclass(frozen=True)
class Start:
    view: View
    scale: float  # of the residuals, in the family's unit
    mean: float  # of the response; its median, for a model on the response's scale
    step: float  # the size of an event
    typical: tuple[Array, Array]  # the bases and responses of two ordinary rows
    locations: dict[str, Location]  # of the numbers
    offset: float  # its centre, where a link makes that matter


class _Locator:
    """Locates values that are read from one row of each unit, or falls back on their bounds."""

    def __init__(
        self,
        sample: Sequence[Records],
        units: float,
        grant: Callable[[], Grant],
        affordable: bool,
        generator: np.random.Generator,
    ) -> None:
        self._picked = [(records, representatives(records, generator)) for records in sample]
        self._units, self._grant, self._affordable = units, grant, affordable

    def read(self, column: Callable[[Any], Array]) -> Array:
        return np.concatenate([column(records)[rows] for records, rows in self._picked])

    def centre(self, values: Array, bounds: Bounds) -> float:
        if not (self._affordable and bounds[0] < bounds[1]):
            return bounds[0] / 2 + bounds[1] / 2
        return private_centre(values, bounds, self._units, self._grant())

    def locate(self, values: Array, bounds: Bounds, centre: float | None = None) -> Location:
        centre = self.centre(values, bounds) if centre is None else centre
        if not self._affordable:
            return Location(centre, max(bounds[1] - centre, centre - bounds[0]) / 2)
        return Location(centre, private_spread(values, centre, bounds, self._units, self._grant()))

    def share(self, values: Array) -> float:
        """Release the mean of values in [0, 1], kept clear of either end by its noise.

        Sensitivity: a unit adds between 0 and 1 to the sum.
        """
        grant = self._grant()
        edge = min((integer_deviation(1, grant) + 0.5) / self._units, 0.5)
        return float(np.clip(noisy_totals([values], 1, grant)[0] / self._units, edge, 1 - edge))


def find_start(
    design: Design,
    family: Family,
    structure: Structure,
    sample: Sequence[Records],
    units: float,
    rows_per_unit: float,
    grant: Callable[[], Grant],
    affordable: bool,
    generator: np.random.Generator,
) -> Start:
    """Locate each number, the weights and the response. Each release costs one ``grant()``."""
    locator = _Locator(sample, units, grant, affordable, generator)
    domain: Any = design.domain
    locations = {
        name: locator.locate(locator.read(lambda r, name=name: r.values[name]), domain[name])  # type: ignore[misc]
        for name in design.numbers
    }
    features = structure.features(design, stand_ins(design, locations))
    weight = 1.0
    if design.weight_range is not None:
        top = design.weight_range[1]
        weight = max(locator.centre(locator.read(lambda r: r.weight), (0, top)), 1e-12 * top)

    y, constant, middle = locator.read(lambda r: r.y), structure.constant, 0.0
    offset = 0 * y if sample[0].offset is None else locator.read(lambda r: r.offset)
    if family.unit is not None:
        centre = 0.0 if constant is None else None
        mean, spread = locator.locate(y - offset, linear_range(design), centre)
        level, scale, step = mean, spread / family.unit, 0.0
        typical = np.array([-scale, scale]), np.full(2, sum(design.response_range) / 2)
    else:
        top = step = scale = 1.0
        if not family.binary:
            centre, step = locator.locate(y, design.response_range)
            top = min(centre + _COUNTED_SPREADS * step, design.response_range[1])
        mean = top * locator.share(np.clip(y / top, 0, 1))
        level = family.start(mean)
        typical = np.full(2, level), np.array([0, mean + step if not family.binary else 1.0])
        if design.offset_range is not None:
            middle = locator.centre(offset, design.offset_range)
            level -= middle
    coefficients = np.zeros(features.shape[1]) if constant is None else level * constant
    view = View(features, coefficients, family.unit, weight * rows_per_unit)
    return Start(view, scale, mean, step, typical, locations, middle)
