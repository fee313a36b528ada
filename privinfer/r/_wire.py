"""The forms in which columns arrive from R and values go back to it."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

_NA_INTEGER = np.iinfo(np.int32).min
_NA_INTEGER64 = np.iinfo(np.int64).min


def read_columns(types: Mapping[str, str], buffers: Sequence[Any]) -> dict[str, Any]:
    """Columns by name. Each has two buffers: its values, and the labels of a text column."""
    return {
        name: _read_column(kind, buffers[2 * i], buffers[2 * i + 1])
        for i, (name, kind) in enumerate(types.items())
    }


def _read_column(kind: str, values: Any, labels: Any) -> Any:
    if kind == "double":
        numbers = np.frombuffer(values, np.float64)
        # R's NA is a signalling NaN, on which NumPy's arithmetic would warn.
        return np.where(np.isnan(numbers), np.nan, numbers)
    if kind == "int64":
        wide = np.frombuffer(values, np.int64)
        return pd.arrays.IntegerArray(wide, wide == _NA_INTEGER64)
    codes = np.frombuffer(values, np.int32)
    missing = codes == _NA_INTEGER
    if kind == "integer":
        return np.where(missing, np.nan, codes)
    if kind == "logical":
        return pd.arrays.BooleanArray(codes != 0, missing)
    texts = bytes(labels).decode("utf-8", "replace").split("\0")[:-1]
    # Labels that are not valid text may have become equal.
    merged, categories = pd.factorize(pd.Index(texts, dtype=object))
    lookup = np.concatenate([[-1], merged, [-1]]).astype(np.int32)
    return pd.Categorical.from_codes(lookup.take(codes, mode="clip"), categories, validate=False)


def as_frame(shape: Mapping[str, Any], columns: Mapping[str, Any]) -> pd.DataFrame:
    """A frame with every column name. Columns that R had no need to send are missing throughout."""
    unsent = np.broadcast_to(np.nan, shape["rows"])
    return pd.DataFrame(
        {name: columns.get(name, unsent) for name in shape["names"]},
        index=pd.RangeIndex(shape["rows"]),
        copy=False,
    )


@dataclass(frozen=True)
class WithAttributes:
    """A value with R attributes."""

    value: Any
    attributes: Mapping[str, Any]


def to_wire(value: Any) -> dict[str, Any] | None:
    """A typed node for R.

    A mapping becomes a named list, a Series a named vector, and a DataFrame a data frame.
    Doubles go as base64, which is exact and quick; NaN arrives as NA.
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
    if array.dtype.kind in "iu" and (np.abs(array) < -_NA_INTEGER).all():
        return _node("integer", array.tolist())
    if array.dtype.kind in "iuf":
        return _node("double", base64.b64encode(array.astype("<f8").tobytes()).decode())
    return _node("character", [str(item) for item in array])


def matrix(table: pd.DataFrame) -> WithAttributes:
    """A numeric frame as an R matrix with row and column names."""
    names = (list(table.index), list(table.columns))
    values = table.to_numpy(float).ravel(order="F")
    return WithAttributes(values, {"dim": np.array(table.shape), "dimnames": names})


def _node(kind: str, values: Any, **attributes: Any) -> dict[str, Any]:
    return {"type": kind, "values": values, "attributes": attributes}
