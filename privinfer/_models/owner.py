"""What the holder of the data can ask for without noise. None of it is private."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from privinfer._data.faults import Check
from privinfer._typing import Array, IntArray


@dataclass(frozen=True, eq=False)
class DataCheck:
    """Exact counts of unusable and clipped values. They are not private: do not publish them.

    Attributes
    ----------
    table : DataFrame
        ``column``, ``kind`` (unusable or clipped), ``count`` and ``cause``, for each column and
        kind. Under ``unit``, ``count`` adds up the ids that have each fault of that kind.
    nobs : int
        The number of rows, or of ids under ``unit``.
    """

    table: pd.DataFrame
    nobs: int
    _lines: tuple[str, ...] = ()

    def __str__(self) -> str:
        return "\n".join(
            ["NOT PRIVATE: exact counts, for the holder of the data alone.", *self._lines]
        )

    __repr__ = __str__


def data_check(
    checks: Iterable[Check], counts: Array | IntArray, n: int, *, ids: bool = False
) -> DataCheck:
    counted = "ids have rows that" if ids else "rows"
    kinds: dict[tuple[str, str], list[tuple[int, str]]] = {}
    lines = []
    for check, count in zip(checks, map(int, counts), strict=True):
        kinds.setdefault((check.column, check.kind), []).append((count, check.cause))
        if count:
            lines.append(f"{check.column}: {count:,} of {n:,} {counted} {check.cause}")
    lines.append(
        "Go by the codebook: declarations tuned to these counts are not private."
        if lines
        else f"No value is missing, unreadable or out of bounds ({n:,} {'ids' if ids else 'rows'})."
    )
    # Where a kind has two causes, the table gives the commoner.
    rows = [(*key, sum(k for k, _ in found), max(found)[1]) for key, found in kinds.items()]
    table = pd.DataFrame(rows, columns=["column", "kind", "count", "cause"])
    return DataCheck(table, n, tuple(lines))
