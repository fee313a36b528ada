"""A formula and a declared domain turn each row, on its own, into bounded numbers."""

from privinfer._design.design import Design, Encoded
from privinfer._design.matrix import Cells, Column, Part
from privinfer._design.reference import Reference
from privinfer._design.rows import Check
from privinfer._design.table import Table

__all__ = ["Cells", "Check", "Column", "Design", "Encoded", "Part", "Reference", "Table"]
