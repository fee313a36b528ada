import numpy as np
import pytest

import privinfer
from privinfer import blb
from privinfer._errors import ArgumentError

QUERIES = np.add.outer(np.arange(10.0), np.linspace(-0.4, 0.4, 41))


def test_above_threshold_finds_the_first_median_to_reach_it():
    assert blb.above_threshold(QUERIES, 3.5, epsilon=5, seed=0) == 4
    assert blb.above_threshold(QUERIES, -1, epsilon=5, seed=0) == 0
    assert blb.above_threshold(QUERIES, 20, epsilon=5, seed=0) is None


def test_above_threshold_counts_what_it_cannot_read_as_below():
    rows = [[None] * 41, ["?"] * 41, [np.nan] * 41, [9] * 40 + ["?"]]
    assert blb.above_threshold(rows, 0, epsilon=5, seed=0) == 3


def test_private_median_leaves_out_missing_values_and_clips():
    values = [*range(101), *[None] * 99]
    assert blb.private_median(values, bounds=(0, 100), epsilon=100, seed=0) == pytest.approx(
        50, abs=1.01 / 200
    )
    found = blb.private_median(values, bounds=(60, 70), epsilon=100, smoothing=1e-6, seed=0)
    assert 60 <= found <= 60 + 2e-6


def test_both_charge_the_budget():
    budget = privinfer.Budget(1.0)
    blb.above_threshold(QUERIES, 3.5, epsilon=0.25, budget=budget)
    blb.private_median(QUERIES[0], bounds=(-1, 1), epsilon=0.5, budget=budget)
    assert budget.spent == 0.75


@pytest.mark.parametrize(
    ("function", "options", "text"),
    [
        (blb.above_threshold, {"values": QUERIES[0], "threshold": 1}, "2-D"),
        (blb.above_threshold, {"values": [[1, 2], [3]], "threshold": 1}, "2-D"),
        (blb.above_threshold, {"values": QUERIES, "threshold": np.nan}, "threshold"),
        (blb.private_median, {"values": QUERIES, "bounds": (0, 1)}, "one column"),
        (blb.private_median, {"values": [1], "bounds": (1, 1)}, "bounds"),
        (blb.private_median, {"values": [1], "bounds": (0, 1), "smoothing": 0}, "smoothing"),
    ],
)
def test_bad_arguments_spend_nothing(function, options, text):
    budget = privinfer.Budget(1.0)
    with pytest.raises(ArgumentError, match=text):
        function(epsilon=1, budget=budget, **options)
    assert budget.spent == 0


def test_no_cell_changes_the_shape_of_the_queries():
    for last in (9, [9]):
        assert blb.above_threshold([[[9]] * 40 + [last]], 0, epsilon=5, seed=0) is None


def test_private_median_does_not_report_underflow():
    with np.errstate(all="raise"):
        found = blb.private_median([0.25] * 50, bounds=(0, 1), epsilon=9, smoothing=0.25, seed=0)
    assert 0 <= found <= 0.5
