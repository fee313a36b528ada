"""The mean of the usable values by the Laplace mechanism, with a noisy variance."""

import math

import numpy as np
from scipy import optimize, special

from privinfer._location.summary import Summary
from privinfer._privacy.accounting import Accountant
from privinfer._privacy.sums import noisy_totals
from privinfer._typing import Array

_NODES = (np.arange(128) + 0.5) / 128


def private_mean(values: Array, n: int, alpha: float, accountant: Accountant) -> Summary:
    """Spend what ``accountant`` has left on the mean of ``values``, which lie in [−1, 1].

    ``values`` are the usable ones among ``n`` rows, so their number is private.

    Sensitivity: a row adds (z, 1) to the sum and the count, or (0, 0) if it is unusable, and
    any two of these differ by at most 2 in ℓ₁. It adds between 0 and (1 + |estimate|)² to the
    squares about the released estimate.
    """
    # The estimate's noise adds 1/ε² to the squared width and the variance's adds 1/ε, so the
    # variance earns a larger share as ε grows.
    variance_share = min(0.1 + 0.1 * math.sqrt(accountant.remaining), 0.5)
    epsilon = (1 - variance_share) * accountant.remaining
    terms = [values, np.broadcast_to(1.0, len(values))]
    total, count = noisy_totals(terms, 2, accountant.grant("estimate", epsilon))
    # The ratio's count is not capped at n: with no value missing, that would bias it.
    count = max(float(count), 1.0)
    estimate = float(np.clip(total / count, -1, 1))

    reach = 1 + abs(estimate)
    grant = accountant.grant("variance", accountant.remaining)
    (squares,) = reach**2 * noisy_totals([np.square((values - estimate) / reach)], 1, grant)

    count = min(count, n)
    freedom = round(count) - 1
    whole_range = Summary.from_interval(estimate, reach, alpha)
    if freedom < 1:
        return whole_range

    # The sum's sampling variance, at each value that the noisy squares leave plausible.
    plausible = _truncated_laplace(squares, reach**2 / grant.epsilon, n * reach**2)
    variances = plausible * (1 + 1 / freedom)
    student = special.stdtrit(freedom, alpha / 2) / special.ndtri(alpha / 2)
    deviations, scale = student * np.sqrt(variances), 2 / epsilon

    # The count's noise matters in proportion to the true mean, so allow for the largest one
    # that a first interval admits.
    first = _error_quantile(deviations, scale, abs(estimate), alpha) / count
    half_width = _error_quantile(deviations, scale, abs(estimate) + first, alpha) / count
    std_error = math.sqrt(variances.mean() + 2 * scale**2 * (1 + estimate**2)) / count
    return Summary(estimate, std_error, half_width) if half_width < reach else whole_range


def _truncated_laplace(centre: float, scale: float, upper: float) -> Array:
    """Evenly spaced quantiles of a Laplace distribution that is confined to [0, upper]."""
    centre = min(max(centre, 0.0), upper)  # beyond an end, the shape no longer changes
    left, right = math.expm1(-centre / scale), -math.expm1((centre - upper) / scale)
    signed_mass = left + (right - left) * _NODES
    return centre - scale * np.sign(signed_mass) * np.log1p(-np.abs(signed_mass))


def _error_quantile(deviations: Array, scale: float, mean: float, alpha: float) -> float:
    """The 1 − α quantile of |σZ + L₁ − mean·L₂|, for σ drawn from ``deviations``.

    That is the error of the ratio times the noisy count. The Ls are Laplace with ``scale``;
    by partial fractions, their sum is a signed mixture of two Laplace distributions.
    """
    ratio = min(max(mean, 1e-3), 0.999)

    def excess(x: float) -> float:
        wide, narrow = (_normal_laplace_tail(x, deviations, b) for b in (scale, ratio * scale))
        return 2 * float(np.mean(wide - ratio**2 * narrow)) / (1 - ratio**2) - alpha

    upper = float(deviations.max()) + scale
    while excess(upper) > 0:
        upper *= 2
    return float(optimize.brentq(excess, 0, upper, xtol=1e-9 * upper))


def _normal_laplace_tail(x: float, deviations: Array, scale: float) -> Array:
    """P(σZ + L > x), written so that neither a tiny nor a huge σ/scale overflows."""
    z, slope = x / deviations, deviations / scale

    def tilted(z: Array) -> Array:  # exp(slope²/2 − slope·z) · Φ(z − slope)
        gap = slope - z
        near = special.erfcx(np.abs(gap) / math.sqrt(2)) * np.exp(-(z**2) / 2) / 2
        return np.where(gap >= 0, near, np.exp(np.minimum(slope * (slope / 2 - z), 0)) - near)

    return special.ndtr(-z) + (tilted(z) - tilted(-z)) / 2
