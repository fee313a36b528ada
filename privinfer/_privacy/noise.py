"""The source of randomness."""

import math
import os
from collections.abc import Callable

import numpy as np
from scipy import special

from privinfer._typing import Array

Shape = int | tuple[int, ...]


class Noise:
    """Random variates made from a source of bytes.

    The default source is the operating system's generator. Nothing is buffered, so forked
    processes never share a draw.
    """

    def __init__(self, source: Callable[[int], bytes] = os.urandom) -> None:
        self._source = source

    @classmethod
    def from_seed(cls, seed: int | None) -> "Noise":
        """The system's noise for ``None``; otherwise a repeatable stream, not fit for release."""
        return cls() if seed is None else cls(np.random.default_rng(seed).bytes)

    def uniform(self, shape: Shape = ()) -> Array:
        """Uniform on the open interval (0, 1), symmetric about one half."""
        count = shape if isinstance(shape, int) else math.prod(shape)
        words = np.frombuffer(self._source(8 * count), dtype="<u8", count=count)
        return (((words >> np.uint64(12)) + 0.5) * 2.0**-52).reshape(shape)

    def exponential(self, shape: Shape = ()) -> Array:
        return -np.log(self.uniform(shape))

    def laplace(self, shape: Shape = ()) -> Array:
        return self.exponential(shape) - self.exponential(shape)

    def normal(self, shape: Shape = ()) -> Array:
        return special.ndtri(self.uniform(shape))

    def choice(self, log_weights: Array) -> Array:
        """An index along the last axis, with probability proportional to exp(log_weights)."""
        return np.argmax(log_weights - np.log(self.exponential(log_weights.shape)), axis=-1)

    def generator(self) -> np.random.Generator:
        """A fast generator for splitting and simulation, on which privacy does not rest."""
        return np.random.default_rng(int.from_bytes(self._source(32), "little"))


def snap(values: Array, noise_scale: float | Array) -> Array:
    """Round to a public power-of-two grid about a thousandth of ``noise_scale``.

    The low bits of a floating-point sum can show what was added to the noise.
    """
    grid = 2.0 ** (np.floor(np.log2(noise_scale)) - 10)
    return np.round(values / grid) * grid + 0.0  # adding zero drops the sign of -0.0
