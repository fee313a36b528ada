"""A result as versioned JSON. Reading checks every field and runs no code."""

import dataclasses
import hashlib
import json
import math
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from privinfer import _files
from privinfer._design import Design
from privinfer._errors import PrivinferError, StorageError
from privinfer._privacy.accounting import Release
from privinfer._reports.wording import METHODS
from privinfer._results.prediction import LINKS
from privinfer._results.record import Record
from privinfer._typing import Array

if TYPE_CHECKING:
    from privinfer._results.results import Results

FORMAT = "privinfer-result"
VERSION = 1

Check = Callable[[Any], bool]


def load(path: str | os.PathLike[str]) -> "Results":
    """Open a result that `Results.save`, ``fit(file=...)`` or R wrote. This spends nothing.

    Parameters
    ----------
    path : str or path-like

    Returns
    -------
    Results

    Raises
    ------
    StorageError
        If the file is missing or damaged, or its format is newer than this privinfer.
    """
    from privinfer._results.results import Results  # which imports this module to save

    return Results(read(_files.check_path("path", path)))


def write(record: Record, path: Path) -> None:
    try:
        document = to_json(record)
        document["checksum"] = _checksum(document)
        text = json.dumps(document, indent=1, allow_nan=False)
    except (TypeError, ValueError) as error:
        raise StorageError(f"The result cannot be written as JSON ({error}).") from None
    _files.write(path, f"{text}\n".encode())


def read(path: Path) -> Record:
    try:
        document = json.loads(path.read_bytes(), object_pairs_hook=_object, parse_constant=_refuse)
    except OSError as error:
        raise StorageError(f"{path} cannot be read ({error.strerror}). Check the path.") from None
    except (ValueError, RecursionError):
        raise StorageError(
            f"{path} is damaged or is not a saved result: it is not valid JSON. "
            "Check the path, or restore the file from a backup."
        ) from None
    return from_json(document, str(path))


def to_json(record: Record) -> dict[str, Any]:
    fields = {field.name: getattr(record, field.name) for field in dataclasses.fields(record)}
    fields |= {
        "std_error": _spreads(record.std_error),
        "half_width": _spreads(record.half_width),
        "releases": [dataclasses.asdict(release) for release in record.releases],
        # A list, because JSON does not promise to keep the order of an object's keys.
        "contrasts": [{"name": name, "weights": row} for name, row in record.contrasts.items()],
    }
    text = json.dumps({"format": FORMAT, "version": VERSION} | fields, default=_from_numpy)
    return json.loads(text)


def from_json(document: Any, source: str = "The result") -> Record:
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise StorageError(f"{source} is not a result saved by privinfer. Check the path.")
    version: Any = document.get("version")
    if _number(version) and version > VERSION:
        raise StorageError(
            f"{source} has format version {version}, and this privinfer reads up to version "
            f"{VERSION}. Upgrade privinfer."
        )
    try:
        fields = dict(document)
        if "checksum" in fields and fields.pop("checksum") != _checksum(fields):
            raise ValueError("its content does not match its checksum")
        return _record(fields)
    except (ValueError, RecursionError, PrivinferError) as error:
        raise StorageError(
            f"{source} is damaged: {str(error).rstrip('.')}. Restore it from a backup."
        ) from None


def canonical(value: Any) -> str:
    """One text for equal JSON values, however spaced or ordered; 1 is 1.0 but is not true."""
    return json.dumps(json.loads(json.dumps(value), parse_int=float), sort_keys=True)


def _checksum(document: dict[str, Any]) -> str:
    return hashlib.sha256(canonical(document).encode()).hexdigest()


def _from_numpy(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError(f"{type(value).__name__} is not a JSON value")


def _spreads(values: Array) -> list[float | None]:
    """JSON has no infinity, so an unbounded spread is null."""
    return [float(value) if math.isfinite(value) else None for value in values]


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(dict(pairs)) != len(pairs):
        raise ValueError("repeated key")
    return dict(pairs)


def _refuse(constant: str) -> NoReturn:
    raise ValueError(constant)


def _record(fields: dict[str, Any]) -> Record:
    for name in _FIELDS | fields:
        if name not in fields:
            raise ValueError(f"it has no {name!r}")
        if name not in _FIELDS or not _FIELDS[name](fields[name]):
            raise ValueError(f"its {name!r} is not valid")
    terms, contrasts, covariance = fields["terms"], fields["contrasts"], fields["covariance"]
    labels = [*terms, *(contrast["name"] for contrast in contrasts)]
    if not terms or len(set(labels)) != len(labels) or not set(fields["flags"]) <= set(labels):
        raise ValueError("its row labels do not agree")
    by_row = [fields["estimate"], fields["std_error"], fields["half_width"]]
    by_term = [contrast["weights"] for contrast in contrasts]
    if covariance is not None:
        by_term += [covariance, *covariance]
    if any(len(v) != len(labels) for v in by_row) or any(len(v) != len(terms) for v in by_term):
        raise ValueError("its numbers do not match its rows")
    if fields["design"] is not None and list(Design.from_spec(fields["design"]).terms) != terms:
        raise ValueError("its terms do not match its formula")

    del fields["format"], fields["version"]
    for name in ("terms", "warnings", "data_warnings"):
        fields[name] = tuple(fields[name])
    for name in ("epsilon", "delta", "alpha"):
        fields[name] = float(fields[name])
    for name in ("estimate", "std_error", "half_width"):
        fields[name] = np.array([math.inf if v is None else v for v in fields[name]], dtype=float)
    fields["nobs"] = int(fields["nobs"])
    fields["releases"] = tuple(Release(**release) for release in fields["releases"])
    fields["covariance"] = None if covariance is None else np.array(covariance, dtype=float)
    fields["contrasts"] = {row["name"]: tuple(map(float, row["weights"])) for row in contrasts}
    return Record(**fields)


def _text(value: Any) -> bool:
    return isinstance(value, str)


def _number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= sys.float_info.max


def _between(low: float, high: float) -> Check:
    return lambda value: _number(value) and low <= value < high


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
_FIELDS: dict[str, Check] = {
    "format": _text,
    "version": lambda value: _number(value) and value == VERSION,
    "model": _text,
    "link": lambda value: _text(value) and value in LINKS,
    "response": _text,
    "event": _optional(_text),
    "design": _anything,  # Design.from_spec checks the rest
    "nobs": lambda value: _between(0, math.inf)(value) and value == int(value),
    "epsilon": _positive,
    "delta": _between(0, 1),
    "alpha": _between(math.ulp(0), 1),
    "seeded": lambda value: isinstance(value, bool),
    "cov_type": lambda value: _text(value) and value in METHODS,
    "terms": _list(_text),
    "estimate": _list(_number),
    "std_error": _list(_optional(_between(0, math.inf))),
    "half_width": _list(_optional(_between(0, math.inf))),
    "releases": _list(_entry(name=_text, mechanism=_text, epsilon=_positive, delta=_between(0, 1))),
    "covariance": _optional(_list(_list(_number))),
    "contrasts": _list(_entry(name=_text, weights=_list(_number))),
    "flags": _mapping(_text),
    "warnings": _list(_text),
    "settings": _mapping(lambda value: isinstance(value, str | bool) or _number(value)),
    "data_warnings": _list(_text),
    "request": _anything,
}
