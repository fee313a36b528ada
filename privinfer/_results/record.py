"""Everything that a fit releases, as plain data."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from privinfer._privacy.accounting import Release
from privinfer._typing import Array


@dataclass(frozen=True, eq=False)
class Record:
    """The public arguments and the released values of one fit.

    A table has a row for each of ``terms`` and then one for each of ``contrasts``;
    ``estimate``, ``std_error`` and ``half_width`` follow that order.
    """

    model: str  # "ols", "logit", "mean", ...
    link: str  # "identity", "logit", "probit" or "log": how predictions are made
    response: str
    event: str | None  # the level that a binary model counts as 1
    design: dict[str, Any] | None  # Design.spec; None for a mean or a median
    nobs: int
    epsilon: float
    delta: float
    alpha: float
    seeded: bool
    cov_type: str  # "blb" or "sandwich"; "rank" for a median
    terms: tuple[str, ...]
    estimate: Array
    std_error: Array
    half_width: Array  # of the percentile interval at level 1 − alpha
    releases: tuple[Release, ...]
    covariance: Array | None = None  # of the terms alone; None under BLB
    contrasts: dict[str, tuple[float, ...]] = field(default_factory=dict)  # weights on the terms
    flags: dict[str, str] = field(default_factory=dict)  # row label: why to distrust it
    warnings: tuple[str, ...] = ()  # texts of InferenceWarning
    settings: dict[str, float | int | str] = field(default_factory=dict)  # "subsets": 320, ...
    data_warnings: tuple[str, ...] = ()  # texts of DataWarning
    request: dict[str, Any] | None = None  # the public arguments; filled in by `release`

    @property
    def labels(self) -> tuple[str, ...]:
        return (*self.terms, *self.contrasts)

    @property
    def interval_kind(self) -> str:
        return "rank" if self.cov_type == "rank" else "percentile"

    @property
    def weights(self) -> Array:
        """Each row of the table as a combination of the terms."""
        return np.vstack([np.eye(len(self.terms)), *self.contrasts.values()])
