"""The cap on a unit's influence: low enough to need little noise, high enough to bias little."""

import math
from dataclasses import dataclass, replace

import numpy as np

from privinfer._privacy.accounting import Grant
from privinfer._privacy.levels import LEVELS, middles, noisy_share_total, private_level
from privinfer._typing import Array

_RELUCTANCE, _LEAST_RELUCTANCE = 15.0, 5.0
_MOST_BEYOND = 0.01  # the share of the units that the level should leave above it
_DEPTH = 6  # twice the e-folds from where a search begins to where it usually ends
_ALARM = 2.7  # standard deviations of noise in the mass beyond the level
_SECOND_SEARCH = 2.0  # its cost is this many times the first's
TAIL_INDEX = 4.0  # of a usual tail of gradients
_INDICES = (2.1, 6.0)
_BULK = 0.3  # the share of the units whose size is above the root mean square
_ALIGNMENT = 0.85  # of what is capped, the part that adds up to a bias, over all directions
# Noise of this many sampling errors, over the tail's index^1.5, is worth bearing for a higher cap.
_HARMLESS = 3.5
_FULL_LIFT = 4.0
_PRUDENCE = 1.8  # noise is known and bias is guessed, so bias counts for this many times as much


@dataclass(frozen=True)
class Tail:
    """What is known of the largest gradients: a level, and a power law beyond it."""

    level: float
    beyond: float  # about how many units are above the level
    index: float

    @classmethod
    def of(
        cls, level: float, typical: float, units: float, rate: float, steepening: float = 1.1
    ) -> "Tail":
        """``rate`` is the search's reluctance over its ε; ``typical``, the root mean square.

        Too few units lie in the tail to measure its index. That of the power law from the bulk to
        the level stands in for it, times the ``steepening`` that is usual on the way out.
        """
        depth = math.log(max(_BULK * units * TAIL_INDEX / max(rate, TAIL_INDEX), 3))
        index = steepening * depth / math.log(max(level / typical, 1.01))
        index = min(max(index, _INDICES[0]), _INDICES[1])
        return cls(level, min(rate / index, units), index)

    @property
    def largest(self) -> float:
        """About the size of the largest unit."""
        return self.level * (1 + self.beyond) ** (1 / self.index)

    def excess(self, cap: float, power: int = 1) -> float:
        """The sum over units of what size**power has above cap**power."""
        count = self.beyond * min(self.level / cap, 1) ** self.index
        return count * cap**power * power / max(self.index - power, 1)


def affordable(reluctance: float, units: float, grant: Grant) -> float:
    """No more than ``reluctance``, and too little for a level under all the ``units`` to win."""
    return min(reluctance, grant.selection_epsilon * units / _DEPTH)


def _wish(units: float, grant: Grant) -> float:
    """The search's reluctance. With few units it is less, or the level would lie in their bulk."""
    wish = _MOST_BEYOND * units * TAIL_INDEX * grant.selection_epsilon
    return affordable(min(max(wish, _LEAST_RELUCTANCE), _RELUCTANCE), units, grant)


def unseen(units: float, grant: Grant) -> float:
    """About what share of the units `search` leaves above its level; all, if it is too weak."""
    wish = _wish(units, grant)
    return wish / TAIL_INDEX / grant.selection_epsilon / units if wish >= _LEAST_RELUCTANCE else 1.0


def search(
    counts: Array, lowest: float, units: float, grant: Grant, check: Grant
) -> tuple[float, float]:
    """Release a level that few units exceed. Return it with the rate that `Tail.of` needs.

    The search counts units, not their sizes, so a far cluster can hide from it. A noisy sum of
    the excess over the level looks for one, and if it is there a bolder search follows.

    Sensitivity: see `private_level` and `noisy_share_total`.
    Cost: ``grant`` and ``check``, and perhaps twice ``grant`` again.
    """
    wish = _wish(units, grant)
    place = private_level(counts, wish, grant)
    excess, noise = noisy_share_total(counts, middles() / LEVELS[place] - 1, check)
    if excess > _ALARM * noise + 0.5:
        grant, wish = replace(grant, cost=_SECOND_SEARCH * grant.cost), _LEAST_RELUCTANCE
        above = np.zeros(len(counts))
        above[: len(counts) - place] = counts[place:]
        place = min(place + private_level(above, wish, grant), len(LEVELS) - 1)
    return lowest * float(LEVELS[place]), wish / grant.selection_epsilon


def balanced(tail: Tail, noise_per_cap: float, sampling: float, dimension: int) -> float:
    """The cap at which noise² + bias² is least, lifted if the noise is then slight.

    ``noise_per_cap`` and ``sampling`` are standard deviations of one coordinate of the gradient.
    """
    ratio = _PRUDENCE * bias(tail, tail.level, dimension) * math.sqrt(tail.index - 1)
    cap = tail.level * max(ratio / (noise_per_cap * tail.level), 1) ** (1 / tail.index)
    burden = noise_per_cap * cap * tail.index**1.5 / (_HARMLESS * sampling)
    # The level itself rises with nε, so the cap needs less lift than a fixed bound does.
    return cap * lift(burden, 1 / 4)


def bias(tail: Tail, cap: float, dimension: int) -> float:
    """What capping is likely to take from one coordinate of the gradient."""
    return _ALIGNMENT * tail.excess(cap) / math.sqrt(dimension)


def lift(burden: float, power: float = 1 / 2) -> float:
    """How far to raise a cap that costs ``burden`` of what would be harmless.

    At first it rises until it costs just that. Then it grows as a root, so that it grows
    without end as nε does, and yet its cost vanishes.
    """
    slack = 1 / min(max(burden, 1e-24), 1)
    return max(min(slack, _FULL_LIFT), slack**power)
