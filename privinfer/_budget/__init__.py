"""A privacy budget that several fits share."""

from privinfer._budget.budget import Budget

__all__ = ["Budget"]
