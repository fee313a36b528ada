"""Linear combinations of the terms that get rows of their own."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import patsy

from privinfer._errors import ArgumentError

MAX_CONTRASTS = 500
_UNREADABLE = patsy.PatsyError, ValueError, TypeError, ArithmeticError, RecursionError


def read_contrasts(contrasts: Any, terms: tuple[str, ...]) -> dict[str, tuple[float, ...]]:
    """The weight that each contrast gives to each term."""
    if contrasts is None:
        return {}
    example = f'contrasts={{"name": "{terms[-1]} - {terms[0]}"}}'
    if not isinstance(contrasts, Mapping) or not all(isinstance(k, str) and k for k in contrasts):
        raise ArgumentError(f"contrasts must map names to combinations of terms: {example}.")
    if len(contrasts) > MAX_CONTRASTS:
        raise ArgumentError(f"A fit takes at most {MAX_CONTRASTS} contrasts.")
    found = {}
    for name, combination in contrasts.items():
        if name in terms:
            raise ArgumentError(f"The contrast {name!r} has the name of a term. Rename it.")
        try:
            found[name] = _weights(combination, terms)
        except _UNREADABLE as error:
            raise ArgumentError(
                f"The contrast {name!r} cannot be read: {error}\n"
                f"Write it like {example}. The terms are {', '.join(terms)}."
            ) from None
    return found


def _weights(combination: Any, terms: tuple[str, ...]) -> tuple[float, ...]:
    if isinstance(combination, str) and combination in terms:
        combination = {combination: 1}
    if isinstance(combination, str):
        with np.errstate(all="ignore"):
            constraint = patsy.DesignInfo(terms).linear_constraint(combination)
        if len(constraint.coefs) != 1 or constraint.constants.any():
            raise ValueError("it must be one sum of multiples of terms, with no constant")
        weights = constraint.coefs[0]
    elif isinstance(combination, Mapping):
        for label in combination:
            if label not in terms:
                raise ValueError(f"{label!r} is not a term")
        weights = np.array([combination.get(term, 0) for term in terms], dtype=float)
    else:
        raise TypeError("it must be text, or a dict from terms to weights")
    if weights.ndim != 1 or not 1e-50 < np.abs(weights).max() < 1e50:
        raise ValueError("its weights must be finite, and not all zero")
    return tuple(map(float, weights))
