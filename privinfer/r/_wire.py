"""The form in which values go back to R."""

import base64
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

_MAX_INTEGER = np.iinfo(np.int32).max


@dataclass(frozen=True)
class WithAttributes:
    """A value with R attributes."""

    value: Any
    attributes: Mapping[str, Any]


def to_wire(value: Any) -> dict[str, Any] | None:
    """A typed node for R.

    A mapping becomes a named list, a Series a named vector, and a DataFrame a data frame.
    Doubles go as base64, which is exact and quick; NaN, and None in text, arrive as NA.
    """
    if value is None:
        return None
    if isinstance(value, WithAttributes):
        node = to_wire(value.value)
        assert node is not None
        node["attributes"] |= {name: to_wire(item) for name, item in value.attributes.items()}
        return node
    if isinstance(value, pd.DataFrame):
        columns = {name: column.to_numpy() for name, column in value.items()}
        rows = np.arange(1, len(value) + 1)
        return to_wire(WithAttributes(columns, {"class": "data.frame", "row.names": rows}))
    if isinstance(value, pd.Series):
        return to_wire(WithAttributes(value.to_numpy(), {"names": list(value.index)}))
    if isinstance(value, Mapping):
        items = [to_wire(item) for item in value.values()]
        return _node("list", items, names=to_wire(list(value)))
    if isinstance(value, tuple):
        return _node("list", [to_wire(item) for item in value])
    if isinstance(value, str):
        return _node("character", [value])
    if isinstance(value, list):
        return _node("character", value)
    array = np.atleast_1d(value)
    if array.dtype.kind == "b":
        return _node("logical", array.tolist())
    if array.dtype.kind in "iu" and (np.abs(array) <= _MAX_INTEGER).all():
        return _node("integer", array.tolist())
    if array.dtype.kind in "iuf":
        return _node("double", base64.b64encode(array.astype("<f8").tobytes()).decode())
    return _node("character", [None if pd.isna(item) else str(item) for item in array])


def matrix(table: pd.DataFrame) -> WithAttributes:
    """A numeric frame as an R matrix with row and column names."""
    names = (list(table.index), list(table.columns))
    values = table.to_numpy(float).ravel(order="F")
    return WithAttributes(values, {"dim": np.array(table.shape), "dimnames": names})


def _node(kind: str, values: Any, **attributes: Any) -> dict[str, Any]:
    return {"type": kind, "values": values, "attributes": attributes}
