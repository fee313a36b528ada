"""A private quantile of binned values."""

import numpy as np

from privinfer._privacy.accounting import Grant
from privinfer._typing import Array


def private_bin(counts: Array, share_above: float, grant: Grant) -> int:
    """Release the bin that has about ``share_above`` of the rows above it.

    This is the exponential mechanism, with probabilities from ``bin_log_weights``.

    Sensitivity: a row adds at most 1 to one bin, so replacing it moves each score by at most 1.
    Cost: ``grant.epsilon``.
    """
    noise = grant.spend("exponential")
    return int(noise.choice(bin_log_weights(counts, share_above, grant.epsilon)))


def bin_log_weights(counts: Array, share_above: float, epsilon: float) -> Array:
    """−ε/2 times each bin's distance, in rows, from the quantile.

    A row above a cut adds 1 − share to that cut's surplus and a row below it takes away share,
    so a surplus moves by at most 1, even when the number of counted rows changes.
    """
    total = counts.sum()
    surplus_above = total - np.cumsum(counts) - share_above * total
    distance = np.maximum(np.maximum(surplus_above, -surplus_above - counts), 0)
    return -epsilon / 2 * distance
