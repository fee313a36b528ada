"""Checks of scalar arguments, shared by every entry point."""

import math
from collections.abc import Sequence
from numbers import Integral, Real

from privinfer._errors import ArgumentError

# Outside these, noise scales overflow or fall below rounding error.
MIN_EPSILON = 1e-6
MAX_EPSILON = 1e9


def number(name: str, value: object, low: float, high: float, example: float) -> float:
    """Return ``value`` as a float if it lies strictly between ``low`` and ``high``."""
    if isinstance(value, Real) and not isinstance(value, bool):
        try:
            if low < float(value) < high:
                return float(value)
        except OverflowError:
            pass
    limits = f"above {low:g}" + ("" if math.isinf(high) else f" and below {high:g}")
    raise ArgumentError(f"{name} must be a finite number {limits}, such as {name}={example:g}.")


def check_epsilon(epsilon: object) -> float:
    value = number("epsilon", epsilon, 0, math.inf, 1)
    if not MIN_EPSILON <= value <= MAX_EPSILON:
        raise ArgumentError(
            f"epsilon must lie between {MIN_EPSILON:g} and {MAX_EPSILON:g}, such as epsilon=1."
        )
    return value


def check_delta(delta: object) -> float:
    if isinstance(delta, Real) and not isinstance(delta, bool) and delta == 0:
        return 0.0
    try:
        return number("delta", delta, 1e-100, 1, 1e-6)
    except ArgumentError:
        raise ArgumentError(
            "delta must be 0, or a number between 1e-100 and 1 that is far below 1/n, "
            "such as delta=1e-8."
        ) from None


def check_alpha(alpha: object) -> float:
    return number("alpha", alpha, 0, 1, 0.05)


def check_seed(seed: object) -> int | None:
    if seed is None:
        return None
    if isinstance(seed, Integral) and not isinstance(seed, bool) and int(seed) >= 0:
        return int(seed)
    raise ArgumentError("seed must be a whole number from 0 up; leave it out for a real release.")


def check_choice(name: str, value: object, choices: Sequence[str]) -> str:
    if isinstance(value, str) and value in choices:
        return value
    raise ArgumentError(f"{name} must be one of {', '.join(map(repr, choices))}.")
