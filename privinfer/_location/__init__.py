"""A private mean or median of one column, with a standard error and an interval."""

from privinfer._location.api import mean, median

__all__ = ["mean", "median"]
