"""Rows in a Dask DataFrame. Only sums leave the workers, and no noise is sent to them."""

from collections.abc import Callable
from functools import partial
from typing import Any

from privinfer._design import Design, Table
from privinfer._errors import ArgumentError
from privinfer._rows.rows import Encoder
from privinfer._rows.sources import Statistic
from privinfer._typing import Array

_FAN_IN = 4


def is_dask(data: object) -> bool:
    return type(data).__module__.startswith("dask") and hasattr(data, "columns")


class DaskTable:
    """A Dask DataFrame, of which only the column names and partition lengths are read here."""

    def __init__(self, frame: Any) -> None:
        self._frame = frame
        self.columns = tuple(frame.columns)
        self._lengths = [int(n) for n in frame.map_partitions(len).compute()]
        if not len(self):
            raise ArgumentError("data has no rows.")

    def __len__(self) -> int:
        return sum(self._lengths)

    def total(
        self, design: Design, task: Callable[[Table, int], tuple[Array, ...]]
    ) -> tuple[Array, ...]:
        """Add ``task`` over the partitions, in a fixed order so that seeded fits repeat."""
        from dask import delayed

        partitions = self._frame[list(design.variables)].to_delayed()
        shared = delayed(task, traverse=False, pure=False)
        sums = [
            delayed(_run)(shared, partition, number)
            for number, partition in enumerate(partitions)
            if self._lengths[number]
        ]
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
        return self._table.total(self._encoder.design, partial(_counts, self._encoder))[0]

    def total(self, statistic: Statistic) -> tuple[Array, ...]:
        return self._table.total(self._encoder.design, partial(_sums, self._encoder, statistic))


def _run(task: Callable[[Table, int], Any], partition: Any, number: int) -> Any:
    return task(Table(partition), number)


def _counts(encoder: Encoder, table: Table, number: int) -> tuple[Array, ...]:
    return (encoder(table)[1],)


def _sums(encoder: Encoder, statistic: Statistic, table: Table, number: int) -> tuple[Array, ...]:
    return statistic(encoder(table)[0], number)


def _add(*parts: tuple[Array, ...]) -> tuple[Array, ...]:
    return tuple(sum(arrays[1:], arrays[0]) for arrays in zip(*parts, strict=True))
