"""Lets Python's models take a formula or a data frame from rpy2."""

from typing import Any

from privinfer._errors import ArgumentError
from privinfer.r._host import package_function, raw_array
from privinfer.r._wire import as_frame, read_columns


def from_r(formula: Any, data: Any) -> tuple[Any, Any]:
    """Convert whichever argument is an rpy2 object, by the rules that R's own calls follow."""
    if _is_r(formula):
        formula = _formula(formula)
    if _is_r(data):
        data = _frame(data)
    return formula, data


def _is_r(value: Any) -> bool:
    from rpy2.rinterface import Sexp

    return isinstance(value, Sexp)


def _formula(formula: Any) -> str:
    from rpy2.rinterface import baseenv

    quoted = baseenv["list"](formula)  # passed bare, a formula would be evaluated
    text = package_function("formula_for_python")(quoted)
    if len(text) != 1:
        raise ArgumentError("formula must be an R formula or text, such as y ~ age + sex.")
    return str(text[0])


def _frame(data: Any) -> Any:
    if "data.frame" not in data.rclass:
        raise ArgumentError("data from R must be a data.frame or a tibble.")
    rows, names, columns = package_function("frame_for_python")(data)
    if len(set(names)) < len(names):
        raise ArgumentError("The data has columns that share a name. Rename all but one.")
    types = {name: column[0][0] for name, column in zip(names, columns, strict=True)}
    buffers = [raw_array(column[i]) for column in columns for i in (1, 2)]
    return as_frame({"rows": int(rows[0]), "names": list(names)}, read_columns(types, buffers))
