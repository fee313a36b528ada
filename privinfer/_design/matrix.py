"""The columns of the design matrix: patsy lays them out, and they are filled in here."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np
import patsy
import patsy.builtins

from privinfer._data.limits import MAX_COLUMNS, MAX_MAGNITUDE
from privinfer._formula.operands import Expansion, Factor, Number, Values
from privinfer._formula.terms import TOO_MANY, Atom
from privinfer._typing import Array, BoolArray, IntArray

Variable = Number | Factor | Expansion


@dataclass(frozen=True)
class Part:
    """What one variable of the formula contributes to a column.

    Attributes
    ----------
    source : str
        The variable as it was typed.
    level : str or None
        The level that the column indicates. None for numbers, and for contrasts other than
        treatment coding.
    index : int or None
        The column, from 0, of the spline, polynomial or contrast matrix. None for a plain number.
    logical : bool
        Whether the variable is a condition, with the levels False and True.
    coding : str or None
        For a factor: Treatment, Sum, Helmert, Diff or Poly. None for numbers.
    full : bool
        Whether the factor has a column for every level here, as it does without an intercept.
    width : int
        The number of columns that ``index`` runs over.
    position : int
        The variable's rank by first appearance in the formula.
    name : str
        The variable's label.
    levels : tuple of str
        The labels of all of a factor's levels, in order. Empty for numbers.
    """

    source: str
    level: str | None
    index: int | None
    logical: bool
    coding: str | None
    full: bool
    width: int
    position: int
    name: str
    levels: tuple[str, ...]


@dataclass(frozen=True)
class Column:
    """A column's label, the parts that it is the product of, and its term's rank in the formula."""

    label: str
    parts: tuple[Part, ...]
    term: int


class Cells(NamedTuple):
    """A term that involves factors of three or more levels, on the reference sample.

    ``columns`` are the term's columns, ``codes`` is each row's combination of those factors'
    levels, out of ``count``, and ``others`` (k, N) holds the products of the term's other parts.
    """

    columns: IntArray
    codes: IntArray
    count: int  # type: ignore[assignment]
    others: Array


class _Block(NamedTuple):
    """Adjacent columns: all products of one column from each atom, the first varying fastest."""

    term: tuple[Atom, ...]
    span: slice
    atoms: tuple[Atom, ...]
    # For each factor, its contrast matrix with a row for each column and a column for each level.
    tables: Mapping[Atom, Array]


class _StandIn:
    """Shows patsy a variable's levels or width, through its protocol for factors."""

    origin = None

    def __init__(self, atom: Atom, variable: Variable) -> None:
        self.atom, self.variable = atom, variable

    def name(self) -> str:
        return repr(self.atom.key)

    def memorize_passes_needed(self, state: Any, environment: Any) -> int:
        return 0

    def eval(self, state: Any, data: Any) -> Any:
        if not isinstance(self.variable, Factor):
            return np.zeros((1, _width(self.variable)))
        labels, contrast = self.variable.levels.labels, self.variable.contrast
        coding = getattr(patsy, contrast.name)
        chosen = coding() if contrast.level is None else coding(contrast.level)
        return patsy.builtins.C(list(labels[:1]), chosen, levels=labels)


def _width(variable: Variable) -> int:
    if isinstance(variable, Factor):
        return len(variable.levels)
    return variable.width if isinstance(variable, Expansion) else 1


def _check_size(terms: Sequence[tuple[Atom, ...]], variables: Mapping[Atom, Variable]) -> None:
    """Count the columns before patsy builds any, since its work is exponential in a term's size."""
    seen, total = set(), 0
    for term in terms:
        factors = [atom for atom in term if isinstance(variables[atom], Factor)]
        numbers = frozenset(term).difference(factors)
        width = math.prod(_width(variables[atom]) for atom in numbers)
        for size in range(len(factors) + 1):
            for subset in combinations(factors, size):
                if (key := numbers.union(subset)) not in seen:
                    seen.add(key)
                    total += width * math.prod(_width(variables[atom]) - 1 for atom in subset)
                if total > MAX_COLUMNS:
                    raise term[-1].node.flaw(TOO_MANY)


def _products(rows: Sequence[Array]) -> Array:
    result = rows[0]
    for other in rows[1:]:
        result = (other[:, None] * result).reshape(len(other) * len(result), result.shape[1])
    return result


class Matrix:
    """The design matrix of some terms, as a function of each row's values.

    Without ``constant``, the intercept's column is left out and the others are coded as before.
    """

    def __init__(
        self,
        terms: Sequence[tuple[Atom, ...]],
        variables: Mapping[Atom, Variable],
        order: Sequence[Atom],
        constant: bool = True,
    ) -> None:
        _check_size(terms, variables)
        self.variables = variables
        self._position = {atom: position for position, atom in enumerate(order)}
        stand_ins = {atom: _StandIn(atom, variable) for atom, variable in variables.items()}
        ranks = {patsy.Term([stand_ins[a] for a in term]): i for i, term in enumerate(terms)}
        (info,) = patsy.design_matrix_builders(
            [list(ranks)], lambda: iter([{}]), patsy.EvalEnvironment([])
        )
        self.blocks: list[_Block] = []
        columns: list[Column] = []
        labels = set()
        for term, subterms in info.term_codings.items():
            for subterm in subterms if constant or term.factors else ():
                tables = {
                    factor.atom: np.ascontiguousarray(contrast.matrix.T, np.float64)
                    for factor, contrast in subterm.contrast_matrices.items()
                }
                span = slice(len(columns), len(columns) + subterm.num_columns)
                atoms = tuple(factor.atom for factor in subterm.factors)
                self.blocks.append(_Block(terms[ranks[term]], span, atoms, tables))
                suffixes = {f.atom: c.column_suffixes for f, c in subterm.contrast_matrices.items()}
                choices = [self._parts(a, tables.get(a), suffixes.get(a)) for a in reversed(atoms)]
                for choice in product(*choices):
                    label = ":".join(name for name, _ in reversed(choice)) or "Intercept"
                    if label in labels:
                        raise atoms[-1].node.flaw(
                            f"Two terms would both be labelled {label}. Rename a column or a level."
                        )
                    labels.add(label)
                    columns.append(
                        Column(label, tuple(p for _, p in reversed(choice)), ranks[term])
                    )
        self.columns = tuple(columns)

    def _parts(self, atom: Atom, table: Any, suffixes: Any) -> Iterator[tuple[str, Part]]:
        """Yield the label and description of each column that one atom contributes."""
        variable, position = self.variables[atom], self._position[atom]
        if not isinstance(variable, Factor):
            width = _width(variable)
            for index in range(width) if isinstance(variable, Expansion) else [None]:
                part = Part(
                    atom.source, None, index, False, None, False, width, position, atom.label, ()
                )
                yield atom.label + (f"[{index}]" if width > 1 else ""), part
            return
        coding, labels = variable.contrast.name, variable.levels.labels
        full, width = len(table) == len(labels), len(table)
        for index, (row, suffix) in enumerate(zip(table, suffixes, strict=True)):
            level = labels[row.argmax()] if coding == "Treatment" else None
            part = Part(
                atom.source,
                level,
                index,
                variable.logical,
                coding,
                full,
                width,
                position,
                atom.label,
                labels,
            )
            yield atom.label + suffix, part

    def size(self, term: Sequence[Atom]) -> int:
        """Count the columns that a term would have on its own."""
        return math.prod(_width(self.variables[atom]) for atom in term)

    def evaluate(self, values: Values) -> dict[Atom, Any]:
        """Compute each variable of the formula."""
        return {atom: variable.compute(values) for atom, variable in self.variables.items()}

    def fill(self, evaluated: Mapping[Atom, Any], rows: int) -> tuple[Array, BoolArray]:
        """Return the matrix, of shape (columns, rows), and whether each row is finite."""
        x, finite = np.empty((len(self.columns), rows)), np.ones(rows, bool)
        for atom, variable in self.variables.items():
            if isinstance(variable, Factor) and variable.partial:
                finite &= evaluated[atom] >= 0
        for block in self.blocks:
            out, atoms = x[block.span], block.atoms
            if not atoms:
                out[:] = 1
            elif len(atoms) == len(block.tables) == 1:
                block.tables[atoms[0]].take(evaluated[atoms[0]], axis=1, out=out, mode="clip")
            else:
                out[:] = _products([_coded(block, atom, evaluated) for atom in atoms])
                if not self._plain(block) and not is_moderate(np.abs(out).max(initial=0)):
                    finite &= is_moderate(out).all(axis=0)
        return x, finite

    def _plain(self, block: _Block) -> bool:
        """Say whether a block is one column as it stands, which clipping has already bounded."""
        first = self.variables[block.atoms[0]]
        return len(block.atoms) == 1 and isinstance(first, Number) and first.variable is not None

    def cells(self, evaluated: Mapping[Atom, Any], rows: int) -> Iterator[Cells]:
        """Describe each term that involves a factor of three or more levels."""
        by_term: dict[tuple[Atom, ...], list[_Block]] = {}
        for block in self.blocks:
            by_term.setdefault(block.term, []).append(block)
        for term, blocks in by_term.items():
            sizes = {a: _width(v) for a in term if isinstance(v := self.variables[a], Factor)}
            wide = {atom: size for atom, size in sizes.items() if size >= 3}
            if not wide:
                continue
            others = {}
            for block in blocks:
                rest = [atom for atom in block.atoms if atom not in wide]
                key = tuple((atom, len(block.tables.get(atom, ()))) for atom in rest)
                parts = [_coded(block, atom, evaluated) for atom in rest]
                others[key] = _products([np.ones((1, rows)), *parts])
            yield Cells(
                np.arange(blocks[0].span.start, blocks[-1].span.stop),
                np.asarray(np.ravel_multi_index([evaluated[a] for a in wide], [*wide.values()])),
                math.prod(wide.values()),
                np.concatenate(list(others.values())),
            )


def _coded(block: _Block, atom: Atom, evaluated: Mapping[Atom, Any]) -> Array:
    if atom in block.tables:
        return block.tables[atom].take(evaluated[atom], axis=1, mode="clip")
    return np.atleast_2d(evaluated[atom])


def is_moderate(numbers: Array) -> BoolArray:
    """Say which numbers count as finite: those small enough to square and add without overflow."""
    return np.abs(numbers) <= MAX_MAGNITUDE
