"""Several fits lined up by term: the arguments and the footnotes that tables and plots share."""

import difflib
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from privinfer._errors import ArgumentError
from privinfer._reports.results import Results
from privinfer._reports.wording import cost, level
from privinfer._results.estimates import Estimates
from privinfer._results.record import Record

Fits = Results | Sequence[Results] | Mapping[str, Results]

_RATIOS = {"logit": "odds ratio", "log": "rate ratio"}


class Entry(NamedTuple):
    """One term of one fit, on the scale that is shown."""

    value: float
    std_error: float
    lower: float
    upper: float
    p: float
    flagged: bool


@dataclass(frozen=True)
class Column:
    name: str
    record: Record
    exponentiated: bool
    interval: str  # "95% percentile"
    entries: dict[str, Entry]

    @property
    def scale(self) -> str:
        if not self.exponentiated:
            return "coefficient"
        return _RATIOS.get(self.record.link, "exp(coefficient)")


@dataclass(frozen=True)
class Comparison:
    columns: list[Column]
    terms: list[str]
    labels: dict[str, str]

    def label(self, term: str) -> str:
        return self.labels.get(term, term)

    @property
    def seeded(self) -> bool:
        return any(column.record.seeded for column in self.columns)

    @property
    def total(self) -> str:
        """The cost of all the fits. One result shown in two columns was paid for once."""
        records = {id(column.record): column.record for column in self.columns}.values()
        return cost(math.fsum(r.epsilon for r in records), math.fsum(r.delta for r in records))


def compare(
    results: Fits,
    *,
    names: Sequence[str] | None,
    terms: Sequence[str] | None,
    labels: Mapping[str, str] | None,
    alpha: float | None,
    exponentiate: bool | Sequence[bool],
) -> Comparison:
    if isinstance(results, Mapping):
        names, results = list(results) if names is None else names, list(results.values())
    records = _records(results)
    if names is None:
        names = [f"({number})" for number in range(1, len(records) + 1)]
    names = texts("names", names)
    if len(names) != len(records):
        raise ArgumentError(f"names must hold one name for each of the {len(records)} results.")
    if not isinstance(labels, Mapping | None):
        raise ArgumentError('labels must be a dict, such as labels={"gender[T.male]": "Male"}.')
    return Comparison(
        [
            _column(*parts, alpha)
            for parts in zip(names, records, _scales(exponentiate, records), strict=True)
        ],
        _terms(terms, records),
        {term: str(label) for term, label in (labels or {}).items()},
    )


def texts(name: str, value: Any) -> list[str]:
    if isinstance(value, str):
        return [value]
    if not isinstance(value, Iterable):
        raise ArgumentError(f"{name} must be a list of strings.")
    return [str(item) for item in value]


def _records(results: Any) -> list[Record]:
    fits = list(results) if isinstance(results, Iterable) else [results]
    if not fits or not all(isinstance(fit, Results) for fit in fits):
        raise ArgumentError(
            "results must be a privinfer result, or a list or dict of them: what model.fit(...) "
            "or privinfer.load(...) returns."
        )
    return [fit._record for fit in fits]


def _terms(terms: Sequence[str] | None, records: list[Record]) -> list[str]:
    known = [term for record in records for term in record.terms]
    known += [name for record in records for name in record.contrasts]
    chosen = list(dict.fromkeys(known if terms is None else texts("terms", terms)))
    if not chosen:
        raise ArgumentError("terms is empty. Leave it out to show every term.")
    for term in chosen:
        if term not in known:
            nearest = difflib.get_close_matches(term, set(known), cutoff=0)
            raise ArgumentError(
                f"terms names {term!r}, which none of the results has. "
                f"The nearest labels are {', '.join(map(repr, nearest))}."
            )
    return chosen


def _scales(exponentiate: Any, records: list[Record]) -> list[bool]:
    if isinstance(exponentiate, bool | np.bool_):
        chosen = [bool(exponentiate) and record.link in _RATIOS for record in records]
        if exponentiate and not any(chosen):
            raise ArgumentError(
                "exponentiate=True gives odds or rate ratios, and none of these models has a logit "
                f"or log link. To exponentiate anyway, pass exponentiate={[True] * len(records)}."
            )
        return chosen
    chosen = list(exponentiate) if isinstance(exponentiate, Iterable) else []
    if len(chosen) != len(records) or not all(isinstance(c, bool | np.bool_) for c in chosen):
        raise ArgumentError("exponentiate must be True, False, or one of them for each result.")
    return chosen


def _column(name: str, record: Record, exponentiated: bool, alpha: float | None) -> Column:
    estimates = Estimates.of(record).at(alpha)
    value, std_error, interval = estimates.value, estimates.std_error, estimates.interval
    if exponentiated:
        with np.errstate(all="ignore"):
            value, interval = np.exp(value), np.exp(interval)
            std_error = value * std_error
    numbers = np.column_stack([value, std_error, interval, estimates.p()]).tolist()
    entries = {
        label: Entry._make([*row, label in record.flags])
        for label, row in zip(record.labels, numbers, strict=True)
    }
    kind = f"{level(estimates.alpha)} {estimates.method}"
    return Column(name, record, exponentiated, kind, entries)
