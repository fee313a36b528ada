"""How a fit will divide its budget and get its intervals, worked out from public values."""

import math
import textwrap
from dataclasses import dataclass

from privinfer._design.basis import Structure
from privinfer._design.design import Design
from privinfer._estimators.families import Family
from privinfer._estimators.shares import Shares, divide, sample_rate
from privinfer._inference import blb
from privinfer._privacy.accounting import Accountant, usable_delta
from privinfer._privacy.objective import noise_per_cap

_CHECK_SHARE = 0.025
_COUNT_SHARES, _COUNT_STRENGTH = (0.008, 0.02), 60  # the nε that counts the units within 2%
_GAUSSIAN_EASE = 3  # counts need this much less of a Rényi budget
# A subset needs this many units, and as many again for each coefficient.
_SUBSET_UNITS, _SUBSET_UNITS_PER_TERM = 16, 8
_BLB_SHARES = (0.16, 0.33)  # the most that it may take: at ε ≤ 1, and at any ε
ROWS_OF_A_LEVEL = 2  # that a subset must expect, for the median subset to resolve it
_ESTIMATE_SHARES = (0.5, 0.66)  # the estimate's usual share of a pure budget, and of a Rényi one
_MATRIX_COST = (
    130  # times the hardness: what pure noise in the matrices adds to that in an estimate
)
_CLEAR_GAIN = 0.9  # δ is spent only to leave less than this share of the noise
_SUGGESTED_DELTA = 1e-6
_WIDTH = 88


@dataclass(frozen=True)
class Plan:
    """What `Model.fit` would do if every row were used. It spends nothing and reads no row.

    Attributes
    ----------
    cov_type : str
        The likely method. Under ``"auto"``, what the fit releases can turn BLB into the sandwich.
    split : dict
        The ε of each part of the fit.
    subsets, subset_size : int
        The number s of subsets that BLB would use, and the number m of rows, or ids, in each.
    rarest_share : float
        The smallest share of the rows that a level can have for those subsets to resolve it.
    reason : str
        Why that method.
    advice : str
        Whether δ > 0 would shorten the intervals.
    """

    epsilon: float
    delta: float
    cov_type: str
    split: dict[str, float]
    subsets: int
    subset_size: int
    rarest_share: float
    reason: str
    advice: str = ""

    def __str__(self) -> str:
        lines = [
            f"Plan for epsilon = {self.epsilon:g}, delta = {self.delta:g} (nothing has been spent)",
            textwrap.fill(f"Method: {self.cov_type}. {self.reason}", _WIDTH),
            *(f"  {name:<16}epsilon = {epsilon:.4g}" for name, epsilon in self.split.items()),
            "",
            textwrap.fill(self.advice, _WIDTH),
        ]
        return "\n".join(lines).rstrip()

    __repr__ = __str__


@dataclass(frozen=True)
class Bootstraps:
    """What BLB would cost, and whether its subsets would be large enough."""

    cost: float
    subsets: int
    size: int
    needed: int

    @property
    def cramped(self) -> bool:
        return self.size < self.needed

    @property
    def rarest_share(self) -> float:
        return ROWS_OF_A_LEVEL / max(self.size, ROWS_OF_A_LEVEL)


def census_costs(n: int, accountant: Accountant) -> tuple[float, float]:
    """The cost of the data checks, and of each count of what is in use."""
    budget = accountant.budget / (1 if accountant.order is None else _GAUSSIAN_EASE)
    share = min(max(_COUNT_STRENGTH / (n * accountant.epsilon), _COUNT_SHARES[0]), _COUNT_SHARES[1])
    return _CHECK_SHARE * budget, share * budget


def plan_bootstraps(
    design: Design, family: Family, sampled: float, accountant: Accountant
) -> Bootstraps:
    """The least share of the budget, within its limits, that makes subsets of ample size."""
    needed = _SUBSET_UNITS + _SUBSET_UNITS_PER_TERM * len(design.columns)
    needed, targets = math.ceil(needed * family.rows_factor), len(design.terms)
    most = min(_BLB_SHARES[0] * math.sqrt(max(accountant.epsilon, 1)), _BLB_SHARES[1])
    ample = blb.subsets_needed(targets, 1.0) * 5 * needed / sampled
    cost = min(max(accountant.cost_of(ample) / accountant.budget, most / 2), most)
    grant = accountant.grant("", cost * accountant.budget)
    subsets = min(blb.subsets_needed(targets, grant.selection_epsilon), math.ceil(sampled))
    return Bootstraps(grant.cost, subsets, int(sampled / subsets), needed)


def gaussian_gain(structure: Structure, n: int, epsilon: float, delta: float) -> float:
    """The noise in a coefficient with δ spent on Gaussian noise, over that without."""
    if not usable_delta(delta):
        return math.inf
    accountant, p = Accountant(epsilon, delta), structure.dense
    cells = structure.cell_size * len(structure.factors) / math.sqrt(p)
    pure = noise_per_cap(_ESTIMATE_SHARES[0] * epsilon, None) * math.sqrt(p + 1) * (1 + cells)
    gaussian = noise_per_cap(_ESTIMATE_SHARES[1] * accountant.budget, accountant.order)
    pure *= 1 + min(_MATRIX_COST * p * (p + len(structure.cells) / 2) / (n * epsilon), 1.5)
    return gaussian * math.hypot(1, cells) / pure


def delta_to_spend(structure: Structure, n: int, epsilon: float, delta: float) -> float:
    return delta if gaussian_gain(structure, n, epsilon, delta) < _CLEAR_GAIN else 0.0


def make_plan(
    design: Design,
    family: Family,
    structure: Structure,
    n: int,
    epsilon: float,
    delta: float,
    cov_type: str,
    margins: bool,
) -> Plan:
    accountant = Accountant(epsilon, delta_to_spend(structure, n, epsilon, delta))
    checks, count = census_costs(n, accountant)
    checks += count * (1 if design.unit is None else 2)
    sampled = n * sample_rate(n, design.max_rows or 1, structure, epsilon)
    shares = divide(
        design, family, structure, sampled, accountant, accountant.budget - checks, margins
    )
    bootstraps = plan_bootstraps(design, family, sampled, accountant)
    reason = _reason(bootstraps, "rows" if design.unit is None else "ids")
    if cov_type == "auto":
        cov_type = "sandwich" if bootstraps.cramped else "blb"
    else:
        reason = f"It was asked for. {reason}"

    split = {"data checks": checks, **_groups(shares)}
    left = accountant.budget - sum(split.values())
    split["intervals"] += min(bootstraps.cost, left / 2) if cov_type == "blb" else 0
    split = {"estimate": accountant.budget - sum(split.values()), **split}
    if accountant.order is not None:
        split["conversion"] = epsilon - accountant.budget
    subsets = bootstraps.subsets, max(bootstraps.size, 1), bootstraps.rarest_share
    advice = _advice(structure, n, epsilon, delta)
    return Plan(epsilon, delta, cov_type, split, *subsets, reason, advice)


def _reason(bootstraps: Bootstraps, units: str) -> str:
    need = f"BLB needs subsets of {bootstraps.needed:,} {units} for this model"
    if bootstraps.cramped:
        return f"{need}, and this budget allows subsets of only {max(bootstraps.size, 1):,}."
    return (
        f"{need}. Here each of {bootstraps.subsets:,} would have {bootstraps.size:,} {units}, "
        f"which resolves levels that at least {100 * bootstraps.rarest_share:.3g}% of {units} have."
    )


def _groups(shares: Shares) -> dict[str, float]:
    extras = shares.total("r squared", "margins")
    intervals = shares.total("bread", "cells", "meat")
    groups = {"preparation": shares.total() - intervals - extras, "intervals": intervals}
    return groups | ({"R2 and margins": extras} if extras else {})


def _advice(structure: Structure, n: int, epsilon: float, delta: float) -> str:
    tried = delta or min(_SUGGESTED_DELTA, 0.1 / n)
    gain = gaussian_gain(structure, n, epsilon, tried)
    if gain >= _CLEAR_GAIN:
        ending = ", so it would not be spent" if delta else ""
        return f"delta = {tried:.2g} would not shorten these intervals{ending}."
    return (
        f"delta = {tried:.2g} {'is worth spending' if delta else 'is worth asking for'}: the "
        f"privacy noise is then about {gain:.0%} of that at delta = 0."
    )
