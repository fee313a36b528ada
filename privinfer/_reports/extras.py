"""Optional dependencies."""

import importlib
from types import ModuleType

from privinfer._errors import PrivinferError


class _MissingExtra(PrivinferError, ImportError):
    pass


def require(module: str, extra: str, purpose: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise _MissingExtra(
            f"{purpose} needs the {extra} extra ({error}). "
            f"In your clone of privinfer, run: pip install '.[{extra}]'"
        ) from None
