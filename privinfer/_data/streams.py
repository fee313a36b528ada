"""Tables that are not yet in memory: read those that offer Arrow's stream, and name the rest."""

from typing import Any

from privinfer._data.containers import library
from privinfer._errors import ArgumentError

_FIXES = {
    ("polars", "LazyFrame"): "Call .collect() on it first.",
    ("pyspark", "DataFrame"): "Call .toArrow() or .toPandas() on it first.",
    **{(name, "Series"): "Pass the table that it is a column of." for name in ("pandas", "polars")},
    ("builtins", "tuple"): "If a loader gave a table and its metadata, pass the table alone.",
    **dict.fromkeys(
        [("builtins", "str"), ("pathlib", "PosixPath"), ("pathlib", "WindowsPath")],
        "Load the file first, as with pandas.read_csv or pandas.read_parquet.",
    ),
}
_LOADERS = ("compute", "to_table", "read", "to_arrow", "to_pandas", "to_dataframe")


def collected(data: Any) -> Any:
    """Read an Arrow stream into a table or a column, and return anything else as it is.

    Some streams can be read only once, so keep what this returns.
    """
    held = library(data) in ("pandas", "polars") or (
        library(data) == "pyarrow" and hasattr(data, "__len__")
    )
    if held or not hasattr(type(data), "__arrow_c_stream__"):
        return data
    try:
        import pyarrow as pa
    except ImportError:
        raise ArgumentError(
            f"Reading a {type(data).__name__} needs pyarrow. Install it with pip install pyarrow."
        ) from None
    try:
        rows = pa.chunked_array(data)
    except Exception as error:  # Its text may quote a row.
        raise ArgumentError(
            f"Reading the {type(data).__name__} failed with {type(error).__name__}. To see why, "
            "read it with pyarrow.table(), and then pass that table."
        ) from None
    if not pa.types.is_struct(rows.type):
        return rows
    return pa.Table.from_arrays(rows.flatten(), [field.name for field in rows.type])


def how_to_collect(data: Any) -> str:
    """Say what turns ``data`` into something that can be read, if that is known."""
    kind = (library(data), type(data).__name__)
    if kind in _FIXES:
        return " " + _FIXES[kind]
    calls = [name for name in _LOADERS if hasattr(type(data), name)]
    return f" Call .{calls[0]}() on it first." if calls else ""
