"""Additive noise for statistics of bounded sensitivity."""

from scipy import special

from privinfer._privacy.accounting import Grant
from privinfer._privacy.noise import snap
from privinfer._privacy.norms import GroupNorm
from privinfer._typing import Array


def noisy_sums(
    values: Array, sensitivity: float | Array, grant: Grant, norm: GroupNorm | None = None
) -> Array:
    """Release a vector by the K-norm mechanism, which for one value is the Laplace mechanism.

    Sensitivity: replacing a row must change ``values / sensitivity`` by at most 1 in ``norm``,
    by default the max norm.
    Cost: ``grant.epsilon``.
    """
    norm = norm or GroupNorm.maximum(len(values))
    noise = grant.spend("Laplace" if len(values) == 1 else "K-norm")
    scale = sensitivity / grant.epsilon
    return snap(values + scale * norm.sample(noise, 1)[0], scale)


def noise_ceiling(dimension: int, probability: float) -> float:
    """What the max-norm noise of ``noisy_sums`` exceeds in any coordinate with ``probability``.

    It is in units of sensitivity over ε. The norm of the noise is Gamma(dimension), and the
    largest coordinate is positive half of the time.
    """
    return float(special.gammainccinv(dimension, 2 * probability))
