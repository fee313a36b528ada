"""Split a user's rows into disjoint subsets, and size the subsets and resamples."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from privinfer._errors import ArgumentError
from privinfer._privacy.accounting import Accountant
from privinfer._typing import IntArray

# The paper's K, in s = K·ln(n)/ε.
MULTIPLIER = 10
# That rule gives no subsets at all when ε is large.
_FEWEST_SUBSETS = 5


@dataclass(frozen=True)
class Layout:
    """The public sizes of one bag of little bootstraps."""

    n: int
    subsets: int
    resamples: int

    @property
    def subset_size(self) -> int:
        return self.n // self.subsets

    @classmethod
    def choose(
        cls, n: int, epsilon: float, subsets: int | None = None, resamples: int | None = None
    ) -> "Layout":
        """Check the sizes that are given, and take the paper's for the others."""
        if subsets is None:
            subsets = max(math.floor(MULTIPLIER * math.log(n) / epsilon), _FEWEST_SUBSETS)
        subsets = whole_number("subsets", subsets, least=2)
        if n < 2 * subsets:
            raise ArgumentError(
                f"{n:,} rows are too few for {subsets:,} subsets of two rows or more. Raise "
                "epsilon, which lowers the default number of subsets, or pass fewer as subsets=."
            )
        return cls(n, subsets, resample_count(resamples, n, subsets))

    def split(self, data: Any, accountant: Accountant) -> Iterator[Any]:
        """The subsets, chosen without looking at a row. Fewer than ``subsets`` rows are left."""
        order = accountant.permutation(self.n)[: self.subsets * self.subset_size]
        return (_take(data, positions) for positions in order.reshape(self.subsets, -1))


def resample_count(resamples: int | None, n: int, subsets: int) -> int:
    if resamples is None:
        return min(max(math.floor(n**1.5 / (subsets * math.log(n))), 100), 10_000)
    return whole_number("resamples", resamples, least=1)


def whole_number(name: str, value: object, least: int) -> int:
    if isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least:
        return int(value)
    raise ArgumentError(f"{name} must be a whole number from {least:,} up.")


def count_rows(data: Any) -> int:
    """The number of rows, after checking the container and nothing in it."""
    parts = data if isinstance(data, tuple) else (data,)
    for part in parts:
        if not isinstance(part, list | np.ndarray | pd.Series | pd.DataFrame) or (
            isinstance(part, np.ndarray) and part.ndim == 0
        ):
            raise ArgumentError(
                "data must be a NumPy array, a pandas Series or DataFrame, a list of rows, or a "
                "tuple of these such as (x, y). Convert other tables with .to_pandas()."
            )
    lengths = {len(part) for part in parts}
    if len(lengths) > 1:
        raise ArgumentError("The parts of data must have the same number of rows.")
    if max(lengths, default=0) < 2:
        raise ArgumentError("data must have at least two rows.")
    return lengths.pop()


def _take(data: Any, positions: IntArray) -> Any:
    if isinstance(data, tuple):
        return tuple(_take(part, positions) for part in data)
    if isinstance(data, list):  # as an array, one row could change the type of all the others
        return [data[position] for position in positions]
    if isinstance(data, np.ndarray):
        return data[positions]
    return data.take(positions).reset_index(drop=True)
