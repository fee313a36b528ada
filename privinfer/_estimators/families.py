"""What each model fits: its loss, and what is known in advance of that loss's curvature."""

import math
from typing import Any

import numpy as np
from scipy import special

from privinfer._data.declarations import Bounds
from privinfer._design import Design
from privinfer._errors import ArgumentError, DeclarationError
from privinfer._estimators.losses import (
    ConvexLoss,
    Huber,
    Logistic,
    Poisson,
    Probit,
    SmoothedCheck,
    Squares,
    WidenedCheck,
)
from privinfer._typing import Array

Settings = dict[str, float | int | str]

_HUBER_CONSTANT = 1.345
NODES = special.ndtri((np.arange(201) + 0.5) / 201)


class Family:
    """One kind of model on one design. Everything that it holds is public.

    ``scale`` is a released standard deviation of the residuals, in the family's ``unit``, and
    ``rows`` is about how many rows without privacy would give as small an error.
    """

    name: str
    link = "identity"
    binary = False
    unit: float | None = None  # of the residuals; None unless the model is on the response's scale
    needs_scale = False  # whether the loss or its curvature depends on ``scale``
    median_residual = 0.6745  # the median size of a normal residual, over its deviation
    extra_pilots = 0
    event = 0.0  # a slope that ordinary rows have, however few they are
    rows_factor = 1.0  # how many rows tell as much about the Hessian as one least-squares row

    def __init__(self, design: Design) -> None:
        self.options: dict[str, Any] = {}
        if design.within and self.name != "ols":
            raise ArgumentError(
                f"Only ols can adjust for each id: write the formula without | {design.unit}, "
                "or fit a linear model."
            )

    def loss(self, scale: float, rows: float, nearness: float) -> ConvexLoss:
        """``nearness`` runs from 0, for the first pilot, to 1, for the estimate."""
        raise NotImplementedError

    def measuring_loss(self, scale: float, rows: float, informative: float) -> ConvexLoss:
        """The loss whose derivatives describe the error, from ``informative`` rows at a time."""
        return self.loss(scale, rows, 1.0)

    def start(self, mean: float) -> float:
        """The predictor at which the response has this mean."""
        return mean

    def curvature(self, scale: float, mean: float) -> float:
        """A guess at the average ℓ″."""
        return float(self.information(np.array(self.start(mean))))

    def information(self, eta: Array) -> Array:
        """The mean of ℓ″ at a predictor, for a model with a link."""
        raise NotImplementedError

    def settings(self, scale: float, rows: float) -> Settings:
        """The released values that the table should show."""
        return {}


class LogitFamily(Family):
    name = link = "logit"
    binary = True

    def loss(self, scale: float, rows: float, nearness: float) -> ConvexLoss:
        return Logistic()

    def start(self, mean: float) -> float:
        return float(special.logit(mean))

    def information(self, eta: Array) -> Array:
        return special.expit(eta) * special.expit(-eta)


class ProbitFamily(Family):
    name = link = "probit"
    binary = True

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self._loss = Probit(design.fractional)

    def loss(self, scale: float, rows: float, nearness: float) -> ConvexLoss:
        return self._loss

    def start(self, mean: float) -> float:
        return float(special.ndtri(mean))

    def information(self, eta: Array) -> Array:
        return np.exp(-(eta**2) - special.log_ndtr(eta) - special.log_ndtr(-eta)) / (2 * math.pi)


class PoissonFamily(Family):
    name = "poisson"
    link = "log"

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        low, high = design.response_range
        if low < 0:
            raise DeclarationError(
                f"A Poisson response cannot be negative, but the bounds let {design.response} "
                f"reach {low:g}. Declare bounds that start at 0."
            )
        if not 1e-9 < high < 1e15:
            raise DeclarationError(
                f"The bounds let {design.response} reach {high:g}, which is no count. "
                "Declare the largest count that you expect."
            )

    def loss(self, scale: float, rows: float, nearness: float) -> ConvexLoss:
        return Poisson()

    def start(self, mean: float) -> float:
        return math.log(mean)

    def information(self, eta: Array) -> Array:
        return np.exp(np.clip(eta, -100, 100))


class LinearFamily(Family):
    """A model on the response's scale. Its unit is the range of the response less the offset."""

    unit: float
    needs_scale = True

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        low, high = linear_range(design)
        self.unit = high - low
        self._middle = np.full(len(NODES), sum(design.response_range) / 2)

    def curvature(self, scale: float, mean: float) -> float:
        """The rise of the slope over normal residuals, which no narrow bend can hide from."""
        slopes = self.loss(scale, math.inf, 1.0).derivatives(scale * NODES, self._middle)[0]
        return max(float(slopes @ NODES / (NODES @ NODES)) / scale, 1e-12)


class LeastSquaresFamily(LinearFamily):
    name = "ols"
    needs_scale = False

    def loss(self, scale: float, rows: float, nearness: float) -> ConvexLoss:
        return Squares()


class RobustFamily(LinearFamily):
    name = "rlm"

    def __init__(self, design: Design, threshold: float | None) -> None:
        super().__init__(design)
        if threshold is not None and not 1e-9 <= threshold / self.unit <= 1e3:
            raise ArgumentError(
                f"threshold={threshold:g} is out of all proportion to the response's range, "
                f"{self.unit:g}. Give it in the response's units, or leave it out."
            )
        self.options = {"threshold": threshold}

    def loss(self, scale: float, rows: float, nearness: float) -> ConvexLoss:
        return Huber(self._threshold(scale))

    def settings(self, scale: float, rows: float) -> Settings:
        return {"threshold": self._threshold(scale) * self.unit}

    def _threshold(self, scale: float) -> float:
        given = self.options["threshold"]
        return _HUBER_CONSTANT * scale if given is None else given / self.unit


class QuantileFamily(LinearFamily):
    name = "quantreg"
    extra_pilots = 1

    def __init__(self, design: Design, q: float) -> None:
        super().__init__(design)
        self.options, self._q = {"q": q}, q
        self.event = max(q, 1 - q)
        self._normal = float(special.ndtri(q))
        self.median_residual = math.sqrt(special.chndtrix(0.5, 1, self._normal**2))
        self.rows_factor = 2.5 * (4 * q * (1 - q)) ** -0.75

    def loss(self, scale: float, rows: float, nearness: float) -> ConvexLoss:
        # Smoothing biases the estimate by about bandwidth², which this keeps below its error.
        return SmoothedCheck(self._q, scale * 0.7 * rows ** (-(1 + nearness) / 6))

    def measuring_loss(self, scale: float, rows: float, informative: float) -> ConvexLoss:
        """The Hessian is a density, which needs a wider kernel than the estimate does."""
        width = max(0.4 * informative**-0.2, 0.7 * rows ** (-1 / 3))
        # In a tail the density is convex, so a kernel overstates it, by about width².
        return WidenedCheck(self._q, scale * width, 1 / (1 + 5 * abs(2 * self._q - 1) * width**2))

    def curvature(self, scale: float, mean: float) -> float:
        return math.exp(-(self._normal**2) / 2) / math.sqrt(2 * math.pi) / scale

    def settings(self, scale: float, rows: float) -> Settings:
        scale *= self.unit
        return {"q": self._q, "bandwidth": scale * 0.7 * rows ** (-1 / 3), "scale": scale}


def linear_range(design: Design) -> Bounds:
    """The range of the response less the offset, and less its unit's mean if that is taken off."""
    offset_low, offset_high = design.offset_range or (0.0, 0.0)
    low, high = design.response_range[0] - offset_high, design.response_range[1] - offset_low
    return (low - high, high - low) if design.within else (low, high)
