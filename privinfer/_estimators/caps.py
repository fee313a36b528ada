"""The cap on a unit's influence: low enough to need little noise, high enough to bias little."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from privinfer._privacy.accounting import Grant
from privinfer._privacy.levels import LEVELS, middles, noisy_share_total, private_level
from privinfer._typing import Array

_RELUCTANCE = 8.0
_ALARM = 4.5  # standard deviations of noise in the mass beyond the level
_SECOND_SEARCH, _SECOND_RELUCTANCE = 2.5, 2.0  # its cost is this many times the first's
_BULK = 0.3  # the share of the units whose size is above the root mean square
_LIGHTEST, _HEAVIEST = 12.0, 2.2  # the range of tail indices
_ALIGNMENT = 0.9  # of what is capped, the part that adds up to a bias, over all directions
_HARMLESS = 0.5  # noise of this many sampling errors is where a cap starts to lift


@dataclass(frozen=True)
class Tail:
    """What is known of the largest gradients: a level, and a power law beyond it."""

    level: float
    beyond: float  # about how many units are above the level
    index: float

    @classmethod
    def of(cls, level: float, typical: float, units: float, rate: float) -> "Tail":
        """``rate`` is the search's reluctance over its ε; ``typical``, the root mean square."""
        rise = math.log(max(level / typical, 1.01))
        index = _LIGHTEST
        for _ in range(3):
            depth = math.log(max(_BULK * units / max(rate / index, 1), 3))
            index = min(max(depth / rise, _HEAVIEST), _LIGHTEST)
        return cls(level, min(rate / index, units), index)

    def excess(self, cap: float, power: int = 1) -> float:
        """The sum over units of what size**power has above cap**power."""
        count = self.beyond * min(self.level / cap, 1) ** self.index
        return count * cap**power * power / max(self.index - power, 1)


def search(
    counts: Array, lowest: float, grant: Grant, check: Grant, again: Callable[[float], Grant]
) -> tuple[float, float]:
    """Release a level that few units exceed, and the search's reluctance over its ε.

    The search counts units, not their sizes, so a far cluster can hide from it. A noisy sum of
    the excess over the level looks for one, and if it is there a bolder search follows.

    Sensitivity: see `private_level` and `noisy_share_total`.
    Cost: ``grant`` and ``check``, and perhaps a grant from ``again``.
    """
    place, rate = private_level(counts, _RELUCTANCE, grant), _RELUCTANCE / grant.selection_epsilon
    excess, noise = noisy_share_total(counts, middles() / LEVELS[place] - 1, check)
    if excess > _ALARM * noise + 0.5:
        grant = again(_SECOND_SEARCH * grant.cost)
        above = np.zeros(len(counts))
        above[: len(counts) - place] = counts[place:]
        place = min(place + private_level(above, _SECOND_RELUCTANCE, grant), len(LEVELS) - 1)
        rate = _SECOND_RELUCTANCE / grant.selection_epsilon
    return lowest * float(LEVELS[place]), rate


def balanced(tail: Tail, noise_per_cap: float, sampling: float, dimension: int) -> float:
    """The cap at which noise² + bias² is least, lifted if the noise is then slight.

    ``noise_per_cap`` and ``sampling`` are standard deviations of one coordinate of the gradient.
    """
    ratio = bias(tail, tail.level, dimension) * math.sqrt(tail.index - 1)
    cap = tail.level * max(ratio / (noise_per_cap * tail.level), 1) ** (1 / tail.index)
    return cap * lift(noise_per_cap * cap / (_HARMLESS * sampling))


def bias(tail: Tail, cap: float, dimension: int) -> float:
    """What capping is likely to take from one coordinate of the gradient."""
    return _ALIGNMENT * tail.excess(cap) / math.sqrt(dimension)


def lift(burden: float) -> float:
    """How far to raise a cap that costs ``burden`` of what would be harmless.

    With the square root, the cap grows without end as nε does, and yet its cost vanishes.
    """
    return 1 / math.sqrt(min(max(burden, 1e-24), 1))
