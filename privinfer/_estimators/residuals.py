"""Private summaries of the size of a pilot's residuals, on a response scaled to range 1."""

import math
from functools import partial

import numpy as np

from privinfer._design.rows import Rows
from privinfer._estimators.stages import Stages
from privinfer._privacy.quantiles import private_bin
from privinfer._privacy.sums import noisy_sums
from privinfer._typing import Array

_OCTAVES = 20
_BINS_PER_OCTAVE = 256
_BINS = _OCTAVES * _BINS_PER_OCTAVE
_SIZES = 2.0 ** ((np.arange(_BINS) + 0.5) / _BINS_PER_OCTAVE - _OCTAVES)
_NORMAL_MEDIAN = 0.6745  # of the absolute value

_TAIL_SHARE = 0.04  # of the estimate's ε, for each of the far quantile and the final check
_TAIL_STEP = 8  # times more rows lie beyond the near quantile than beyond the far one
_BIAS = 0.25  # standard errors that the residuals beyond a cap may add up to
_HARMLESS = 0.25  # noise this small, over the sampling error, is not worth a lower cap


def residual_scale(stages: Stages, share: float) -> float:
    """The median absolute residual, scaled to be a normal standard deviation.

    Sensitivity and cost: one ``private_bin`` at ``share`` of the estimate's ε.
    """
    return _quantile(stages, _histogram(stages), 0.5, "residual scale", share) / _NORMAL_MEDIAN


def residual_cap(stages: Stages) -> float:
    """A size that next to no residual exceeds, or 1, the response's range, if none can be told.

    Least squares needs noise in proportion to this. A Pareto tail is drawn through two high
    quantiles, which overstates any lighter tail, and the cap is put where what lies beyond is
    negligible. A last noisy sum looks for a cluster of outliers that the quantiles missed.

    Sensitivity: three uses of ``private_bin``; then a sum to which a row adds between 0 and 1.
    Cost: at most 9.5% of the estimate's ε. Whether to go on rests on released values alone.
    """
    n, epsilon = stages.source.n, stages.epsilon
    far_rows = max(12 / (_TAIL_SHARE * epsilon), min(n / 100, 30))
    if _TAIL_STEP * far_rows > n / 3:
        return 1.0
    counts = _histogram(stages)
    typical = _quantile(stages, counts, 0.5, "residual scale", _TAIL_SHARE / 8)
    sampling = math.sqrt(n) * typical / _NORMAL_MEDIAN
    harmless = _HARMLESS * sampling / stages.noise_per_slope
    # Rows too few to be seen could explain residuals this small, as when a response is mostly 0.
    if n * typical <= 1.25 * far_rows:
        return 1.0

    far = _quantile(stages, counts, far_rows / n, "residual tail", _TAIL_SHARE)
    if far > 0.85:
        # Residuals can pass the range where fitted values leave it, as with a 0/1 response.
        return min(max(harmless / 2, 1.15), 4.0)
    if harmless >= 1:
        return 1.0
    near = _quantile(stages, counts, _TAIL_STEP * far_rows / n, "residual tail", _TAIL_SHARE / 4)
    index = math.log(_TAIL_STEP) / math.log(max(far / near, 1.3))
    if index <= 1.2:
        return 1.0
    caps = _SIZES[max(1.2 * far, harmless) <= _SIZES]
    beyond = far_rows * (far / caps) ** index * caps / (index - 1)
    allowed = _BIAS * min(index / 4, 1) ** 2.5  # a heavy tail is the harder to extend
    caps = caps[beyond <= allowed * np.hypot(sampling, stages.noise_per_slope * caps)]
    if not len(caps) or caps[0] > 0.9:
        return 1.0

    cap = float(caps[0])
    grant = stages.grant("residuals beyond the cap", _TAIL_SHARE)
    excess = counts @ np.maximum(_SIZES - cap, 0) / (1 - cap)
    return cap if noisy_sums(np.array([excess]), 1.0, grant)[0] < 2.5 / grant.epsilon else 1.0


def _quantile(stages: Stages, counts: Array, above: float, name: str, share: float) -> float:
    return float(_SIZES[private_bin(counts, above, stages.grant(name, share))])


def _histogram(stages: Stages) -> Array:
    return stages.source.total(partial(_bin_residuals, stages.theta))[0]


def _bin_residuals(theta: Array, rows: Rows, _: int) -> tuple[Array]:
    counts = np.zeros(_BINS)
    for block in rows.blocks():
        size = np.clip(np.abs(block.predictor(theta) - block.y), _SIZES[0], _SIZES[-1])
        bins = ((np.log2(size) + _OCTAVES) * _BINS_PER_OCTAVE).astype(np.intp)
        counts += np.bincount(bins, block.weight, _BINS)
    return (counts,)
