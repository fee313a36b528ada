"""Run a user's estimator on resamples of each subset. Nothing here is private yet."""

import contextlib
import inspect
import io
import logging
import math
import threading
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from tqdm import tqdm

from privinfer._data.reading import quiet_arithmetic
from privinfer._errors import ArgumentError
from privinfer._privacy.accounting import Accountant
from privinfer._typing import Array, IntArray
from privinfer.blb._subsets import Layout, count_rows

PlugIn = Callable[[Any], Any]
Private = Callable[[Any, IntArray, np.random.Generator], Any]

# How each family of sets measures the errors, given a row for each resample.
NORMS: dict[str, Callable[[Array], Array]] = {
    "interval": lambda errors: np.abs(errors).max(axis=1),
    "ball": lambda errors: np.hypot.reduce(np.abs(errors), axis=1),
    "box": lambda errors: np.abs(errors).max(axis=1),
}
# The most counts held at once.
_BATCH_CELLS = 2**18
# A run with this many calls of the estimator, or this many counts, takes seconds.
_LONG_CALLS, _LONG_CELLS = 50_000, 30_000_000
# Silence is process-wide, so one thread must not end it while another still needs it.
_SILENCE_LOCK = threading.RLock()


@dataclass(frozen=True)
class Estimator:
    """A user's two callables."""

    plug_in: PlugIn
    private: Private
    vectorized: bool = False

    def __post_init__(self) -> None:
        # Later failures are hidden, so catch here what can be caught without a row.
        _check_signature("plug_in", self.plug_in, ["rows"])
        _check_signature("private", self.private, ["rows", "counts", "rng"])
        if not isinstance(self.vectorized, bool):
            raise ArgumentError("vectorized must be True or False.")

    def errors(
        self,
        rows: Any,
        n: int,
        resamples: int,
        rng: np.random.Generator,
        tolerant: bool = False,
    ) -> Array:
        """The private estimate less the plug-in, with a row for each resample of size ``n``.

        If ``tolerant``, a resample on which ``private`` raises gives a row of NaN.
        """
        size = count_rows(rows)
        centre = np.array(self.plug_in(rows), dtype=float, ndmin=1)
        if centre.ndim != 1 or centre.size == 0:
            raise ArgumentError("plug_in must return a number or a 1-D array of numbers.")
        estimates = np.full((resamples, centre.size), np.nan)
        guard = _Tolerance() if tolerant else contextlib.nullcontext()
        batch = max(_BATCH_CELLS // size, 1)
        for start in range(0, resamples, batch):
            block = estimates[start : start + batch]
            counts = rng.multinomial(n, np.full(size, 1 / size), len(block))
            calls = [(block, counts)] if self.vectorized else zip(block, counts, strict=True)
            for target, weights in calls:
                with guard:
                    target[...] = _shaped(self.private(rows, weights, rng), target.shape)
        return estimates - centre


def subset_distances(
    data: Any,
    estimator: Estimator,
    layout: Layout,
    sets: str,
    accountant: Accountant,
    progress: bool | None = False,
) -> Array:
    """The size of each resample's error, with a row for each subset; infinite on any failure.

    Row i depends on subset i alone. Whatever the callables do, nothing is raised or shown.
    """
    distances = np.full((layout.subsets, layout.resamples), np.inf)
    with _progress_bar(layout, estimator.vectorized, progress) as bar:
        for row, rows in zip(distances, layout.split(data, accountant), strict=True):
            # A stream of its own: how much one subset draws cannot affect the next.
            stream = accountant.generator()
            with _silence(), _Tolerance():
                errors = estimator.errors(rows, layout.n, layout.resamples, stream, tolerant=True)
                if sets != "interval" or errors.shape[1] == 1:
                    row[:] = NORMS[sets](errors)
            bar.update()
    return np.where(np.isnan(distances), np.inf, distances)


def _shaped(result: Any, shape: tuple[int, ...]) -> Array:
    values = np.asarray(result, dtype=float)
    if values.shape == shape or (shape[-1] == 1 and values.shape == shape[:-1]):
        return values.reshape(shape)
    raise ArgumentError(
        "private must return as many numbers as plug_in; with vectorized=True, that many for "
        "each row of counts."
    )


def _check_signature(name: str, function: Callable[..., Any], parameters: list[str]) -> None:
    try:
        inspect.signature(function).bind(*parameters)
    except ValueError:  # some built-in functions do not say what they take
        pass
    except TypeError:
        raise ArgumentError(
            f"{name} must be a function that can be called as {name}({', '.join(parameters)})."
        ) from None


class _Tolerance:
    """Suppress all but Ctrl-C. A panic in compiled code, as from Polars, is no ``Exception``."""

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: object, traceback: object) -> bool:
        return not isinstance(error, KeyboardInterrupt)


@contextlib.contextmanager
def _silence() -> Iterator[None]:
    """Drop warnings, log records and printed text: a solver's messages describe the rows."""
    with (
        _SILENCE_LOCK,
        warnings.catch_warnings(record=True, action="ignore"),
        quiet_arithmetic(),
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.redirect_stderr(io.StringIO()),
    ):
        # A handler keeps the stream that it was made with, so redirection does not reach it.
        level = logging.root.manager.disable
        logging.disable(max(level, logging.CRITICAL))
        try:
            yield
        finally:
            logging.disable(level)


def _progress_bar(layout: Layout, vectorized: bool, progress: bool | None) -> tqdm:
    """A bar whose text is fixed by the layout. Times and rates would depend on the rows."""
    if progress is None:
        calls = 0 if vectorized else layout.subsets * layout.resamples
        progress = calls >= _LONG_CALLS or layout.n * layout.resamples >= _LONG_CELLS
    return tqdm(
        total=layout.subsets,
        disable=not progress,
        bar_format="Little bootstraps: {percentage:3.0f}%|{bar}| {n_fmt}/{total_fmt} subsets",
        miniters=max(layout.subsets // 100, 1),
        mininterval=0,
        maxinterval=math.inf,
    )
