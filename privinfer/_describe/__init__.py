"""Table 1: one noisy histogram for each variable, from which every cell is worked out."""

from privinfer._describe.api import describe

__all__ = ["describe"]
