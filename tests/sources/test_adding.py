"""The solver's bound on rounding needs an error that hardly grows with the number of blocks."""

import math

import dask
import numpy as np
import pytest

from privinfer._design.scheduling import summed
from privinfer._design.source import add


def on_dask(parts):
    return summed([dask.delayed(part, traverse=False) for part in parts])


@pytest.mark.parametrize("adder", [add, on_dask])
def test_rounding_grows_as_the_logarithm_of_the_number_of_blocks(adder):
    """Added in turn, every small term would be lost."""
    terms = [1.0] + [2.0**-53] * 1000
    (found,) = adder([(np.array([term]),) for term in terms])
    assert abs(found[0] - math.fsum(terms)) <= math.ceil(math.log2(len(terms))) * 2.0**-53


@pytest.mark.parametrize("count", [1, 2, 3, 7, 8, 13])
def test_each_block_is_added_once_and_empty_ones_are_skipped(count):
    parts = [part for i in range(count) for part in [(), (np.array([3**i]), np.eye(2))]]
    powers, matrix = add(iter(parts))
    assert powers.tolist() == [(3**count - 1) // 2]
    assert matrix.tolist() == [[count, 0], [0, count]]


def test_the_sum_over_no_block_is_empty():
    assert add([]) == add([(), ()]) == ()
