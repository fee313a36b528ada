"""The draws that decide which units are sampled. The promise for any row order rests on them."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from privinfer._design import Design
from privinfer._design.datasets import open_data
from privinfer._design.records import concatenate
from privinfer._privacy.accounting import Accountant
from privinfer._privacy.noise import Noise

KEY = Accountant(1.0, seed=0).key()


def test_each_request_part_and_bit_of_the_key_gives_fresh_uniforms():
    stream = Noise.from_key(KEY)
    others = Noise.from_key(KEY, 1), Noise.from_key(KEY ^ 1), Noise.from_key(KEY ^ 2**255)
    draws = np.array([each.fractions(10_000) for each in (stream, stream, *others)])
    assert stats.kstest(draws.ravel(), "uniform").pvalue > 1e-4
    assert np.abs(np.corrcoef(draws) - np.eye(5)).max() < 0.045  # 4.5 standard deviations


@pytest.mark.parametrize("parts", [0, 2])
def test_the_sample_is_the_one_that_the_keyed_stream_draws(parts):
    table = pd.DataFrame({"y": np.arange(1000.0)})
    data = dd.from_pandas(table, npartitions=parts) if parts else table
    with open_data(data, Design("y ~ 1", ["y"], {"y": (0, 1000)}, None)).source() as source:
        drawn = concatenate(source.sample(0.3, KEY)).y
    count = max(parts, 1)
    tickets = [Noise.from_key(KEY, part).fractions(1000 // count) for part in range(count)]
    np.testing.assert_array_equal(drawn, np.flatnonzero(np.concatenate(tickets) < 0.3))
