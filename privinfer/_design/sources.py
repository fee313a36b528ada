"""Where the rows are. Apart from refits and a warm start, a fit needs only sums over them."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from privinfer._data.frames import Table
from privinfer._design.rows import Encoder, Rows
from privinfer._typing import Array

# From one partition and its number, to sums over its rows.
Statistic = Callable[[Rows, int], tuple[Array, ...]]


class Source(Protocol):
    n: int

    def counts(self) -> Array:
        """The exact counts for the design's checks."""

    def total(self, statistic: Statistic) -> tuple[Array, ...]:
        """The statistic, added over all partitions."""

    def glimpse(self) -> Rows | None:
        """A few of many rows, if they are cheap to reach. They only warm up the solver."""


class MemorySource:
    """A table that is encoded once and kept."""

    def __init__(self, table: Table, encoder: Encoder) -> None:
        self.n = len(table)
        self.rows, self._counts = encoder(table)

    def counts(self) -> Array:
        return self._counts

    def total(self, statistic: Statistic) -> tuple[Array, ...]:
        return statistic(self.rows, 0)

    def glimpse(self) -> Rows | None:
        size = 2000 * len(self.rows.z)
        if self.n < 10 * size:
            return None
        return self.rows[np.random.default_rng(0).integers(self.n, size=size)]
