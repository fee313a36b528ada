"""The cap on a unit's influence: low enough to need little noise, high enough to bias little."""

import math
from dataclasses import dataclass, replace

import numpy as np

from privinfer._privacy.accounting import Grant
from privinfer._privacy.levels import LEVELS, middles, noisy_share_total, private_level
from privinfer._typing import Array

_RELUCTANCE = 16.0
_ALARM = 2.7  # standard deviations of noise in the mass beyond the level
_SECOND_SEARCH, _SECOND_RELUCTANCE = 2.0, 5.0  # its cost is this many times the first's
# So few units lie in the tail that its index cannot be released. Gradients' run from 2 to 10.
TAIL_INDEX = 4.0
_ALIGNMENT = 1.0  # of what is capped, the part that adds up to a bias, over all directions
_HARMLESS = 0.5  # noise of this many sampling errors is where a cap starts to lift


@dataclass(frozen=True)
class Tail:
    """What is known of the largest gradients: a level, and a power law beyond it."""

    level: float
    beyond: float  # about how many units are above the level

    @classmethod
    def of(cls, level: float, reluctance: float, grant: Grant, units: float) -> "Tail":
        """From the answer of `private_level`."""
        return cls(level, min(reluctance / TAIL_INDEX / grant.selection_epsilon, units))

    def excess(self, cap: float, power: int = 1) -> float:
        """The sum over units of what size**power has above cap**power."""
        count = self.beyond * min(self.level / cap, 1) ** TAIL_INDEX
        return count * cap**power * power / (TAIL_INDEX - power)


def search(counts: Array, lowest: float, units: float, grant: Grant, check: Grant) -> Tail:
    """Release a level that few units exceed.

    The search counts units, not their sizes, so a far cluster can hide from it. A noisy sum of
    the excess over the level looks for one, and if it is there a bolder search follows.

    Sensitivity: see `private_level` and `noisy_share_total`.
    Cost: ``grant`` and ``check``, and perhaps twice ``grant`` again.
    """
    place, wish = private_level(counts, _RELUCTANCE, grant), _RELUCTANCE
    excess, noise = noisy_share_total(counts, middles() / LEVELS[place] - 1, check)
    if excess > _ALARM * noise + 0.5:
        grant, wish = replace(grant, cost=_SECOND_SEARCH * grant.cost), _SECOND_RELUCTANCE
        above = np.zeros(len(counts))
        above[: len(counts) - place] = counts[place:]
        place = min(place + private_level(above, wish, grant), len(LEVELS) - 1)
    return Tail.of(lowest * float(LEVELS[place]), wish, grant, units)


def balanced(tail: Tail, noise_per_cap: float, sampling: float, dimension: int) -> float:
    """The cap at which noise² + bias² is least, lifted if the noise is then slight.

    ``noise_per_cap`` and ``sampling`` are standard deviations of one coordinate of the gradient.
    """
    ratio = bias(tail, tail.level, dimension) * math.sqrt(TAIL_INDEX - 1)
    cap = tail.level * max(ratio / (noise_per_cap * tail.level), 1) ** (1 / TAIL_INDEX)
    return cap * lift(noise_per_cap * cap / (_HARMLESS * sampling))


def bias(tail: Tail, cap: float, dimension: int) -> float:
    """What capping is likely to take from one coordinate of the gradient."""
    return _ALIGNMENT * tail.excess(cap) / math.sqrt(dimension)


def lift(burden: float) -> float:
    """How far to raise a cap that costs ``burden`` of what would be harmless.

    With the square root, the cap grows without end as nε does, and yet its cost vanishes.
    """
    return 1 / math.sqrt(min(max(burden, 1e-24), 1))
