"""Many private fits of a case, each to a fresh sample."""

import dataclasses
import hashlib
import json
import re
import warnings
import zlib
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

import privinfer
from benchmarks.case import Case
from benchmarks.quantities import Description, Regression

Z = 1.959964
LEAST_COVERAGE = 0.91
_REFERENCE_DRAWS = 25  # enough for a median width
_DELTA_DRAWS = 5  # enough to see whether a case spends its δ
Arrays = dict[str, np.ndarray]


@dataclass(frozen=True)
class Outcome:
    """A case's readings, a row for each draw. The properties have an entry for each label."""

    case: Case
    arrays: Arrays
    family: str = "terms"  # or "contrasts" or "margins"

    @property
    def labels(self) -> np.ndarray:
        return self.arrays[f"labels of {self.family}"]

    @property
    def error(self) -> np.ndarray:
        return self.arrays[self.family][:, 0]

    @property
    def half_width(self) -> np.ndarray:
        return (self.arrays[self.family][:, 2] - self.arrays[self.family][:, 1]) / 2

    @property
    def coverage(self) -> np.ndarray:
        return _coverage(self.arrays[self.family])

    @property
    def reference_coverage(self) -> np.ndarray:
        """NaN unless `simulate` found that it could matter, and so fitted every draw."""
        error, std_error = self.arrays[f"plain {self.family}"].swapaxes(0, 1)
        if len(error) < len(self.error):
            return np.full(len(self.labels), np.nan)
        return (np.abs(error) <= Z * std_error).mean(axis=0)

    @property
    def width(self) -> np.ndarray:
        """The median interval over the median non-private one; NaN where that has no length."""
        plain = Z * np.nanmedian(self.arrays[f"plain {self.family}"][:_REFERENCE_DRAWS, 1], axis=0)
        return np.median(self.half_width, axis=0) / np.where(plain > 0, plain, np.nan)

    def widest(self, *aside: str) -> float:
        """The width of the widest slope, other than those of the factors set aside."""
        return self.width[self._besides("Intercept", *aside)].max()

    def _besides(self, *terms: str) -> np.ndarray:
        return ~np.isin([label.partition("[")[0] for label in self.labels], terms)

    @property
    def blown_up(self) -> float:
        """The share of fits with an interval over 3 times its median width."""
        return self.blown_up_besides()

    def blown_up_besides(self, *aside: str) -> float:
        widths = self.half_width[:, self._besides(*aside)]
        return (widths > 3 * np.median(widths, axis=0)).any(axis=1).mean()

    @property
    def unbounded(self) -> float:
        return np.isinf(self.half_width).mean()

    @property
    def on_blb(self) -> float:
        return self.arrays["blb"].mean()

    @property
    def spent_delta(self) -> bool:
        return bool(self.arrays["delta"].any())

    @property
    def rejected(self) -> np.ndarray:
        """How often a true hypothesis fell at 5%: on all slopes, and then on a factor if any."""
        p = self.arrays["joint"]
        return np.where(np.isnan(p), np.nan, p < 0.05).mean(axis=0)


def _coverage(intervals: np.ndarray) -> np.ndarray:
    return ((intervals[:, 1] <= 0) & (intervals[:, 2] >= 0)).mean(axis=0)


def simulate(case: Case, draws: int, seed: int = 0) -> Outcome:
    """Variants of a case in ε, δ or bounds get the same samples, which steadies comparisons."""
    quantities = (Description if case.model == "describe" else Regression)(case)
    problem = zlib.crc32(f"{case.dataset} {case.formula}".encode())
    seeds = np.random.default_rng([seed, problem]).integers(2**62, size=(draws, 2)).tolist()
    readings = []
    for for_rows, for_noise in seeds:
        rows = case.draw(for_rows)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", privinfer.PrivinferWarning)
            quiet = {} if case.model == "describe" else {"progress": False}
            model = case.build(case.take(rows))
            result = model.fit(case.epsilon, seed=for_noise, **quiet, **case.fit_options)
            readings.append(quantities.private(result, rows))
    arrays = _stack(readings)

    released = [arrays[name] for name in quantities.labels if not np.isnan(arrays[name]).all()]
    if not case.rare and all(_coverage(each).min() >= LEAST_COVERAGE for each in released):
        seeds = seeds[:_REFERENCE_DRAWS]
    plain = _stack([quantities.plain(case.draw(for_rows)) for for_rows, _ in seeds])
    for name, labels in quantities.labels.items():
        arrays |= {f"plain {name}": plain[name], f"labels of {name}": np.array(labels)}
    return Outcome(case, arrays)


def _stack(readings: list[dict]) -> Arrays:
    return {name: np.array([each[name] for each in readings]) for name in readings[0]}


@dataclass(frozen=True)
class Runner:
    """Simulates cases in parallel, each at most once: ``folder`` keeps what has finished."""

    pool: Executor
    folder: Path
    draws: int
    seed: int = 0

    def __call__(self, cases: Iterable[Case]) -> list[Outcome]:
        """A case that leaves its δ unspent gets the outcome of the same case without δ."""
        cases = list(cases)
        asking = [case for case in cases if case.fit_options.get("delta")]
        trials = self._outcomes(asking, min(self.draws, _DELTA_DRAWS))
        unspent = [trial.case for trial in trials if not trial.spent_delta]
        fitted = [_without_delta(case) if case in unspent else case for case in cases]
        outcomes = self._outcomes(fitted, self.draws)
        return [replace(outcome, case=case) for outcome, case in zip(outcomes, cases, strict=True)]

    def _outcomes(self, cases: list[Case], draws: int) -> list[Outcome]:
        paths = [self.folder / f"{_key(case)}-{draws}-{self.seed}.npz" for case in cases]
        due = {path: case for path, case in zip(paths, cases, strict=True) if not path.exists()}
        list(self.pool.map(partial(_save, draws=draws, seed=self.seed), due.values(), due))
        return [Outcome(case, _load(path)) for case, path in zip(cases, paths, strict=True)]


def _without_delta(case: Case) -> Case:
    return replace(case, fit_options={k: v for k, v in case.fit_options.items() if k != "delta"})


def _key(case: Case) -> str:
    """A file name that depends on every setting of the case, and not on what it is called."""
    settings = {field.name: getattr(case, field.name) for field in dataclasses.fields(case)}
    settings |= {"name": None, "epsilon": float(case.epsilon)}
    text = json.dumps(settings, default=lambda item: getattr(item, "__name__", type(item).__name__))
    stem = re.sub(r"\W", "-", f"{case.dataset}-{case.model}")
    return f"{stem}-{hashlib.sha256(text.encode()).hexdigest()[:12]}"


def _save(case: Case, path: Path, draws: int, seed: int) -> None:
    try:
        arrays = simulate(case, draws, seed).arrays
    except Exception as error:
        error.add_note(f"In the case {case.name!r} at ε = {case.epsilon:g}.")
        raise
    unfinished = path.with_suffix(".part.npz")
    np.savez(unfinished, **arrays)
    unfinished.replace(path)


def _load(path: Path) -> Arrays:
    with np.load(path) as file:
        return dict(file)
