"""Whatever a unit's rows are, what it adds to a released matrix is within the stated bound.

A replay's few neighbours seldom fill the bounds on cells. These units do.
"""

import numpy as np
import pytest

from benchmarks.audit.densities import given_rows
from benchmarks.audit.patching import replaced
from privinfer._design import Design
from privinfer._design.basis import Structure
from privinfer._estimators import curvature
from privinfer._privacy import vectors

BOUNDS = dict.fromkeys("yxv", (0, 1))
LEVELS = {"state": list(range(9)), "year": list(range(8))}


def shares_used(structure, rng):
    """The length of a unit's part of the dense block, the counts and the sums, over the most."""
    found, count = [], rng.choice([1, 2, 9])

    def noted(values, sensitivity, grant):
        found.append(np.linalg.norm(values, axis=1).sum() / sensitivity)
        return vectors.Noisy(values, 1.0)

    dense = rng.normal(size=(structure.dense, count)) * 10 ** rng.uniform(-3, 3)
    dense[0] *= rng.choice([0, 1])
    widths = [factor.stop - factor.start for factor in structure.factors]
    cells = [structure.cell_size * np.eye(k)[:, rng.integers(k, size=count)] for k in widths]
    rows = given_rows(np.vstack([dense, *cells]), 0, 0, starts=np.zeros(1, int))
    h, (trace, heaviest) = 10 ** rng.uniform(-2, 6, count), 10 ** rng.uniform(-1, 2, 2)
    if rng.random() < 0.3:  # A row that reaches every bound at once.
        rows.x[: structure.dense] *= np.sqrt(trace / min(heaviest, trace)) / np.linalg.norm(
            dense, axis=0
        )
    with replaced({vectors.noisy_rows: noted}):
        curvature.release_cells([rows], [h], structure, trace, heaviest, None, None, None)
    # Two units' matrices are at most at right angles, and their cells may be disjoint.
    return np.multiply(found, [np.sqrt(2), 2, 2])


@pytest.mark.parametrize("factors", ["state", "state + year"])
def test_units_reach_each_bound_on_cells_and_pass_none(factors):
    design = Design(f"y ~ x + v | {factors}", [*BOUNDS, *LEVELS], BOUNDS, LEVELS)
    structure, rng = Structure.of(design), np.random.default_rng(0)
    most = np.max([shares_used(structure, rng) for _ in range(200)], axis=0)
    assert ((most > 0.999) & (most <= 1)).all(), most
