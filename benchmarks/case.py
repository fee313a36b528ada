"""A problem on real data. The data set is the population that samples are drawn from."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

import privinfer
from benchmarks import datasets


@dataclass(frozen=True)
class Case:
    """What to fit, and to what. Make a variant with `dataclasses.replace`."""

    name: str
    dataset: str
    model: str
    formula: str  # for describe, the columns joined by " + "
    bounds: dict[str, tuple[float, float]] = field(default_factory=dict)
    levels: dict[str, list] = field(default_factory=dict)
    n: int | None = None  # rows, or people under unit=; None for as many as the population has
    epsilon: float = 1
    model_options: dict[str, Any] = field(default_factory=dict)
    fit_options: dict[str, Any] = field(default_factory=dict)
    derive: Callable[[pd.DataFrame], pd.DataFrame] | None = None
    looseness: float = 1  # declare bounds this many times wider; the population stays as it is
    filter_first: bool = False  # hand over the subset's rows alone, in place of subset=
    rare: bool = False  # coverage is judged against the non-private interval's

    @property
    def unit(self) -> str | None:
        return self.model_options.get("unit")

    @property
    def size(self) -> int:
        """The rows, or the people, in a sample."""
        return self.n or len(self._starts)

    @property
    def declarations(self) -> dict[str, dict]:
        return {"bounds": {name: self._loose(name) for name in self.bounds}, "levels": self.levels}

    def population(self) -> pd.DataFrame:
        """The complete rows as the declarations see them: clipped, with factors in their order."""
        return self._population.copy()

    def draw(self, seed: Any) -> np.ndarray:
        """The positions in the population of a sample with replacement, of rows or of people."""
        drawn = np.random.default_rng(seed).integers(len(self._starts), size=self.size)
        if not self.unit:
            return drawn
        counts = np.diff(self._starts, append=len(self._population))[drawn]
        shift = self._starts[drawn] - (np.cumsum(counts) - counts)
        return np.arange(counts.sum()) + np.repeat(shift, counts)

    def take(self, rows: np.ndarray) -> pd.DataFrame:
        """The table of a draw. A person who was drawn twice gets two ids."""
        data = self._population.take(rows).reset_index(drop=True)
        if self.unit:
            data[self.unit] = np.cumsum(np.isin(rows, self._starts))
        return data

    def sample(self, seed: Any) -> pd.DataFrame:
        return self.take(self.draw(seed))

    def build(self, data: Any, **options: Any) -> Any:
        """The private model of these rows."""
        options = self.declarations | self.model_options | options
        if self.filter_first:
            data = data.query(options.pop("subset"))
        if self.model == "describe":
            return privinfer.describe(data, self.formula.split(" + "), **options)
        return getattr(privinfer, self.model)(self.formula, data, **options)

    @cached_property
    def _population(self) -> pd.DataFrame:
        data = datasets.load(self.dataset)
        data = self.derive(data) if self.derive else data
        data = data[[*self.bounds, *self.levels, *filter(None, [self.unit])]].dropna()
        for name, levels in self.levels.items():
            data = data[data[name].isin(levels)]
        columns = {name: data[name].astype(float).clip(*pair) for name, pair in self.bounds.items()}
        columns |= {name: pd.Categorical(data[name], order) for name, order in self.levels.items()}
        data = data.assign(**columns)
        if self.unit:
            data = data.sort_values(self.unit, kind="stable")
        return data.reset_index(drop=True)

    @cached_property
    def _starts(self) -> np.ndarray:
        """The first row of each person."""
        if not self.unit:
            return np.arange(len(self._population))
        return np.flatnonzero(~self._population[self.unit].duplicated())

    def _loose(self, name: str) -> tuple[float, float]:
        """Bounds widen about their middle, but a count, a weight or a log's argument upwards."""
        low, high = self.bounds[name]
        if self.looseness == 1:
            return low, high
        span = self.looseness * (high - low)
        positive = [*re.findall(r"log\((\w+)\)", self.formula), self.model_options.get("weights")]
        if self.model == "poisson":
            positive.append(self.formula.partition("~")[0].strip())
        start = low / self.looseness if name in positive else (low + high - span) / 2
        return start, start + span
