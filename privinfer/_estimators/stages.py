"""A fit in progress. Each step on it is private given what those before it released."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from privinfer._design.basis import Structure
from privinfer._design.design import Design
from privinfer._design.records import Records
from privinfer._design.rows import View
from privinfer._estimators.families import Family
from privinfer._estimators.losses import ConvexLoss
from privinfer._estimators.shares import Shares
from privinfer._estimators.start import Start
from privinfer._privacy.accounting import Accountant, Grant
from privinfer._privacy.norms import Norm

# How far a gradient's size is sought below the last one's, and below the first.
_FALL, _DEEPEST = 12, 1000
_PRIVACY_COST = 3  # privacy adds about this over ε to a variance, relatively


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

    @property
    def rows(self) -> float:
        return self.units * self.rows_per_unit


class Stages:
    """The sample, in the latest basis and seen from the latest estimate, and what was released.

    Only ``records`` and ``sample`` are private.
    """

    def __init__(
        self, setting: Setting, sample: Sequence[Records], start: Start, accountant: Accountant
    ) -> None:
        self.setting, self.accountant, self.records = setting, accountant, sample
        structure, self.start = setting.structure, start
        self.norm = Norm(structure.dense, len(structure.cells), accountant.order is not None)
        self.grouped = setting.design.unit is not None
        self.located = start.sure
        self.scale = start.scale  # of the residuals
        self.surprise = 1.0  # the measured curvature, with weights, over the family's guess
        slopes = self.loss(0).derivatives(*start.typical)[0]
        # A length that few gradients exceed.
        self.level = float(np.abs(slopes).max()) * math.sqrt(structure.dense) + 1e-30
        self._least = self.level / _DEEPEST
        self.look(start.view)

    def look(self, view: View) -> None:
        self.view = view
        self.sample = [view(records) for records in self.records]

    def grant(self, name: str, step: str, part: float = 1.0) -> Grant:
        return self.accountant.grant(name, part * self.setting.shares.costs[step])

    def loss(self, nearness: float) -> ConvexLoss:
        return self.setting.family.loss(self.scale, self.worth, nearness)

    def measuring_loss(self, informative: float) -> ConvexLoss:
        return self.setting.family.measuring_loss(self.scale, self.worth, informative)

    @property
    def worth(self) -> float:
        """About how many rows would give as small an error without privacy."""
        return max(self.setting.rows / (1 + _PRIVACY_COST / self.accountant.epsilon), 1)

    @property
    def typical_curvature(self) -> float:
        """The family's guess at a row's ℓ″."""
        return self.setting.family.curvature(self.scale, self.start.mean)

    @property
    def curvature(self) -> float:
        """On the dense features, the Hessian is about this times the units times the identity."""
        return self.surprise * self.typical_curvature

    def room(self, loss: ConvexLoss) -> float:
        """The curvature that an average unit must be allowed, for each dense feature."""
        return float(loss.room(self.typical_curvature)) * self.surprise

    @property
    def lowest(self) -> float:
        """Where a search for the gradients' size begins. An event is never taken for an outlier."""
        event = math.sqrt(self.norm.dense) / self.setting.rows_per_unit * min(self.start.step, 1)
        return max(self.level / _FALL, event, self._least)
