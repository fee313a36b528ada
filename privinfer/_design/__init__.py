"""A formula and a declared domain turn each row, on its own, into bounded numbers."""

from privinfer._design.design import Design
from privinfer._design.encoding import Encoded
from privinfer._design.matrix import Cells, Column, Part
from privinfer._design.reference import Reference

__all__ = ["Cells", "Column", "Design", "Encoded", "Part", "Reference"]
