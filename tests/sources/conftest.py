import dask
import numpy as np
import pandas as pd
import pytest

from privinfer._design import Design

BOUNDS = {"x": (0, 10), "y": (-50, 50), "w": (0, 5), "o": (0, 1)}
LEVELS = {"g": ["a", "b", "c"]}


@pytest.fixture(autouse=True)
def in_process():
    with dask.config.set(scheduler="synchronous"):
        yield


@pytest.fixture(scope="session")
def panel():
    """Rows in no order, with faults, and ids that have anything from one row to a dozen."""

    def make(rows=3000):
        rng = np.random.default_rng(0)
        data = pd.DataFrame(
            {
                "id": rng.integers(rows // 4, size=rows),
                "x": rng.uniform(0, 11, rows),
                "g": pd.Categorical(rng.choice(["a", "b", "c", "?"], rows, p=[0.3] * 3 + [0.1])),
                "y": rng.normal(size=rows),
                "w": rng.integers(0, 5, rows).astype(float),
                "o": rng.random(rows),
            }
        )
        data.loc[rng.random(rows) < 0.05, "y"] = np.nan
        return data

    return make


@pytest.fixture(scope="session")
def design():
    def make(formula="y ~ x + g", **options):
        return Design(formula, ["id", *BOUNDS, *LEVELS], BOUNDS, LEVELS, **options)

    return make


@pytest.fixture(scope="session")
def moments():
    """A statistic that tells whether the rows, their weights and their grouping are the same."""

    def statistic(block, key):
        scores = block.per_unit(block.x * block.y * block.weight)
        return (block.x * block.weight) @ block.x.T, scores @ scores.T, np.array([block.units])

    return statistic
