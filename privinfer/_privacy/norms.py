"""The norm in which sensitivities are measured, and the noise that matches it."""

from collections.abc import Sequence

import numpy as np

from privinfer._privacy.noise import Noise
from privinfer._typing import Array


class GroupNorm:
    """The largest ℓ₁ norm among consecutive groups of coordinates.

    With groups of one it is the max norm, and with a single group the ℓ₁ norm. A factor's
    indicators make one group: a row sets only one of them, so each needs little noise.
    """

    def __init__(self, sizes: Sequence[int]) -> None:
        self.sizes = np.asarray(sizes, dtype=np.intp)
        self.starts = np.cumsum(self.sizes) - self.sizes
        self.dimension = int(self.sizes.sum())

    @classmethod
    def maximum(cls, dimension: int) -> "GroupNorm":
        return cls([1] * dimension)

    def __call__(self, vectors: Array) -> Array:
        """The norm of a vector, or of each column of a matrix."""
        size = np.abs(vectors)
        largest = size.max(axis=0)
        for start, length in zip(self.starts, self.sizes, strict=True):
            if length > 1:
                largest = np.maximum(largest, size[start : start + length].sum(axis=0))
        return largest

    def sample(self, noise: Noise, count: int) -> Array:
        """``count`` rows with density proportional to exp(−‖v‖).

        That is a Gamma(dimension + 1) radius times a point uniform in the unit ball. The ball
        is a product of ℓ₁ balls, each drawn as Laplace variates over their sum and one spare.
        """
        radius = noise.exponential((count, self.dimension + 1)).sum(axis=1, keepdims=True)
        signed = noise.laplace((count, self.dimension))
        totals = np.add.reduceat(np.abs(signed), self.starts, axis=1)
        totals += noise.exponential(totals.shape)
        return radius * signed / np.repeat(totals, self.sizes, axis=1)

    @property
    def deviation(self) -> Array:
        """The standard deviation of each coordinate of a sample; they are uncorrelated."""
        size = np.repeat(self.sizes, self.sizes)
        radius_squared = (self.dimension + 1.0) * (self.dimension + 2.0)
        return np.sqrt(radius_squared * 2 / ((size + 1.0) * (size + 2.0)))
