"""Rows in a Dask DataFrame. Only sums leave the workers, and all noise is drawn on the client."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from privinfer._data.frames import Table
from privinfer._data.reading import quiet_arithmetic
from privinfer._design.rows import Encoder
from privinfer._design.sources import Statistic
from privinfer._errors import ArgumentError
from privinfer._typing import Array

_FAN_IN = 4


def is_dask(data: object) -> bool:
    return type(data).__module__.startswith("dask") and hasattr(data, "columns")


class DaskTable:
    """Some columns of a Dask DataFrame. Only the lengths of its partitions are read here."""

    def __init__(self, frame: Any, names: Sequence[str]) -> None:
        from dask import compute, delayed

        # Full optimisation may merge partitions by their size in bytes, which depends on values.
        partitions = frame[list(names)].simplify().to_delayed(optimize_graph=False)
        lengths = compute(*map(delayed(len), partitions))
        self._partitions = [part for part, n in zip(partitions, lengths, strict=True) if n]
        self._rows = int(sum(lengths))
        if not self._rows:
            raise ArgumentError("data has no rows. Pass a table with one row for each person.")

    def __len__(self) -> int:
        return self._rows

    def total(self, task: Callable[[Table, int], tuple[Array, ...]]) -> tuple[Array, ...]:
        """Add ``task`` over the partitions, in a fixed order so that seeded fits repeat."""
        from dask import delayed

        shared = delayed(task, traverse=False, pure=False)
        sums = [delayed(_run)(shared, part, i) for i, part in enumerate(self._partitions)]
        while len(sums) > 1:
            sums = [delayed(_add)(*sums[i : i + _FAN_IN]) for i in range(0, len(sums), _FAN_IN)]
        return tuple(sums[0].compute())


class DaskSource:
    """Reads and encodes each partition afresh for every sum, so that none need stay in memory."""

    def __init__(self, table: DaskTable, encoder: Encoder) -> None:
        self.n = len(table)
        self._table = table
        self._encoder = encoder

    def counts(self) -> Array:
        return self._table.total(partial(_counts, self._encoder))[0]

    def total(self, statistic: Statistic) -> tuple[Array, ...]:
        return self._table.total(partial(_sums, self._encoder, statistic))

    def glimpse(self) -> None:
        return None


def _run(task: Callable[[Table, int], Any], partition: Any, number: int) -> Any:
    with quiet_arithmetic():
        return task(Table(partition), number)


def _counts(encoder: Encoder, table: Table, number: int) -> tuple[Array, ...]:
    return (encoder(table)[1],)


def _sums(encoder: Encoder, statistic: Statistic, table: Table, number: int) -> tuple[Array, ...]:
    return statistic(encoder(table)[0], number)


def _add(*parts: tuple[Array, ...]) -> tuple[Array, ...]:
    return tuple(sum(arrays[1:], arrays[0]) for arrays in zip(*parts, strict=True))
