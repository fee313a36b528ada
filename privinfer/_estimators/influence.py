"""Each unit's loss, altered so that it meets the bounds of objective perturbation on any data.

A row's slope is clipped to an interval and its loss is given a weight. Beyond a window the loss
goes on as a quadratic. Each of these is fixed before the solver starts, from the unit's own rows
and released values, so the row's loss stays a convex function of z·Δ.
"""

from dataclasses import dataclass

import numpy as np

from privinfer._design.rows import Rows
from privinfer._estimators.losses import ConvexLoss, Window
from privinfer._privacy.norms import MARGIN, Norm
from privinfer._privacy.objective import HEADROOM, Perturbation
from privinfer._typing import Array

# The share of the cap that a person's gradient may fill at the centre. The rest is room to move.
FILL = 0.85
_TINY = 1e-100
_CANCELLATION = 64  # a person's rows may pull this many caps' worth against each other
_LEAST_CURVATURE = 0.05  # of the mean: every row is allowed that much


@dataclass(frozen=True)
class Bounded:
    """Rows whose slopes are ``clip(weight · ℓ′(base + z·Δ), low, high)``."""

    loss: ConvexLoss
    z: Array
    y: Array
    base: Array
    weight: Array
    low: Array | None  # None for −high
    high: Array
    window: Window | None

    def derivatives(self, move: Array) -> tuple[Array, Array]:
        """Each row's slope and curvature. ``move`` may be a stack of moves."""
        t = move @ self.z
        t += self.base
        inside = t if self.window is None else np.clip(t, *self.window)
        slope, curvature = self.loss.derivatives(inside, self.y)
        if self.window is not None:
            slope += curvature * (t - inside)
        slope *= self.weight
        low = -self.high if self.low is None else self.low
        clipped = np.minimum(np.maximum(slope, low), self.high)
        curvature *= self.weight
        curvature *= clipped == slope
        return clipped, curvature

    def sums(self, move: Array) -> tuple[Array, Array]:
        """The gradient and the Hessian."""
        slope, curvature = self.derivatives(move)
        # NumPy adds one contiguous run pairwise, which the bound on rounding counts on.
        terms = np.multiply(self.z, slope, order="C")
        gradient = np.add.reduceat(terms, [0], axis=1)[:, 0] if len(slope) else terms.sum(axis=1)
        return gradient, np.multiply(self.z, curvature, out=terms) @ self.z.T


def row_norms(rows: Rows, norm: Norm) -> Array:
    return np.sqrt(rows.squares) if norm.gaussian or not norm.cells else norm(rows.x)


def gradient_sizes(rows: Rows, loss: ConvexLoss, norm: Norm, pooled: bool) -> Array:
    """The norm of each unit's gradient if ``pooled``, or else the sum of its rows' norms."""
    slope = rows.weight * loss.derivatives(rows.base, rows.y)[0]
    if pooled:
        return norm(rows.per_unit(rows.x * slope))
    return rows.per_unit(np.abs(slope) * row_norms(rows, norm))


def bound(
    rows: Rows, loss: ConvexLoss, perturbation: Perturbation, typical: float, pooled: bool
) -> Bounded:
    """Hold each unit's gradient within C and its curvature within J.

    Unless ``pooled``, a unit's rows share the cap, and their slopes are clipped about zero. With
    it they are clipped about their values at the centre, so that rows which pull against each
    other there use up only the length of their sum.
    """
    norm, ridge, cap = perturbation.norm, perturbation.ridge, MARGIN * perturbation.cap
    lengths = row_norms(rows, norm) + _TINY
    slope, curvature = loss.derivatives(rows.base, rows.y)
    room = loss.room(np.maximum(curvature, _LEAST_CURVATURE * typical))
    leverage = rows.squares / ridge[0] if not norm.cells else (1 / ridge) @ np.square(rows.x)
    load = rows.per_unit(rows.weight * room * leverage) / (MARGIN * perturbation.jacobian)
    weight = rows.weight / rows.per_row(np.maximum(load, 1))
    room = np.minimum(room / rows.per_row(np.clip(load, _TINY, 1)), loss.smoothness)

    # Neither a slope's ingredients nor a base may be so large that rounding in them matters.
    if np.any(magnitude := loss.magnitude(rows.y)):
        size = rows.per_unit(weight * magnitude * lengths)
        weight /= rows.per_row(np.maximum(size / (HEADROOM * cap), 1))
    reach = HEADROOM * cap / rows.per_row(rows.per_unit(weight * room * lengths) + _TINY)
    base = np.clip(rows.base, -reach, reach)

    if rows.starts is None:
        return Bounded(
            loss, rows.x, rows.y, base, weight, None, cap / lengths, loss.window(base, room)
        )
    centre, slack = np.zeros(len(base)), np.full(rows.units, cap)
    if pooled:
        centre = weight * slope
        size = norm(rows.per_unit(rows.x * centre))
        spread = rows.per_unit(np.abs(centre) * lengths) / _CANCELLATION
        excess = np.maximum(np.maximum(size, spread) / (FILL * cap), 1)
        weight, centre = weight / rows.per_row(excess), centre / rows.per_row(excess)
        slack -= size / excess
    half = weight * rows.per_row(slack / (rows.per_unit(weight * lengths) + _TINY))
    window = loss.window(base, room)
    return Bounded(loss, rows.x, rows.y, base, weight, centre - half, centre + half, window)
