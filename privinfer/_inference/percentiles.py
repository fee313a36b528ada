"""The percentiles of a linearised resample's error, which need no simulation.

The error is a normal, for the sampling, plus a projection of b. K-norm noise is a normal whose
variance is a Gamma variate, so the sum is such a mixture too, and its kurtosis fixes the Gamma.
"""

import numpy as np
from scipy import special

from privinfer._privacy.norms import Norm
from privinfer._typing import Array

_NODES = np.linspace(-9, 9, 73)
_LEAST_SPREAD = 1e-6
_STEPS = 7


def variance_spread(influence: Array, linear: Array, variance: Array, norm: Norm) -> Array:
    """The relative variance of each target's mixing variance: a third of its excess kurtosis.

    ``influence`` is targets·H⁻¹, and ``linear`` the variance of each coordinate of b.
    """
    if norm.gaussian:
        return np.zeros(len(variance))
    shares = influence**2 * linear / variance[:, None]
    dense, cells = shares[:, : norm.dense].sum(axis=1), shares[:, norm.dense :]
    return 2 * dense**2 / (norm.dense + 1) + (cells**2).sum(axis=1)


def multipliers(spread: Array, alpha: float) -> Array:
    """The 1 − α quantile of the error's size, in standard errors. It is never below a normal's."""
    spread = np.clip(np.nan_to_num(spread), _LEAST_SPREAD, 1)[:, None]
    logs = np.sqrt(spread) * _NODES / (1 + np.sqrt(spread) * (_NODES > 0))
    steps = 1 / (1 + np.sqrt(spread) * (np.sign(_NODES) + 1) / 2)
    weights = steps * np.exp((logs - np.expm1(logs)) / spread)
    weights /= weights.sum(axis=1, keepdims=True)
    precision = np.exp(-logs / 2) * np.sqrt((weights * np.exp(logs)).sum(axis=1, keepdims=True))
    normal = -float(special.ndtri(alpha / 2))
    size = np.full((len(spread), 1), normal)
    for _ in range(_STEPS):  # Newton's method on the log of the tail
        z = size * precision
        tail = (weights * special.ndtr(-z)).sum(axis=1, keepdims=True)
        density = (weights * precision * np.exp(-(z**2) / 2)).sum(axis=1, keepdims=True)
        size += np.log(2 * tail / alpha) * tail / density * np.sqrt(2 * np.pi)
    return np.fmax(size[:, 0], normal)
