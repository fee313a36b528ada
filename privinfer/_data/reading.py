"""Bring each row's values into the declared domain, and count what that took."""

import contextlib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from privinfer._data.declarations import Domain
from privinfer._data.values import Levels, read_numbers
from privinfer._typing import BoolArray


class Check(NamedTuple):
    """One count of rows, to which each row adds at most 1.

    ``kind`` is ``"unusable"`` or ``"clipped"``. ``cause`` completes "Some rows ...", and then
    names the fix in a sentence of its own.
    """

    column: str
    kind: str
    cause: str


NOT_FINITE = Check(
    "(formula)",
    "unusable",
    "give a term that is not finite, as in a logarithm of zero or a division by zero. "
    "Change the formula or the bounds so that every term is defined.",
)
NOT_BINARY = (
    "are missing, or are not 0, 1, False or True. Declare the response's two levels in levels, "
    "the event last."
)
_NOT_LEVEL = (
    "are missing, or match none of the declared levels. Add the level to levels, or correct its "
    "spelling."
)
_NOT_NUMBER = (
    'are missing, or are not numbers (text such as "1,5" or "$1,200" is not parsed). Convert the '
    "column to plain numbers, or declare it in levels if it is a factor."
)


def column_checks(domain: Domain, causes: Mapping[str, str]) -> Iterable[Check]:
    """Describe the counts of `read_rows`. ``causes`` has other wordings for some factors."""
    for name, declared in domain.items():
        if isinstance(declared, Levels):
            yield Check(name, "unusable", causes.get(name, _NOT_LEVEL))
        else:
            yield Check(name, "unusable", _NOT_NUMBER)
            yield Check(
                name,
                "clipped",
                f"lie outside the bounds ({declared[0]:.12g}, {declared[1]:.12g}). Widen the "
                "bounds, or check the column's units.",
            )


def read_rows(
    chunk: Mapping[str, Any], domain: Domain, rows: int
) -> tuple[dict[str, Any], BoolArray, list[int]]:
    """Return each variable's values inside the domain, which rows had them all, and the counts."""
    values: dict[str, Any] = {}
    usable, counts = np.ones(rows, bool), []
    for name, declared in domain.items():
        if isinstance(declared, Levels):
            column: Any = declared.read(chunk[name])
            absent, filler = column < 0, 0.0
            counts.append(missing := int(np.count_nonzero(absent)))
        else:
            numbers = read_numbers(chunk[name])
            column = np.clip(numbers, *declared)
            column += 0.0  # An integer column has no -0.0, so no other may keep one.
            absent, filler = np.isnan(column), declared[0]
            counts.append(missing := int(np.count_nonzero(absent)))
            counts.append(int(np.count_nonzero(column != numbers)) - missing)
        if missing:
            column[absent] = filler
            usable &= ~absent
        values[name] = column
    return values, usable, counts


@contextlib.contextmanager
def quiet_arithmetic() -> Iterator[None]:
    """Override the caller's settings, under which one row's underflow could warn or raise."""
    with np.errstate(all="ignore"), special.errstate(all="ignore"):
        yield
