"""The scale of each number and of the weights, found privately. It affects accuracy only."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from privinfer._data.declarations import Bounds
from privinfer._describe import sums
from privinfer._design.records import Records
from privinfer._design.source import Prepared
from privinfer._estimators.caps import search
from privinfer._estimators.locating import (
    Location,
    private_centre,
    private_size,
    private_spread,
    representatives,
)
from privinfer._privacy.accounting import Accountant
from privinfer._privacy.levels import MOST_EPSILON
from privinfer._typing import Array

# A median: the nε that it wants and the least that will do, and the least and the most that it
# takes of its variable's share.
LOCATING, _LEAST_LOCATING, LOCATING_SHARES = 70, 28, (0.01, 0.25)
_SPREAD = 5  # the most that a spread may take, in medians. It takes that only if many values tie.
_MOST_SPREAD = 0.35  # of its variable's share
_WEIGHT_CAP, _WEIGHT_CHECK = 0.05, 0.015  # of the whole budget
_INDEX = 4.0  # of the power law that is assumed beyond a level that few units exceed


def locate(
    name: str,
    sample: Sequence[Records],
    row: int,
    bounds: Bounds,
    count: float,
    share: float,
    accountant: Accountant,
) -> Location:
    """Release the centre and the spread of about ``count`` values, or fall back on the bounds.

    Sensitivity: a unit gives one of its values or none, and they are put in a random order, as
    `private_centre` and `private_spread` need.
    Cost: at most three fifths of ``share``.
    """
    cost = _median_cost(count, share, accountant)
    if not cost:
        return Location(bounds[0] / 2 + bounds[1] / 2, bounds[1] - bounds[0])
    values = np.concatenate([_one_value_each(records, row, accountant) for records in sample])
    values = values[accountant.permutation(len(values))]
    grant = partial(accountant.grant, f"locating: {name}")
    centre = private_centre(values, bounds, count, grant(cost))
    most = grant(min(_SPREAD * cost, _MOST_SPREAD * share))
    return Location(centre, private_spread(values, bounds, count, most).gap)


def weight_cap(
    top: float,
    sample: Sequence[Records],
    blocks: Prepared,
    units: float,
    rate: float,
    noise: float,
    accountant: Accountant,
) -> tuple[float, float]:
    """Release a cap on a unit's weight, and the bias it may cause, in deviations of a row.

    The cap is where noise² + bias² is least. ``noise`` is that of a sum over the histogram, in
    caps, and ``top`` is the most that the bounds allow.

    Sensitivity: a unit has one total weight, for `private_size`, and one level, for `search`.
    Cost: at most a quarter of the budget.
    """
    cost = _median_cost(units * rate, accountant.budget / 3, accountant)
    if not cost:
        return top, 0.0
    grant = partial(accountant.grant, "cap on weights")
    weights = np.concatenate([records.per_unit(records.weight) for records in sample])
    typical = top * private_size(weights / top, 1, grant(cost))
    (counts,) = blocks.total(partial(sums.weight_tally, typical))
    finding = grant(min(_WEIGHT_CAP * accountant.budget, accountant.cost_of(MOST_EPSILON)))
    check = grant(_WEIGHT_CHECK * accountant.budget)
    level, depth = search(counts, typical, units, finding, check)
    excess = partial(excess_over, depth, units, level)
    cap = level * max(excess(level) * math.sqrt(_INDEX - 1) / (noise * level), 1) ** (1 / _INDEX)
    return (top, 0.0) if cap >= top else (cap, excess(cap) / (typical * units))


def excess_over(depth: float, units: float, level: float, cap: float) -> float:
    """About how much lies over ``cap``, given a private ``level`` and its reluctance over ε."""
    return min(depth / _INDEX, units) * (level / cap) ** _INDEX * cap / (_INDEX - 1)


def _one_value_each(records: Records, row: int, accountant: Accountant) -> Array:
    held = replace(records, weight=records.weight * ~np.isnan(records.x[row]))
    return records.x[row, representatives(held, accountant)]


def _median_cost(count: float, share: float, accountant: Accountant) -> float:
    """The cost of one median among ``count`` values, or 0 if ``share`` cannot afford it."""
    least, most = (limit * share for limit in LOCATING_SHARES)
    if accountant.cost_of(_LEAST_LOCATING / count) > most:
        return 0.0
    return min(max(accountant.cost_of(LOCATING / count), least), most)
