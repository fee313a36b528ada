"""One column of values, of which only the name and the length are public."""

from typing import Any

import numpy as np

from privinfer._data.frames import Table
from privinfer._data.values import read_numbers
from privinfer._errors import ArgumentError
from privinfer._typing import Array

_CHUNK = 2**20


class Column:
    """Checks the container at once, and reads no value until `read`."""

    def __init__(self, values: Any, argument: str) -> None:
        name = getattr(values, "name", None)
        self.name = name if isinstance(name, str) and name else argument
        try:
            self._table = Table({self.name: values}, allow_empty=True)
        except ArgumentError:
            raise ArgumentError(
                f'{argument} must be one column, such as data["age"], a 1-D array or a list.'
            ) from None
        if len(self) == 0:
            raise ArgumentError(f"{argument} has no rows.")

    def __len__(self) -> int:
        return len(self._table)

    def read(self) -> Array:
        """Every value as a float, or NaN where it is missing or not a number."""
        chunks = self._table.chunks([self.name], _CHUNK)
        return np.concatenate([read_numbers(chunk[self.name]) for chunk in chunks])
