"""A formula over a declared domain: everything about the design matrix that is public."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from privinfer._data.declarations import Bounds, check_mapping, declared_domain
from privinfer._data.frames import Chunk, Table, as_rows, check_unique
from privinfer._data.limits import MAX_FORMULA_LENGTH, MAX_VARIABLES
from privinfer._data.reading import (
    NOT_BINARY,
    NOT_FINITE,
    column_checks,
    quiet_arithmetic,
    read_rows,
)
from privinfer._data.values import Levels
from privinfer._design.degeneracy import check_columns, check_finite
from privinfer._design.matrix import Matrix, Variable, is_moderate
from privinfer._design.reference import Group, Reference, sample_domain
from privinfer._errors import ArgumentError, FormulaError, StorageError
from privinfer._formula.calls import Call
from privinfer._formula.expressions import Compiler
from privinfer._formula.hints import variables_of
from privinfer._formula.names import check_calls, column_uses
from privinfer._formula.operands import Constant, Logical, Number, Values, as_factor
from privinfer._formula.response import compile_response, implied_levels
from privinfer._formula.terms import Atom, Terms, read_terms
from privinfer._formula.tokens import Fault
from privinfer._typing import Array, BoolArray, IntArray

_SPEC = {"formula": str, "columns": list, "bounds": dict, "levels": dict, "binary": bool}
_PREDICTION_ROWS = 32_768


class Encoded(NamedTuple):
    """Some rows as bounded numbers. ``x`` is (d, rows), and ``counts`` follows `Design.checks`.

    A row that is not ``usable`` has zeros in ``x`` and the lowest response and offset.
    """

    x: Array
    y: Array
    offset: Array | None
    usable: BoolArray
    counts: IntArray


class Design:
    """The fixed rule that turns one row into predictors, a response and an offset.

    It is built from public arguments alone, and keeps nothing of the rows that it encodes.

    Parameters
    ----------
    formula : str
        In patsy's spelling or R's.
    columns : sequence of str
        The names of the data's columns.
    bounds, levels : mapping or None
        The range of each number, and the levels of each factor.
    binary : bool
        Whether the response must be an event or its absence.
    """

    def __init__(
        self, formula: str, columns: Sequence[str], bounds: Any, levels: Any, binary: bool = False
    ) -> None:
        if not isinstance(formula, str):
            raise FormulaError('formula must be text, such as "y ~ age + sex".')
        if len(formula) > MAX_FORMULA_LENGTH:
            raise FormulaError(
                f"The formula has {len(formula):,} characters, and the limit is "
                f"{MAX_FORMULA_LENGTH:,}. Write y ~ . for all the declared columns."
            )
        self.formula, self.binary = str(formula), bool(binary)
        names = [name for name in columns if isinstance(name, str)]
        try:
            with quiet_arithmetic():
                terms = self._declare(names, bounds, levels)
                self._examine(terms, self._compile(terms))
        except Fault as fault:
            raise fault.located(formula) from None

    def _declare(self, columns: Sequence[str], bounds: Any, levels: Any) -> Terms:
        """Read the formula, and check the declarations of the columns that it uses."""
        bounds, levels = check_mapping("bounds", bounds), check_mapping("levels", levels)
        known = dict.fromkeys(columns)
        terms = read_terms(self.formula, [n for n in known if n in bounds or n in levels])
        check_calls(atom.node for atom in terms.atoms)
        named = column_uses((atom.node for atom in terms.atoms), known)
        kept = {terms.response, *terms.offsets, *(a for term in terms.predictors for a in term)}
        uses = column_uses((atom.node for atom in terms.atoms if atom in kept), known)
        if len(uses) > MAX_VARIABLES:
            raise FormulaError(f"The formula uses more than {MAX_VARIABLES} columns, the limit.")
        check_unique(list(uses), columns)
        implied = implied_levels(terms.response, known, bounds, levels) if self.binary else {}
        bounds = {name: pair for name, pair in bounds.items() if name not in implied}
        self._domain = declared_domain(uses, bounds, {**levels, **implied})
        self._causes = dict.fromkeys(implied, NOT_BINARY)
        self._named = [name for name in known if name in named]
        # A column that is only subtracted still decides, by its declaration, what a dot covers.
        removed = {n: "factor" for n in named if n not in uses and n in levels}
        removed |= {n: "number" for n in named if n not in uses and n not in levels and n in bounds}
        self._declared = self._domain | declared_domain(removed, bounds, levels)
        self.variables = tuple(self._domain)
        return terms

    def _compile(self, terms: Terms) -> Compiler:
        compiler = Compiler(self._domain)
        self.response = terms.response.label
        self._response, self.event = compile_response(compiler, terms.response, self.binary)
        self._offsets = {
            atom: Call(compiler, atom.node, ["x"]).number("x") for atom in terms.offsets
        }
        variables = {a: _variable(compiler, a) for term in terms.predictors for a in term}
        self._matrix = Matrix(terms.predictors, variables, terms.atoms)
        self.columns = self._matrix.columns
        self.terms = tuple(column.label for column in self.columns)
        self.checks = (
            *column_checks(self._domain, self._causes),
            *[NOT_FINITE] * compiler.hints.risky,
        )
        self._risky = compiler.hints.risky
        return compiler

    def _examine(self, terms: Terms, compiler: Compiler) -> None:
        """Evaluate the formula on the reference sample, for its ranges and its faults."""
        matrix = self._matrix
        others = {terms.response: self._response, **self._offsets}
        reads = {atom: variables_of(v) for atom, v in {**matrix.variables, **others}.items()}
        for atom, names in reads.items():
            if not names:
                raise atom.node.fault("This is a constant. Make it depend on a column.")

        def read_by(atoms: Any) -> tuple[str, ...]:
            return tuple(dict.fromkeys(name for atom in atoms for name in reads[atom]))

        self._needed = read_by([*matrix.variables, *self._offsets])
        groups = [Group(read_by(term), matrix.size(term)) for term in terms.predictors if term]
        groups += [
            Group(read_by(atoms), 128) for atoms in ([terms.response], terms.offsets) if atoms
        ]
        numbers = [v for v in (self._response, *matrix.variables.values()) if isinstance(v, Number)]
        for number in numbers + [Number(self._offset)] * bool(self._offsets):
            compiler.hints.mark(number, [])
        sample, ordinary = sample_domain(
            self._domain, read_by(matrix.variables), groups, compiler.hints, len(self.terms)
        )
        evaluated = matrix.evaluate(sample) | {a: v.compute(sample) for a, v in others.items()}
        for atom, variable in {**others, **matrix.variables}.items():
            check_finite(atom, variable, evaluated[atom], sample, ordinary, self._domain)

        y = evaluated[terms.response]
        self.response_range: Bounds = (float(y.min()), float(y.max()))
        if not np.ptp(y) > 1e-12 * np.abs(y).max() + 1e-100:
            raise terms.response.node.fault(
                f"The response {self.response} is constant on the declared domain. "
                "Check it against the bounds and levels."
            )
        if self.binary and not np.isin(y, (0, 1)).all():
            raise terms.response.node.fault(
                "This model needs a response that is 0 or 1. Write a comparison, as in "
                "I(y > 0), or declare the response's two levels in levels."
            )
        offset = self._offset(sample)
        self.offset_range = None if offset is None else (float(offset.min()), float(offset.max()))

        x, _ = matrix.fill(evaluated, len(y))
        last = {i: terms.predictors[c.term][-1] for i, c in enumerate(self.columns) if c.parts}
        check_columns(matrix, x, last)
        x.flags.writeable = False
        self._reference = Reference(x, tuple(matrix.cells(evaluated, len(y))))

    def reference(self) -> Reference:
        """Return the design matrix on a fixed sample of the declared domain. It is read-only."""
        return self._reference

    def _offset(self, values: Values) -> Any:
        parts = [offset.compute(values) for offset in self._offsets.values()]
        return sum(parts[1:], parts[0]) if parts else None

    def _right_side(self, values: Values, rows: int) -> tuple[Array, Array | None, BoolArray]:
        x, finite = self._matrix.fill(self._matrix.evaluate(values), rows)
        if self.offset_range is None:
            return x, None, finite
        offset = self._offset(values)
        return x, np.clip(offset, *self.offset_range), finite & np.isfinite(offset)

    def encode(self, chunk: Mapping[str, Any]) -> Encoded:
        """Encode each row of a chunk on its own. No value makes this raise or warn."""
        rows = chunk.rows if isinstance(chunk, Chunk) else len(chunk[self.variables[0]])
        with quiet_arithmetic():
            values, usable, counts = read_rows(chunk, self._domain, rows)
            x, offset, finite = self._right_side(values, rows)
            y = self._response.compute(values)
            finite &= is_moderate(y)
            y = np.clip(y, *self.response_range)
        if self._risky:
            counts.append(int(np.count_nonzero(usable & ~finite)))
        usable &= finite
        if not usable.all():
            unusable = np.flatnonzero(~usable)
            x[:, unusable] = 0
            y[unusable] = self.response_range[0]
            if offset is not None and self.offset_range is not None:
                offset[unusable] = self.offset_range[0]
        return Encoded(x, y, offset, usable, np.array(counts, np.int64))

    def predictors(self, new: Any) -> tuple[Array, Array | None, pd.Index]:
        """Return the design matrix (rows, d), offset and index of new rows; NaN where unusable."""
        table = Table(as_rows(new), allow_empty=True)
        domain = {name: self._domain[name] for name in self._needed}
        x, offsets = np.empty((len(table), len(self.terms))), np.zeros(len(table))
        for number, chunk in enumerate(table.chunks(self._needed, _PREDICTION_ROWS)):
            span = slice(number * _PREDICTION_ROWS, (number + 1) * _PREDICTION_ROWS)
            with quiet_arithmetic():
                values, usable, _ = read_rows(chunk, domain, chunk.rows)
                block, offset, finite = self._right_side(values, chunk.rows)
            x[span] = np.where(usable & finite, block, math.nan).T
            if offset is not None:
                offsets[span] = np.where(usable & finite, offset, math.nan)
        return x, None if self.offset_range is None else offsets, table.index

    @property
    def spec(self) -> dict[str, Any]:
        """What `from_spec` needs, as JSON values. It omits what the formula does not name."""
        declared = {name: self._declared[name] for name in self._named if name in self._declared}
        return {
            "formula": self.formula,
            "columns": list(self._named),
            "bounds": {n: list(d) for n, d in declared.items() if not isinstance(d, Levels)},
            "levels": {
                name: list(d.values)
                for name, d in declared.items()
                if isinstance(d, Levels) and name not in self._causes
            },
            "binary": self.binary,
        }

    @classmethod
    def from_spec(cls, spec: Any) -> "Design":
        """Rebuild a design, with every check that a new one gets."""
        if not (
            isinstance(spec, Mapping)
            and spec.keys() == _SPEC.keys()
            and all(isinstance(spec[key], kind) for key, kind in _SPEC.items())
        ):
            raise StorageError(f"The saved design is damaged: it must hold {', '.join(_SPEC)}.")
        try:
            return cls(**spec)
        except ArgumentError as error:
            raise StorageError(f"The saved design is damaged. {error}") from None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).from_spec, (self.spec,)


def _variable(compiler: Compiler, atom: Atom) -> Variable:
    operand = compiler.compile(atom.node)
    if isinstance(operand, Constant):
        raise atom.node.fault(
            "This is a constant, not a column. To name a column, use backticks or Q(), not quotes."
        )
    return as_factor(operand, atom.node) if isinstance(operand, Logical) else operand
