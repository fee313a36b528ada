"""How a fit divides its budget, from public values and the noisy count of units in use.

The error of a released matrix, next to the matrix, goes as the *hardness* p²/(nε) for p dense
features. A step that releases one takes a share in proportion to the square root of that, which
balances its error against what the estimate loses. A search needs a fixed amount of nε. The
constants are held by the studies of ``benchmarks.coverage``.
"""

import math
from dataclasses import dataclass

from privinfer._design.basis import Structure
from privinfer._design.design import Design
from privinfer._estimators.families import Family
from privinfer._privacy.accounting import Accountant
from privinfer._privacy.levels import MOST_EPSILON

# Each is (multiple of √hardness, least share, greatest share).
_MATRICES = {
    "whitening": (1.4, 0.025, 0.12),
    "pilots": (1.2, 0.03, 0.18),
    "bread": (1.8, 0.05, 0.2),
    "meat": (0.6, 0.035, 0.05),
}
_GAUSSIAN_EASE = 6  # how much less hard Gaussian noise finds a matrix
_CELL_SHARE = 1.2  # times √(cells/nε), for the sums over each level of wide factors
# Each is (nε wanted, least share, greatest share), for one use.
_SEARCHES = {
    "centre": (56, 0.002, 0.04),
    "spread": (650, 0.01, 0.07),  # the most: one without heavy ties takes a fifth of this nε
    "level": (70, 0.005, 0.02),
    "scale": (60, 0.008, 0.03),
    "skew": (260, 0.002, 0.012),
    "cap": (90, 0.048, 0.15),
}
_LEAST_LOCATING = 30  # the nε under which a median may land anywhere in the bounds
_FIXED = {"leverage": 0.012, "cap check": 0.022, "margins": 0.12}
_R_SQUARED = (1600, 0.01, 0.05)
_EVEN_ODDS = 0.5
_USUAL_SPREAD = 0.4  # of the most that a spread may take, what it usually does
_VARIANCE = 0.13
_MOST_LOCATING = (0.14, 0.22)  # for all the centres, and for all the spreads
_MOST_PREPARATION = (0.46, 0.02, 0.64)  # a share, what each dense feature adds to it, and its limit
_HARD = 6e-3  # hardness over which one whitening is better than two noisier ones
_EASY, _TRIVIAL = 2e-4, 2e-5  # hardness under which more rounds cost next to nothing
_SAMPLE, _SAMPLE_PER_ROOT, _SAMPLE_VALUES = 100_000, 100, 4e7
_AMPLE, _MEAT_BONUS = (16, 2000), 0.12  # the ε at which a surplus begins, and its limit
_UNITS_PER_CELL = 5000


@dataclass(frozen=True)
class Shares:
    """The cost of each use of each step. The estimate gets all that they leave."""

    costs: dict[str, float]
    uses: dict[str, int]
    rounds: int  # of pilots
    whitenings: int  # before the bread
    located: bool  # whether the budget stretches to finding where the variables lie

    def total(self, *names: str) -> float:
        return sum(self.costs[name] * self.uses[name] for name in names or self.costs)

    @property
    def after_estimate(self) -> float:
        return self.costs["level"] + self.total("bread", "cells", "meat", "r squared", "margins")


def surplus(accountant: Accountant) -> float:
    """The ε that the estimate has no use for, and which is better spent on the last few units."""
    return min(max(accountant.epsilon - _AMPLE[0], 0), _AMPLE[1])


def sample_rate(units: float, rows_per_unit: float, structure: Structure, epsilon: float) -> float:
    """The share of the units that every step but the cap and the estimate makes do with."""
    needed = (structure.dense**2 / _EASY / 5 + _UNITS_PER_CELL * len(structure.cells)) / epsilon
    size = max(_SAMPLE, _SAMPLE_PER_ROOT * math.sqrt(units), needed)
    width = structure.dense + len(structure.cells)
    size = min(size, _SAMPLE_VALUES / (rows_per_unit * width))
    return 1.0 if units <= 2 * size else size / units


def divide(
    design: Design,
    family: Family,
    structure: Structure,
    sampled: float,
    accountant: Accountant,
    available: float,
    margins: bool,
    curvature: float = 1.0,
) -> Shares:
    """Divide the ``available`` cost, for a sample of about ``sampled`` units.

    A ``curvature`` under 1, as of a rare event, makes the pilots noisier.
    """
    epsilon, strength = accountant.epsilon, sampled * accountant.epsilon
    hardness = structure.dense**2 / strength
    whitenings = (
        1 + (hardness < _HARD) + design.within + (hardness < _EASY) + 2 * (hardness < _TRIVIAL)
    )
    rounds = 2 + (hardness < _EASY) + 3 * (hardness < _TRIVIAL) + family.extra_pilots
    ease = 1 if accountant.order is None else _GAUSSIAN_EASE
    uses = dict.fromkeys([*_MATRICES, *_FIXED, "cap", "variance"], 1) | {
        "whitening": whitenings,
        "pilots": rounds,
        "centre": _centres(design, family),
        "spread": len(design.numbers) + (not family.binary or design.fractional),
        "level": rounds + whitenings,
        "scale": rounds * family.needs_scale,
        "skew": int(family.name == "ols"),
        "cells": int(bool(structure.factors)),
        "r squared": int(family.name == "ols" and len(design.columns) > 1 - design.within),
        "margins": int(margins),
    }
    rarity = max(_EVEN_ODDS / curvature, family.rows_factor)
    harder = {"pilots": rarity, "bread": rarity**0.5, "whitening": rarity**0.5}
    costs = {
        name: _clip(factor * math.sqrt(hardness * harder.get(name, 1) / ease), *limits)
        * accountant.budget
        / uses[name]
        for name, (factor, *limits) in _MATRICES.items()
    }
    costs["meat"] += _MEAT_BONUS * surplus(accountant) / _AMPLE[1] * accountant.budget
    cells = _CELL_SHARE * math.sqrt(len(structure.cells) / strength / ease)
    costs["cells"] = _clip(3 * cells, 0.03, 0.16) * accountant.budget
    pure = {name: _clip(n / strength, *limits) for name, (n, *limits) in _SEARCHES.items()}
    pure["centre"] = min(pure["centre"], _MOST_LOCATING[0] / uses["centre"])
    pure["spread"] = min(pure["spread"], _MOST_LOCATING[1] / max(uses["spread"], 1))
    for name, share in (pure | _FIXED).items():
        costs[name] = share * accountant.budget / ease**0.5
    costs["r squared"] = (
        _clip(_R_SQUARED[0] / strength, *_R_SQUARED[1:]) * accountant.budget / ease**0.5
    )
    costs["variance"] = _clip(_VARIANCE / structure.dense, 0.012, 0.12) * accountant.budget
    for name in (*pure, "leverage"):
        costs[name] = accountant.cost_of(min((pure | _FIXED)[name] * epsilon, MOST_EPSILON))

    spent = sum(costs[name] * uses[name] for name in costs)
    spent -= (1 - _USUAL_SPREAD) * costs["spread"] * uses["spread"]
    base, each, limit = _MOST_PREPARATION
    shrink = min(min(base + each * structure.dense, limit) * available / spent, 1)
    located = shrink * pure["centre"] * strength >= _LEAST_LOCATING
    costs = {name: shrink * cost for name, cost in costs.items()}
    return Shares(costs, uses, rounds, whitenings, located)


def _centres(design: Design, family: Family) -> int:
    """One for each number, and what it takes to start the fit."""
    start = 1
    if family.unit is None:
        start += (design.offset_range is not None) + (not family.binary or design.fractional)
    return len(design.numbers) + start + (design.weights is not None)


def _clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)
