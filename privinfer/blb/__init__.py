"""The private bag of little bootstraps of Chadha, Duchi and Kuditipudi (2024), for any estimator.

An estimator is two callables:

``plug_in(rows)``
    The statistic of some rows, without noise: a number or a 1-D array.
``private(rows, counts, rng)``
    The private estimator on a data set that holds row i ``counts[i]`` times, with its noise
    drawn from the NumPy generator ``rng``.

`blb_var` and `blb_quant` say how far the private estimator is likely to be from the truth.
Neither releases the estimate itself, nor includes its cost. docs/algorithms.md has the details.
"""

from privinfer.blb._bootstraps import blb_quant, blb_var, boot_var
from privinfer.blb._mechanisms import above_threshold, private_median
from privinfer.blb._released import ConfidenceSet, Variance

__all__ = [
    "ConfidenceSet",
    "Variance",
    "above_threshold",
    "blb_quant",
    "blb_var",
    "boot_var",
    "private_median",
]
