"""What each kind of mechanism costs at one Rényi order. docs/noise.md derives the rules."""

import functools
import math
from collections.abc import Callable

import numpy as np
from scipy import optimize

# Inverses are lowered by this share, which is more than the rounding error of any rule.
_SLACK = 1e-8
# Above this order, the exact rule for bounded range loses too many digits.
_HIGH_ORDER = 1e6


def conversion(order: float, delta: float) -> float:
    """What is added to a Rényi divergence to give an ε at ``delta``."""
    return max(-math.log1p(1 / (order - 1)) - math.log(delta * order) / (order - 1), 0.0)


@functools.lru_cache(maxsize=64)
def best_order(epsilon: float, delta: float) -> float:
    """The order, on a fixed grid, that leaves Gaussian mechanisms the least noise."""
    orders = 1 + np.geomspace(1e-4, 1e14, 2000)
    price = np.maximum(-np.log1p(1 / (orders - 1)) - np.log(delta * orders) / (orders - 1), 0)
    return float(orders[np.argmax((epsilon - price) / orders)])


def pure_cost(epsilon: float, order: float) -> float:
    """The divergence of randomised response, which is the largest of any ε-private mechanism."""
    step = (order - 1) * epsilon
    if step < 1:
        excess = 2 * math.sinh(step / 2) ** 2 + math.tanh(epsilon / 2) * math.sinh(step)
        return math.log1p(excess) / (order - 1)
    loss = math.log1p(math.exp(-epsilon)) - math.log1p(math.exp(-epsilon - 2 * step))
    return epsilon - loss / (order - 1)


def range_cost(epsilon: float, order: float) -> float:
    """The largest divergence when the privacy loss lies in an interval of length ε."""
    if order > _HIGH_ORDER:
        return min(order * epsilon**2 / 8, pure_cost(epsilon, order))
    whole, less, one = (_log_sinhc(times * epsilon / 2) for times in (order, order - 1, 1))
    return whole - less + (whole - one) / (order - 1)


def objective_cost(mu: float, order: float) -> float:
    """The divergence of Gaussian objective perturbation, without its Jacobian."""
    return order * mu**2 / 2 + math.log1p(math.erf((order - 1) * mu / math.sqrt(2))) / (order - 1)


@functools.lru_cache(maxsize=1024)
def afforded(rule: Callable[[float, float], float], cost: float, order: float) -> float:
    """The largest parameter whose cost by ``rule`` is within ``cost``."""
    if cost <= 0:
        return 0.0
    low = high = math.sqrt(2 * cost / order)
    while rule(low, order) >= cost:
        low /= 4
    while rule(high, order) <= cost:
        high *= 4
    root = optimize.brentq(lambda x: rule(x, order) / cost - 1, low, high, xtol=1e-13 * low)
    return float(root) * (1 - _SLACK)


def _log_sinhc(x: float) -> float:
    """ln(sinh(x)/x), to full relative precision."""
    if x > 1:
        return x + math.log(-math.expm1(-2 * x) / (2 * x))
    series = 0.0
    for k in range(18, 0, -2):
        series = (1 + series) * x * x / (k * (k + 1))
    return math.log1p(series)
