"""Refuse a formula that is not finite, or is collinear, on the reference sample."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from privinfer._data.declarations import Domain
from privinfer._data.limits import MAX_MAGNITUDE
from privinfer._data.values import Levels
from privinfer._design.matrix import Column, Matrix, Variable, is_moderate
from privinfer._formula.hints import Sample, variables_of
from privinfer._formula.operands import Factor
from privinfer._formula.sides import Atoms, Terms
from privinfer._formula.terms import Atom
from privinfer._typing import Array

# A column counts as collinear when less than this share of its length is its own.
_RANK_TOLERANCE = 1e-10
# A pole that falls between two floats shows as a value this many times any ordinary one.
_POLE = 1e9


def check_finite(
    atom: Atom, variable: Variable, values: Any, sample: Sample, ordinary: int, domain: Domain
) -> None:
    """Refuse a variable with no finite value somewhere, and say where."""
    if isinstance(variable, Factor):
        bad, what = values < 0, "falls in no bin"
        fix = "Make the breaks cover the bounds; include_lowest=True closes the open end."
    else:
        size = np.abs(np.atleast_2d(values)).max(axis=0)
        bad = ~is_moderate(size) | (size > (_POLE * size[:ordinary].max() or np.inf))
        what = f"is not finite (or is above {MAX_MAGNITUDE:g})"
        fix = "Change the bounds or the transform: log(x + 1), for example, is finite at x = 0."
    if not bad.any():
        return
    row, places = np.flatnonzero(bad)[-1], []
    for name in variables_of(variable):
        declared, value = domain[name], sample[name][row]
        shown = repr(declared.values[value]) if isinstance(declared, Levels) else f"{value:.6g}"
        places.append(f"{name} = {shown}")
    raise atom.node.flaw(
        f"{atom.label} {what} at {', '.join(places)}, which is inside the declared domain. {fix}"
    )


def check_absorbed(matrix: Matrix, absorbed: Sequence[Atoms]) -> None:
    """Refuse what is not a factor after the |, and a reported term that those factors contain."""
    for atom in (atom for term in absorbed for atom in term):
        if not isinstance(matrix.variables[atom], Factor):
            raise atom.node.flaw("Only factors can follow the |. Move this number before it.")
    for block in matrix.blocks:
        if block.atoms and block.term not in absorbed and len(block.tables) == len(block.atoms):
            contrasts = {a for a, table in block.tables.items() if len(table) < table.shape[1]}
            if any(contrasts <= set(term) for term in absorbed):
                raise block.atoms[0].node.flaw(
                    "Part of this term is contained in an interaction after the |. Add the factor "
                    "that they share after the |, on its own."
                )


def check_columns(matrix: Matrix, x: Array, terms: Terms) -> None:
    """Refuse the first column that overflows or adds nothing to those before it."""
    columns = list(matrix.columns)
    if terms.within:  # Each unit has its own intercept.
        x, columns = np.vstack([np.ones(x.shape[1]), x]), [Column("Intercept", (), 0), *columns]
    atoms = {i: terms.predictors[c.term][-1] for i, c in enumerate(columns) if c.parts}
    size = np.abs(x).max(axis=1)
    for column in np.flatnonzero(~is_moderate(size)).tolist():
        raise atoms[column].node.flaw(
            f"The term {columns[column].label} is not finite (or is above "
            f"{MAX_MAGNITUDE:g}) on the declared domain. Use larger units."
        )
    vanishes = size < 1 / MAX_MAGNITUDE
    scaled = x / np.where(vanishes, np.inf, size)[:, None]
    own = np.abs(np.diagonal(np.linalg.qr(scaled.T, mode="r")))
    for column in np.flatnonzero(own <= _RANK_TOLERANCE * np.linalg.norm(scaled, axis=1)).tolist():
        atom, label = atoms[column], columns[column].label
        if vanishes[column] or np.ptp(x[column]) == 0:
            raise atom.node.flaw(
                f"The term {label} is constant on the declared domain, so its coefficient cannot "
                "be estimated. Remove it, or check it against the bounds and levels."
            )
        fix = "Remove it, or centre it if it is a power of a number far from zero."
        if terms.absorbed:
            fix = "Remove it if the factors after the | already contain it."
        if (atom.node.kind, atom.node.value) == ("call", "cr"):
            fix = "The columns of cr() add up to 1: remove the intercept with - 1, or use ns()."
        raise atom.node.flaw(
            f"The term {label} is collinear with the terms before it on the declared domain, so "
            f"its coefficient cannot be estimated. {fix}"
        )
