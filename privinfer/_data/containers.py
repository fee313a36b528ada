"""Undo the ways in which NumPy, pandas, Arrow and Polars store a column, changing no value."""

import contextlib
import datetime as dt
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from privinfer._typing import Array, IntArray


class Coded(NamedTuple):
    """A column as positions in a shorter column. The code -1 is a missing value."""

    codes: IntArray
    distinct: Any


# Up to this many values, reading each is quicker than grouping them first.
_FEW = 64
# How many objects to look at to judge whether a column repeats them. It affects speed alone.
_SAMPLE = 1024

# Arrow stores these as their parts.
_PANDAS_TYPES: dict[str, Callable[[Any, Any], object]] = {
    "pandas.interval": lambda ends, kind: pd.Interval(**ends, closed=kind.closed),
    "pandas.period": lambda ordinal, kind: pd.Period(ordinal=ordinal, freq=kind.freq),
}

Unpacked = Array | list[object] | Coded


def library(thing: object) -> str:
    """Name the package that a table or column comes from, without importing any."""
    return type(thing).__module__.partition(".")[0]


def unpack(column: Any) -> Unpacked:
    """Return a column as an array of real numbers, a list of Python objects, or `Coded`.

    Durations and nested values come back as missing.
    """
    if isinstance(column, Coded):
        return column
    if isinstance(column, pd.Series | pd.Index):
        column = np.asarray(column) if isinstance(column.dtype, np.dtype) else column.array
    if isinstance(column, np.ndarray):
        return _from_numpy(column)
    if isinstance(column, pd.api.extensions.ExtensionArray):
        return _from_pandas(column)
    if library(column) == "pyarrow":
        return _from_arrow(column)
    if library(column) == "polars":
        return _from_polars(column)
    # Never np.array(column), which would choose one type for all the rows.
    return list(column)


def _missing(column: Any) -> Array:
    return np.full(len(column), np.nan)


def _times_of_day(microseconds: Array) -> Coded:
    within = (microseconds >= 0) & (microseconds < 86_400e6)
    codes, distinct = pd.factorize(np.where(within, microseconds, np.nan))
    return Coded(codes, [(dt.datetime.min + dt.timedelta(0, 0, t)).time() for t in distinct])


def _from_numpy(column: Any) -> Unpacked:
    if isinstance(column, np.ma.MaskedArray) and column.dtype.kind != "V":
        codes = np.where(np.ma.getmaskarray(column), -1, np.arange(len(column)))
        return Coded(codes, column.data)
    kind = column.dtype.kind
    if kind in "biuf":
        return np.asarray(column)
    if kind == "c":
        return np.where(column.imag == 0, column.real, np.nan)
    if kind in "UST":
        return column.tolist()
    if kind == "M":
        codes, ticks = pd.factorize(column.view(np.int64))
        return Coded(codes, list(ticks.view(column.dtype)))
    return _from_objects(column) if kind == "O" else _missing(column)


def _from_objects(column: Any) -> Unpacked:
    # Group by address. Grouping by value, as pandas.factorize would, fails on unhashable objects
    # and merges some that differ (text up to its first NUL), letting one row decide for another.
    addresses = np.frombuffer(column.tobytes(), np.intp)
    sample = addresses[:: len(addresses) // _SAMPLE + 1]
    if len(pd.unique(sample)) > 0.9 * len(sample):  # Grouping would save nothing.
        return column.tolist()
    codes, distinct = pd.factorize(addresses)
    examples = np.empty(len(distinct), np.intp)
    examples[codes] = np.arange(len(codes))
    return Coded(codes, column[examples].tolist())


def _from_pandas(column: Any) -> Unpacked:
    if isinstance(column, pd.Categorical):
        return _trimmed(column.codes, column.categories)
    if isinstance(column, pd.arrays.ArrowExtensionArray):
        return _from_arrow(column.__arrow_array__())
    if isinstance(
        column, pd.arrays.IntegerArray | pd.arrays.FloatingArray | pd.arrays.BooleanArray
    ):
        return column.to_numpy(np.float64, na_value=np.nan)
    if isinstance(column, pd.arrays.DatetimeArray):
        return _from_numpy(np.asarray(column, f"datetime64[{column.unit}]"))  # in UTC
    if column.dtype.kind == "m":
        return _missing(column)
    return _from_numpy(np.asarray(column, dtype=object))


def _trimmed(codes: IntArray, distinct: Any) -> Coded:
    """Keep the cost of a chunk in proportion to its rows, however long its dictionary."""
    if len(distinct) <= len(codes):
        return Coded(codes, distinct)
    present = codes >= 0
    return Coded(np.where(present, present.cumsum() - 1, -1), distinct.take(codes[present]))


def _from_arrow(column: Any) -> Unpacked:
    import pyarrow as pa

    kind, types = column.type, pa.types
    if types.is_integer(kind) or types.is_floating(kind) or types.is_boolean(kind):
        return column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    if types.is_date(kind) or types.is_timestamp(kind):
        return _from_numpy(column.to_numpy(zero_copy_only=False))
    if types.is_time(kind):
        ticks = column.cast(pa.time64("us"), safe=False).cast(pa.int64())
        return _times_of_day(ticks.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))
    if types.is_temporal(kind) or types.is_null(kind):
        return _missing(column)
    if types.is_dictionary(kind):
        pieces = column.chunks if isinstance(column, pa.ChunkedArray) else [column]
        if len(pieces) == 1:
            return _trimmed(_indices(pieces[0]), _as_bytes(pieces[0].dictionary))
        plain = [_as_bytes(piece.dictionary).take(piece.indices) for piece in pieces]
        return _from_arrow(pa.chunked_array(plain)) if plain else []
    column = _as_bytes(column)
    if types.is_large_binary(column.type):
        if len(column) <= _FEW:
            return column.to_pylist()
        if isinstance(column, pa.ChunkedArray):
            column = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
        coded = column.dictionary_encode()
        return Coded(_indices(coded), coded.dictionary.to_pylist())
    objects: list[object] = [None] * len(column)
    rebuild = _PANDAS_TYPES.get(getattr(kind, "extension_name", ""), lambda value, _: value)
    for row, scalar in enumerate(column):
        with contextlib.suppress(Exception):  # An exception would tell of the row that caused it.
            objects[row] = rebuild(scalar.as_py(), kind)
    return objects


def _as_bytes(column: Any) -> Any:
    """Store any Arrow text as bytes: text that is not valid UTF-8 raises on its way to Python."""
    text = ("string", "large_string", "string_view", "binary", "binary_view")
    return column.cast("large_binary") if str(column.type) in text else column


def _indices(coded: Any) -> IntArray:
    return coded.indices.cast("int64").fill_null(-1).to_numpy()


def _from_polars(column: Any) -> Unpacked:
    import polars as pl

    kind = column.dtype
    if kind.is_integer() or kind.is_float() or kind == pl.Boolean:
        return column.cast(pl.Float64).to_numpy()
    if kind in (pl.String, pl.Categorical, pl.Enum):
        text = column.cast(pl.String)
        distinct = text.drop_nulls().unique()
        codes = text.cast(pl.Enum(distinct)).to_physical().cast(pl.Int64).fill_null(-1)
        return Coded(codes.to_numpy(), distinct.to_list())
    if kind in (pl.Date, pl.Datetime):
        return _from_numpy(column.to_numpy())
    if kind == pl.Time:
        return _times_of_day((column.to_physical() // 1000).cast(pl.Float64).to_numpy())
    if kind in (pl.Object, pl.Binary) or kind.is_decimal():
        return column.to_list()
    return _missing(column)
