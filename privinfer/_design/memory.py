"""A table in this process's memory."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from privinfer._data.frames import Frame
from privinfer._data.reading import quiet_arithmetic
from privinfer._design.blocks import (
    Batches,
    encode_columns,
    encode_rows,
    encode_units,
    table_ids,
)
from privinfer._design.design import Design
from privinfer._design.records import Census, Records, concatenate
from privinfer._design.source import (
    Source,
    Statistic,
    Sums,
    Survey,
    Transform,
    blocks_of,
    survey,
    total,
)
from privinfer._design.units import group
from privinfer._privacy.noise import Noise

_SMALL_TABLE = 2**22  # units times columns, up to which a second copy of the rows is no burden


class MemoryDataset:
    distributed = False

    def __init__(self, data: Any, design: Design) -> None:
        self._table, self._design = Frame(data, allow_empty=True), design
        self._groups = None
        if design.unit is not None:
            self._groups = group(table_ids(self._table, design))

    def __len__(self) -> int:
        return len(self._table if self._groups is None else self._groups[1])

    def verify(self) -> None:
        """The table is a snapshot, whose length cannot change."""

    def source(self) -> Source:
        return MemorySource(self._read, self._design, len(self))

    def resampled(self, n: int, generator: np.random.Generator) -> Source:
        public, census = self._everything
        drawn = public.take(generator.integers(public.units, size=n))
        units = int(drawn.in_use.sum())
        faults = np.rint(census.faults * (n / public.units)).astype(np.int64)
        scaled = Census(faults, units, round(units * census.rows / max(census.units, 1)))
        return MemorySource(lambda: iter([(drawn, scaled)]), self._design, n)

    def _read(self) -> Batches:
        if self._groups is None:
            return encode_rows(self._table, self._design)
        return encode_units(encode_columns(self._table, self._design), *self._groups, self._design)

    @cached_property
    def _everything(self) -> tuple[Records, Census]:
        with quiet_arithmetic():
            records, counts = zip(*self._read(), strict=True)
        census = counts[0]
        for other in counts[1:]:
            census = census.plus(other)
        return concatenate(records), census


class MemoryBlocks:
    """Blocks in a list."""

    def __init__(self, blocks: list[Any]) -> None:
        self.blocks = blocks

    def total(self, statistic: Statistic) -> Sums:
        with quiet_arithmetic():
            return total(self.blocks, statistic)

    def prepare(self, transform: Transform) -> Self:
        with quiet_arithmetic():
            for number, block in enumerate(self.blocks):  # In place, so that memory never doubles.
                self.blocks[number] = transform(block)
        return self


class MemorySource:
    """A small table is encoded once. A large one is encoded again whenever values are needed."""

    def __init__(self, read: Callable[[], Batches], design: Design, n: int) -> None:
        self.n, self._read, self._design = n, read, design
        self._small = n * len(design.columns) <= _SMALL_TABLE
        self._whole: list[tuple[Records, Census]] | None = None
        self._blocks: list[Records] | None = None
        self._survey: Survey | None = None
        self._rate, self._seed = 0.0, 0
        self._prepared: list[MemoryBlocks] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._whole = self._blocks = self._survey = None
        while self._prepared:
            self._prepared.pop().blocks.clear()

    def census(self, rate: float = 0.0, seed: int = 0) -> Census:
        return (self._survey or self._look(rate, seed)).census

    def sample(self, rate: float, seed: int) -> list[Records]:
        if self._survey is None or seed != self._seed or rate > self._rate:
            return self._look(rate, seed).sample(rate)
        return self._survey.sample(rate)

    def prepare(self, transform: Transform) -> MemoryBlocks:
        blocks, self._blocks = self._blocks, None
        with quiet_arithmetic():
            if blocks is None:
                blocks = [replace(block, values=None) for block in blocks_of(self._batches())]
        self._prepared.append(MemoryBlocks(blocks))
        return self._prepared[-1].prepare(transform)

    def scan(self, statistic: Statistic) -> Sums:
        with quiet_arithmetic():
            return total(blocks_of(self._batches()), statistic)

    def _batches(self) -> Batches:
        if self._whole is None and self._small:
            self._whole = list(self._read())
        return self._read() if self._whole is None else iter(self._whole)

    def _look(self, rate: float, seed: int) -> Survey:
        self._small |= rate >= 1
        kept: list[Records] | None = None
        if self._blocks is None and not self._prepared:
            kept = self._blocks = []
        self._survey, self._rate, self._seed = None, rate, seed
        with quiet_arithmetic():
            self._survey = survey(self._batches(), self._design, rate, Noise.from_key(seed), kept)
        return self._survey
