import numpy as np
import pandas as pd
import pytest

from privinfer._design import Design

BOUNDS = {"y": (1, 50), "x": (-5, 10), "z": (0, 100), "age": (18, 90), "t": (0.5, 4)}
LEVELS = {
    "sex": ["female", "male"],
    "region": ["East", "North", "South", "West"],
    "grade": [1, 2, 5],
    "flag": [False, True],
}


@pytest.fixture(scope="session")
def frame():
    """Rows inside the declared domain."""
    rng = np.random.default_rng(0)
    numbers = {name: rng.uniform(*ends, 300) for name, ends in BOUNDS.items()}
    return pd.DataFrame(numbers | {name: rng.choice(v, 300) for name, v in LEVELS.items()})


@pytest.fixture(scope="session")
def build():
    """Build a design on the shared declarations, with any others added or replaced."""

    def build(formula, bounds=None, levels=None, columns=(), binary=False, **options):
        bounds, levels = bounds or {}, levels or {}
        bounds = {k: v for k, v in BOUNDS.items() if k not in levels} | bounds
        levels = {k: v for k, v in LEVELS.items() if k not in bounds} | levels
        return Design(formula, [*bounds, *levels, *columns], bounds, levels, binary, **options)

    return build
