"""The exceptions and warnings that privinfer raises.

No message holds a value from a row: each rests on arguments or on released values alone.
"""


class PrivinferError(Exception):
    """Base class of privinfer's errors."""


class ArgumentError(PrivinferError, ValueError):
    """An argument is not valid."""


class DeclarationError(ArgumentError):
    """``bounds`` or ``levels`` are missing or not valid."""


class FormulaError(ArgumentError):
    """The formula cannot be read, is not row-wise, or is degenerate on the declared domain."""


class BudgetExceeded(PrivinferError):
    """The fit would cost more than the budget has left. Nothing was spent."""


class NotReleasedError(PrivinferError):
    """The answer needs a quantity that the fit did not release."""


class StorageError(PrivinferError):
    """A saved result or a ledger cannot be read or written, or is not the one asked for."""


class PrivinferWarning(UserWarning):
    """Base class of privinfer's warnings."""


class DataWarning(PrivinferWarning):
    """A noisy count suggests that a declaration does not match its column."""


class InferenceWarning(PrivinferWarning):
    """Public or released values suggest that an interval is not to be relied on."""
