"""What the holder of the data can ask for without noise. None of it is private."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from privinfer._data.reading import Check
from privinfer._design.sources import MemorySource, Statistic
from privinfer._typing import Array

_MOST_ROWS_DRAWN = 500_000


@dataclass(frozen=True, eq=False)
class DataCheck:
    """Exact counts of unusable and clipped values. They are not private: do not publish them.

    Attributes
    ----------
    table : DataFrame
        One row for each check, with ``column``, ``kind``, ``count`` and ``cause``.
    nobs : int
        The number of rows.
    """

    table: pd.DataFrame
    nobs: int

    def __str__(self) -> str:
        found = self.table[self.table["count"] > 0]
        lines = [
            f"{column}: {count:,} of {self.nobs:,} rows {cause}"
            for column, count, cause in found[["column", "count", "cause"]].to_numpy()
        ]
        lines.append(
            "Go by the codebook: declarations tuned to these counts are not private."
            if lines
            else f"All {self.nobs:,} rows are usable and within their bounds."
        )
        return "\n".join(["NOT PRIVATE: exact counts, for the holder of the data alone.", *lines])

    __repr__ = __str__


def data_check(checks: Iterable[Check], counts: Array, n: int) -> DataCheck:
    rows = [(c.column, c.kind, int(k), c.cause) for c, k in zip(checks, counts, strict=True)]
    return DataCheck(pd.DataFrame(rows, columns=["column", "kind", "count", "cause"]), n)


class ResampledSource:
    """``n`` rows drawn from public ones. Past a limit, fewer rows each stand for several."""

    def __init__(self, source: MemorySource, n: int, generator: np.random.Generator) -> None:
        self.n = n
        self._rows = source.rows[generator.integers(source.n, size=min(n, _MOST_ROWS_DRAWN))]
        self._counts = source.counts() * (n / source.n)

    def counts(self) -> Array:
        return self._counts

    def total(self, statistic: Statistic) -> tuple[Array, ...]:
        return tuple(part * (self.n / len(self._rows)) for part in statistic(self._rows, 0))

    def glimpse(self) -> None:
        return None
