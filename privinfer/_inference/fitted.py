"""A finished fit, and the error of any combination of its coefficients. No row is read here."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from privinfer._estimators.stages import Stages
from privinfer._inference.bread import Bread
from privinfer._inference.percentiles import multipliers, variance_spread
from privinfer._inference.sandwich import Errors
from privinfer._typing import Array, BoolArray

_WEAK_SHARE = 0.4  # of a target's influence, on features that noise may account for
# A weak feature's curvature is taken at the least that could have been seen. It may be far less.
_WEAK_INFLATION = 4.0
_MOST_WEAK = 1 / 3  # of the dense features. With more, the basis itself is in doubt.


class Answer(NamedTuple):
    """For each target. An unbounded one has infinite errors, but a finite covariance."""

    covariance: Array
    std_error: Array
    half_width: Array
    unresolved: BoolArray


@dataclass(frozen=True)
class Fitted:
    """``covariance`` is that of a move from ``stages.view``, which holds the estimate."""

    stages: Stages
    bread: Bread
    errors: Errors
    covariance: Array
    method: str
    capped: bool
    rsquared: float | None

    @property
    def lost(self) -> bool:
        """Whether the releases were too noisy to bound any coefficient."""
        setting, weak = self.stages.setting, self.bread.weak[: self.stages.norm.dense]
        no_footing = setting.structure.constant is not None and weak[0]
        too_few = setting.units <= len(weak) or setting.rows <= len(setting.design.columns)
        return bool(
            too_few or no_footing or weak.mean() > (_MOST_WEAK if self.stages.located else 0)
        )

    @property
    def freedom(self) -> float:
        """The F distribution's, for a Wald statistic whose variance is this unsure.

        K-norm noise has one radius for all its coordinates, and the matrices have errors.
        """
        norm, errors = self.stages.norm, self.errors
        whole = float(np.trace((errors.sampling + errors.rest)[: norm.dense, : norm.dense]))
        linear = float(errors.linear[: norm.dense].sum()) / whole
        sampling = float(np.trace(errors.sampling[: norm.dense, : norm.dense])) / whole
        radius = 0 if norm.gaussian else 2 * linear**2 / (norm.dense + 1)
        return 4 / (radius + 4 * self.bread.doubt**2 + errors.doubt * sampling**2 + 1e-12)

    def answer(self, targets: Array, values: Array, alpha: float) -> Answer:
        """The errors of ``values``, which a move changes by ``targets`` times itself."""
        size = np.maximum(np.abs(targets).max(axis=1), 1e-300)
        unit = targets / size[:, None]
        covariance, influence = unit @ self.covariance @ unit.T, unit @ self.errors.inverse
        variance = np.diag(covariance).copy()
        spread = variance_spread(influence, self.errors.linear, variance, self.stages.norm)
        multiplier = multipliers(spread, alpha)
        white = (influence @ self.bread.axes) ** 2
        weak = white @ self.bread.weak > _WEAK_SHARE * white.sum(axis=1)
        # An unresolved target's interval is long, and holds zero.
        long = np.maximum(_WEAK_INFLATION**2 * variance, (values / size) ** 2)
        np.fill_diagonal(covariance, np.where(weak, long, variance))
        covariance *= np.outer(size, size)
        bounded = np.isfinite(np.diag(covariance)) & (not self.lost)
        error = np.where(bounded, np.sqrt(np.diag(covariance)), np.inf)
        covariance[~np.isfinite(covariance)] = 0
        return Answer((covariance + covariance.T) / 2, error, multiplier * error, weak | ~bounded)
