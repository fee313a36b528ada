"""The functions of a formula that give several columns: splines with public knots, and powers."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.interpolate import BSpline, CubicSpline

from privinfer._data.limits import MAX_COLUMNS, MAX_DEGREE, MAX_MAGNITUDE
from privinfer._formula.calls import Call
from privinfer._formula.operands import Expansion, Number, Values
from privinfer._formula.refusals import across_rows
from privinfer._formula.terms import TOO_MANY
from privinfer._typing import Array


def poly(call: Call) -> Expansion:
    """``poly(x, degree, raw=TRUE)``."""
    if not call.flag("raw", False):
        fix = "Write poly(x, 2, raw=TRUE) or x + I(x^2), which give the same fitted values."
        raise call.node.flaw(across_rows("An orthogonal poly()", fix))
    x, degree = call.number("x"), call.whole("degree", 1, 1, MAX_DEGREE)

    def compute(values: Values) -> Array:
        return np.cumprod(np.tile(x.compute(values), (degree, 1)), axis=0)

    return Expansion(compute, degree)


def bs(call: Call) -> Expansion:
    """B-splines, as in patsy and R."""
    x, knots = _knots(call)
    degree = call.whole("degree", 3, 0, MAX_DEGREE)
    first = 0 if call.flag("include_intercept", False) else 1
    padded = np.pad(knots, degree, mode="edge")
    columns = np.eye(len(padded) - degree - 1)[:, first:]
    if not columns.size:
        raise call.node.flaw("This spline has no column. Give it knots or a higher degree.")
    spline = BSpline(padded, columns, degree)
    return _basis(x, spline, columns.shape[1])


def ns(call: Call) -> Expansion:
    """Natural cubic splines in R's basis: the B-splines with no curvature at either end."""
    x, knots = _knots(call)
    first = 0 if call.flag("include_intercept", False) else 1
    padded = np.pad(knots, 3, mode="edge")
    columns = np.eye(len(padded) - 4)[:, first:]
    curvature = BSpline(padded, columns, 3)(knots[[0, -1]], 2)
    columns = columns @ np.linalg.qr(curvature.T, mode="complete").Q[:, 2:]
    return _basis(x, _linear_beyond(BSpline(padded, columns, 3), knots), columns.shape[1])


def cr(call: Call) -> Expansion:
    """Natural cubic splines in patsy's basis: each column is 1 at one knot and 0 at the rest."""
    if call.constant("constraints") is not None:
        fix = "Use ns(x, knots=...), which spans the same curves beside an intercept."
        raise call.flaw("constraints", across_rows("A centring constraint", fix))
    x, knots = _knots(call)
    if not np.diff(knots).all():
        raise call.flaw("knots", "The knots of cr() must all be different.")
    spline = CubicSpline(knots, np.eye(len(knots)), bc_type="natural")
    return _basis(x, _linear_beyond(spline, knots), len(knots))


def _basis(x: Number, spline: Callable[[Array], Array], width: int) -> Expansion:
    return Expansion(lambda values: spline(np.atleast_1d(x.compute(values))).T, width)


def _linear_beyond(spline: Any, knots: Array) -> Callable[[Array], Array]:
    slopes = spline(knots[[0, -1]], 1)

    def evaluate(x: Array) -> Array:
        inside = np.clip(x, knots[0], knots[-1])
        return spline(inside) + (x - inside)[:, None] * slopes[(x > inside).astype(np.intp)]

    return evaluate


def _knots(call: Call) -> tuple[Number, Array]:
    """Return a spline's argument, and its knots from one boundary to the other."""
    name = call.node.value
    if call.constant("df") is not None:
        fix = f"Give public knots instead, as in {name}(x, knots=[30, 50])."
        raise call.flaw("df", across_rows("df= puts knots at quantiles, and each", fix))
    x, inner = call.number("x"), sorted(call.numbers("knots"))
    call.compiler.knots += len(inner)
    if call.compiler.knots > MAX_COLUMNS:
        raise call.flaw("knots", TOO_MANY)
    low, high = call.hints.extent(x)
    ends = call.numbers("Boundary.knots") or [
        *(call.numbers("lower_bound") or [low]),
        *(call.numbers("upper_bound") or [high]),
    ]
    if len(ends) != 2 or not -MAX_MAGNITUDE <= ends[0] < ends[1] <= MAX_MAGNITUDE:
        raise call.node.flaw(
            "A spline needs two finite boundary knots, the lower first. They default to the range "
            "of its argument on the declared domain."
        )
    if inner and not (ends[0] < inner[0] and inner[-1] < ends[1]):
        raise call.flaw(
            "knots", f"Knots must lie strictly between the boundaries, {ends[0]:g} and {ends[1]:g}."
        )
    knots = np.array([ends[0], *inner, ends[1]])
    gaps = np.diff(knots)
    if gaps[gaps > 0].min() < max(1e-9 * (ends[1] - ends[0]), 1 / MAX_MAGNITUDE):
        raise call.flaw("knots", "Two of these knots are too close together. Remove one.")
    call.hints.mark(x, inner)
    return x, knots
