"""What each model fits: its loss, and the stages that lead to its estimate."""

import math
from typing import Any

from privinfer._design import Design
from privinfer._design.rows import Scaling
from privinfer._errors import ArgumentError, DeclarationError
from privinfer._estimators.losses import (
    ConvexLoss,
    Huber,
    Logistic,
    Poisson,
    Probit,
    SmoothedCheck,
    WidenedCheck,
)
from privinfer._estimators.residuals import residual_cap, residual_scale
from privinfer._estimators.stages import Estimate, Stages

Settings = dict[str, float | int | str]

_PILOT_THRESHOLD = 0.25  # of the response's range
_HUBER_CONSTANT = 1.345


class Family:
    """One kind of model on one design. Everything that it holds is public."""

    name: str
    link = "identity"
    binary = False
    rows_factor = 1.0  # how many rows tell as much about the Hessian as one least-squares row

    def __init__(self, design: Design, has_constant: bool) -> None:
        low, high = design.offset_range or (0.0, 0.0)
        self.scaling = Scaling()
        self.start = -(low + high) / 2  # the first pilot's prediction, offset aside
        self.options: dict[str, Any] = {}
        self._reach = 10 + max(abs(low), abs(high))

    def loss(self, stages: Stages) -> ConvexLoss:
        raise NotImplementedError

    def estimate(self, stages: Stages) -> tuple[Estimate, Settings]:
        """Run the stages. The settings are released values that the table should show."""
        loss = self.loss(stages)
        _pilots(stages, loss)
        return stages.finish(loss), {}

    def inference_loss(self, estimate: Estimate, settings: Settings, rows: float) -> ConvexLoss:
        """The loss whose derivatives describe the estimate's error, from so many rows."""
        return estimate.loss


def _pilots(stages: Stages, loss: ConvexLoss) -> None:
    # At a large ε a second pilot costs nothing, and removes the last of the ridge's pull.
    rounds = 2 if stages.epsilon > 20 else 1
    for _ in range(rounds):
        stages.pilot(loss, stages.pilot_share(loss) / rounds)


class LogitFamily(Family):
    name = link = "logit"
    binary = True

    def loss(self, stages: Stages) -> ConvexLoss:
        return Logistic(self._reach)


class ProbitFamily(Family):
    name = link = "probit"
    binary = True

    def loss(self, stages: Stages) -> ConvexLoss:
        # The cut moves out for as long as the noise that it costs stays negligible.
        affordable = 0.03 * math.sqrt(stages.source.n) / stages.noise_per_slope
        return Probit(min(max(affordable, 3.0), 30.0), self._reach)


class PoissonFamily(Family):
    name = "poisson"
    link = "log"

    def __init__(self, design: Design, has_constant: bool) -> None:
        super().__init__(design, has_constant)
        low, self._largest = design.response_range
        if low < 0:
            raise DeclarationError(
                f"A Poisson response cannot be negative, but the bounds let {design.response} "
                f"reach {low:g}. Declare bounds that start at 0."
            )
        if not 1e-9 < self._largest < 1e15:
            raise DeclarationError(
                f"The bounds let {design.response} reach {self._largest:g}, which is no count. "
                "Declare the largest count that you expect."
            )
        self.start += math.log(self._largest / 4)

    def loss(self, stages: Stages) -> ConvexLoss:
        # A mean can pass the largest count. At a large ε there is room to follow it there.
        cut = self._largest * min(max(stages.epsilon / 100, 1), 2)
        return Poisson(cut, self._reach + abs(math.log(cut)))


class LinearFamily(Family):
    """A model on the response's scale, which is fitted with the response's range as its unit."""

    def __init__(self, design: Design, has_constant: bool) -> None:
        super().__init__(design, has_constant)
        offset_low, offset_high = design.offset_range or (0.0, 0.0)
        low, high = design.response_range[0] - offset_high, design.response_range[1] - offset_low
        self.start, shift = 0.0, (offset_low + offset_high) / 2
        if has_constant:
            self.scaling = Scaling((low + high) / 2, high - low, shift)
        else:
            self.scaling = Scaling(0.0, max(high, 0) - min(low, 0), shift)


class LeastSquaresFamily(LinearFamily):
    name = "ols"

    def __init__(self, design: Design, has_constant: bool, cap_residuals: bool) -> None:
        super().__init__(design, has_constant)
        self.options = {"cap_residuals": cap_residuals}

    def estimate(self, stages: Stages) -> tuple[Estimate, Settings]:
        _pilots(stages, Huber(1.0 if stages.epsilon > 20 else 0.5))
        cap = residual_cap(stages) if self.options["cap_residuals"] else 1.0
        return stages.finish(Huber(cap)), {"threshold": cap * self.scaling.unit}


class RobustFamily(LinearFamily):
    name = "rlm"

    def __init__(self, design: Design, has_constant: bool, threshold: float | None) -> None:
        super().__init__(design, has_constant)
        if threshold is not None and not 1e-9 <= threshold / self.scaling.unit <= 1e3:
            raise ArgumentError(
                f"threshold={threshold:g} is out of all proportion to the response's range, "
                f"{self.scaling.unit:g}. Give it in the response's units, or leave it out."
            )
        self.options = {"threshold": threshold}

    def estimate(self, stages: Stages) -> tuple[Estimate, Settings]:
        if self.options["threshold"] is None:
            threshold = _PILOT_THRESHOLD
            # Scale and fit depend on each other, so they take turns.
            for pilot_share, scale_share in _rounds(stages):
                stages.pilot(Huber(threshold), pilot_share)
                threshold = _HUBER_CONSTANT * _floored_scale(stages, scale_share)
        else:
            threshold = self.options["threshold"] / self.scaling.unit
            share = stages.pilot_share(Huber(threshold))
            stages.pilot(Huber(max(threshold, _PILOT_THRESHOLD)), share / 2)
            stages.pilot(Huber(threshold), share)
        return stages.finish(Huber(threshold)), {"threshold": threshold * self.scaling.unit}


class QuantileFamily(LinearFamily):
    name = "quantreg"

    def __init__(self, design: Design, has_constant: bool, q: float) -> None:
        super().__init__(design, has_constant)
        self.options = {"q": q}
        self._thinness = (4 * q * (1 - q)) ** -0.75
        self.rows_factor = 2.5 * self._thinness

    def estimate(self, stages: Stages) -> tuple[Estimate, Settings]:
        stages.pilot(Huber(_PILOT_THRESHOLD), 0.07)
        scale = _floored_scale(stages, _scale_share(stages))
        # Smoothing biases the estimate by about bandwidth², which this keeps below its error.
        width = 0.7 * stages.source.n ** (-1 / 3)
        stages.pilot(self._check(scale, math.sqrt(width)), 0.07)
        stages.pilot(self._check(scale, 2.5 * width), 0.16)
        if stages.epsilon > 20:
            stages.pilot(self._check(scale, width), 0.05)
        unit = self.scaling.unit
        settings: Settings = {"q": self.options["q"], "bandwidth": scale * width * unit}
        return stages.finish(self._check(scale, width)), {**settings, "scale": scale * unit}

    def inference_loss(self, estimate: Estimate, settings: Settings, rows: float) -> ConvexLoss:
        """The Hessian is a density, which needs a wider kernel than the estimate does."""
        assert isinstance(estimate.loss, SmoothedCheck)
        q, width = estimate.loss.q, 0.4 * rows**-0.2
        bandwidth = float(settings["scale"]) / self.scaling.unit * width
        # In a tail the density is convex, so a kernel overstates it, by about width².
        discount = 1 / (1 + 5 * abs(2 * q - 1) * width**2)
        return WidenedCheck(q, max(bandwidth, estimate.loss.bandwidth), discount=discount)

    def _check(self, scale: float, width: float) -> SmoothedCheck:
        return SmoothedCheck(self.options["q"], scale * width, 1 + 0.6 * self._thinness / width)


def _rounds(stages: Stages) -> list[tuple[float, float]]:
    """The shares of ε for each pilot of a robust fit, and for the scale that follows it."""
    rough = _scale_share(stages)
    if rough > 0.02:
        return [(0.08, rough), (0.14, rough)]
    early = [(0.03, rough)] * (6 if stages.epsilon > 20 else 2)
    return [*early, (0.1, 0.06)]


def _scale_share(stages: Stages) -> float:
    """Enough ε that a private median is very unlikely to fall outside the residuals."""
    return min(max(80 / (stages.source.n * stages.epsilon), 0.005), 0.1)


def _floored_scale(stages: Stages, share: float) -> float:
    """The residuals' scale, but no less than what the pilot's own noise would give them."""
    return max(residual_scale(stages, share), stages.noise_per_slope / stages.source.n, 1e-5)
