"""A record's fields as JSON values, and back again with every one checked."""

import dataclasses
import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from privinfer._design import Design
from privinfer._privacy.accounting import Release
from privinfer._results.prediction import LINKS
from privinfer._results.record import COV_TYPES, Margins, Record
from privinfer._typing import Array

Fields = dict[str, Any]
Check = Callable[[Any], bool]

_ROW_NUMBERS = ("estimate", "std_error", "half_width")
_NEW_IN_VERSION_2 = {
    "nused": None,
    "freedom": None,
    "full_estimate": None,
    "full_covariance": None,
    "capped": False,
    "rsquared": None,
    "margins": None,
}


def fields_of(record: Record) -> Fields:
    return _with_nulls(record) | {
        "releases": [dataclasses.asdict(release) for release in record.releases],
        # A list, because JSON does not promise to keep the order of an object's keys.
        "contrasts": [{"name": name, "weights": row} for name, row in record.contrasts.items()],
        "margins": None if record.margins is None else _with_nulls(record.margins),
    }


def _with_nulls(rows: Record | Margins) -> Fields:
    """JSON has no infinity, so an unbounded spread is null."""
    fields = {field.name: getattr(rows, field.name) for field in dataclasses.fields(rows)}
    for name in ("std_error", "half_width"):
        fields[name] = [float(value) if math.isfinite(value) else None for value in fields[name]]
    return fields


def from_version_1(fields: Fields) -> Fields:
    if later := fields.keys() & _NEW_IN_VERSION_2.keys():
        raise ValueError(f"version 1 has no {min(later)!r}")
    return fields | _NEW_IN_VERSION_2


def record_of(fields: Fields) -> Record:
    """Raises ValueError, with the reason, unless the fields make a whole record."""
    for name in _FIELDS | fields:
        if name not in fields:
            raise ValueError(f"it has no {name!r}")
        if name not in _FIELDS or not _FIELDS[name](fields[name]):
            raise ValueError(f"its {name!r} is not valid")
    _check_shapes(fields)

    fields = fields | _row_numbers(fields)
    for name in ("terms", "warnings", "data_warnings"):
        fields[name] = tuple(fields[name])
    for name in ("epsilon", "delta", "alpha", "nused", "freedom", "rsquared"):
        fields[name] = None if fields[name] is None else float(fields[name])
    for name in ("covariance", "full_estimate", "full_covariance"):
        fields[name] = None if fields[name] is None else np.array(fields[name], dtype=float)
    fields["nobs"] = int(fields["nobs"])
    fields["releases"] = tuple(Release(**release) for release in fields["releases"])
    fields["contrasts"] = {c["name"]: tuple(map(float, c["weights"])) for c in fields["contrasts"]}
    if margins := fields["margins"]:
        size = len(margins["labels"])
        covariance = np.array(margins["covariance"], dtype=float).reshape(size, size)
        fields["margins"] = Margins(
            tuple(margins["labels"]), **_row_numbers(margins), covariance=covariance
        )
    return Record(**fields)


def _row_numbers(fields: Fields) -> dict[str, Array]:
    return {
        name: np.array([math.inf if value is None else value for value in fields[name]], float)
        for name in _ROW_NUMBERS
    }


def _check_shapes(fields: Fields) -> None:
    terms, contrasts, margins = fields["terms"], fields["contrasts"], fields["margins"]
    labels = [*terms, *(contrast["name"] for contrast in contrasts)]
    if not terms or not set(fields["flags"]) <= set(labels):
        raise ValueError("its row labels do not agree")
    _check_rows(labels, fields)
    _check_lengths(terms, *(c["weights"] for c in contrasts), *_sides(fields["covariance"]))
    if margins:
        _check_rows(margins["labels"], margins)
        _check_lengths(margins["labels"], *_sides(margins["covariance"]))
    if fields["design"] is not None:
        design = Design.from_spec(fields["design"])
        if list(design.terms) != terms:
            raise ValueError("its terms do not match its formula")
        _check_lengths(design.columns, fields["full_estimate"], *_sides(fields["full_covariance"]))


def _check_rows(labels: list[str], fields: Fields) -> None:
    if len(set(labels)) != len(labels):
        raise ValueError("its row labels do not agree")
    _check_lengths(labels, *(fields[name] for name in _ROW_NUMBERS))


def _check_lengths(rows: Any, *lists: list[Any] | None) -> None:
    if any(values is not None and len(values) != len(rows) for values in lists):
        raise ValueError("its numbers do not match its rows")


def _sides(matrix: list[Any] | None) -> list[Any]:
    """The lists that have one length if a matrix is square."""
    return [] if matrix is None else [matrix, *matrix]


def is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= sys.float_info.max


def _text(value: Any) -> bool:
    return isinstance(value, str)


def _flag(value: Any) -> bool:
    return isinstance(value, bool)


def _between(low: float, high: float) -> Check:
    return lambda value: is_number(value) and low <= value < high


def _optional(check: Check) -> Check:
    return lambda value: value is None or check(value)


def _list(check: Check) -> Check:
    return lambda value: isinstance(value, list) and all(map(check, value))


def _mapping(check: Check) -> Check:
    return lambda value: isinstance(value, dict) and all(map(check, value.values()))


def _entry(**checks: Check) -> Check:
    return lambda value: (
        isinstance(value, dict)
        and value.keys() == checks.keys()
        and all(check(value[name]) for name, check in checks.items())
    )


_positive = _between(math.ulp(0), math.inf)
_anything = _optional(_mapping(lambda value: True))
_vector = _list(is_number)
_spreads = _list(_optional(_between(0, math.inf)))
_ROWS = {"estimate": _vector, "std_error": _spreads, "half_width": _spreads}
_FIELDS: dict[str, Check] = {
    "model": _text,
    "link": lambda value: _text(value) and value in LINKS,
    "response": _text,
    "event": _optional(_text),
    "design": _anything,  # Design.from_spec checks the rest
    "nobs": lambda value: _between(0, math.inf)(value) and value == int(value),
    "epsilon": _positive,
    "delta": _between(0, 1),
    "alpha": _between(math.ulp(0), 1),
    "seeded": _flag,
    "cov_type": lambda value: value in COV_TYPES,
    "terms": _list(_text),
    **_ROWS,
    # The row that converts Rényi costs to (ε, δ) can lower ε.
    "releases": _list(_entry(name=_text, mechanism=_text, epsilon=is_number, delta=_between(0, 1))),
    "covariance": _optional(_list(_vector)),
    "contrasts": _list(_entry(name=_text, weights=_vector)),
    "flags": _mapping(_text),
    "warnings": _list(_text),
    "settings": _mapping(lambda value: isinstance(value, str | bool) or is_number(value)),
    "data_warnings": _list(_text),
    "request": _anything,
    "nused": _optional(is_number),
    "freedom": _optional(_positive),
    "full_estimate": _optional(_vector),
    "full_covariance": _optional(_list(_vector)),
    "capped": _flag,
    "rsquared": _optional(is_number),
    "margins": _optional(_entry(labels=_list(_text), **_ROWS, covariance=_list(_vector))),
}
