"""A condition on a number holds for few points of loose bounds, and may for many rows."""

import numpy as np
import pytest

import privinfer

DRAWS = 10


@pytest.mark.parametrize(
    "terms",
    [
        "I(count > 0)",
        "I(count == 1)",
        "I(count > 0) * x",
        "I(count == 0) + count",
        "where(count > 0, 1, 0)",
        "cut(count, [-1, 0, 2, 1000])",
    ],
)
def test_loose_bounds_leave_its_interval_short(records, terms):
    bounds = {"count": (0, 1000), "x": (0, 100)}
    model = privinfer.logit(f"event ~ {terms}", records(20_000), bounds=bounds)
    exact = model.fit(1e4, seed=0)
    fits = [model.fit(1, seed=seed) for seed in range(DRAWS)]
    assert np.median([(fit.bse / exact.bse).max() for fit in fits]) < 2
    # The noise is a part of each standard error, and has the tails of a Laplace variate at worst.
    assert max((abs(fit.params - exact.params) / fit.bse).max() for fit in fits) < 6
