"""How a fit will divide its budget, worked out from public values."""

import math
from dataclasses import dataclass

from privinfer._inference import blb, checks

_CHECK_SHARES = (0.03, 0.06)
_BLB_SHARES = (0.15, 0.4)
_SANDWICH_SHARES = (0.2, 0.38)
_FEWEST_ROWS = 5  # in a subset, for each term
_ROWS_OF_A_LEVEL = 2  # that a subset must expect, for the median subset to resolve it


@dataclass(frozen=True)
class Plan:
    """What `Model.fit` would do. Making a plan spends nothing and reads no row.

    Attributes
    ----------
    cov_type : str
        The likely method. Under ``"auto"``, a noisy check can still turn BLB into the sandwich.
    split : dict
        The ε of each part of the fit.
    subsets, subset_size : int
        The number s of subsets that BLB would use, and the number m of rows in each.
    rarest_share : float
        The smallest share of the rows that a level can have for those subsets to resolve it.
    reason : str
        Why that method.
    """

    epsilon: float
    delta: float
    cov_type: str
    split: dict[str, float]
    subsets: int
    subset_size: int
    rarest_share: float
    reason: str

    def __str__(self) -> str:
        lines = [
            f"Plan for ε = {self.epsilon:g}, δ = {self.delta:g} (nothing has been spent)",
            f"Method: {self.cov_type}. {self.reason}",
            *(f"  {name:<14}ε = {epsilon:.4g}" for name, epsilon in self.split.items()),
        ]
        lines.append(
            f"Under BLB, {self.subsets:,} subsets of {self.subset_size:,} rows resolve levels that "
            f"at least {100 * self.rarest_share:.3g}% of rows have."
        )
        return "\n".join(lines)

    __repr__ = __str__


@dataclass(frozen=True)
class Layout:
    """A plan, with the details that only the fit needs."""

    plan: Plan
    smoothing: float
    cramped: bool  # subsets are too small for the number of terms


def lay_out(
    n: int,
    terms: int,
    targets: int,
    rows_factor: float,
    epsilon: float,
    delta: float,
    cov_type: str,
) -> Layout:
    needed = math.ceil(_FEWEST_ROWS * terms * rows_factor)
    ample = 2 * needed + 10
    wanted = blb.subsets_needed(targets, 1.0) * ample / (n * epsilon)
    # Once the estimate's noise hardly matters, larger subsets are the better use of ε.
    spare = _BLB_SHARES[0] * (n * epsilon**2 / 1e5) ** (1 / 3)
    share = _clip(max(wanted, spare), _BLB_SHARES)
    smoothing = blb.SMOOTHING / (4 if blb.subsets_needed(targets, share * epsilon) < 5 else 1)
    subsets = blb.subsets_needed(targets, share * epsilon, smoothing)
    cramped = n // subsets < needed
    reason = f"Subsets would hold {n // subsets:,} rows, and {terms} terms need {needed:,}."
    if cov_type == "auto":
        cov_type = "sandwich" if cramped else "blb"
    else:
        reason = f"It was asked for. {reason}"

    shares = {"data checks": checks.SHARE}
    if cov_type == "blb":
        shares |= {"method check": _clip(spare / 5, _CHECK_SHARES), "intervals": share}
    else:
        shares["intervals"] = _clip(
            4 * terms * math.sqrt(rows_factor / (n * epsilon)), _SANDWICH_SHARES
        )
    shares = {"estimate": 1 - sum(shares.values()), **shares}
    split = {name: part * epsilon for name, part in shares.items()}
    subsets = min(subsets, max(n // (terms + 1), 1))
    size = n // subsets
    rarest = min(_ROWS_OF_A_LEVEL / size, 1.0)
    plan = Plan(epsilon, delta, cov_type, split, subsets, size, rarest, reason)
    return Layout(plan, smoothing, cramped)


def _clip(value: float, limits: tuple[float, float]) -> float:
    return min(max(value, limits[0]), limits[1])
