"""What a real computer could give away: low bits, the order of the rows, and a warning."""

import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import privinfer
from privinfer import blb
from privinfer._errors import ArgumentError
from privinfer._privacy.accounting import Accountant
from privinfer.blb._subsets import Layout


def test_a_medians_low_bits_do_not_tell_neighbours_apart():
    """A 52-bit uniform over the whole range reaches only a lattice, which a neighbour leaves."""
    original, draws = np.repeat([0, 1e12], 50), 600

    def off_lattice(values):
        options = {"bounds": (0, 1e12), "epsilon": 1}
        found = np.array([blb.private_median(values, seed=s, **options) for s in range(draws)])
        nearest = np.round(found / 1e12 * 2**52 - 0.5)[:, None] + [-1, 0, 1]
        lattice = np.round(1e12 * (nearest + 0.5) * 2.0**-52 * 2**17) / 2**17
        return np.sum((lattice != found[:, None]).all(axis=1))

    first, second = off_lattice(original), off_lattice(np.append(original[:-1], 3.7e11))
    assert second > draws / 10
    assert stats.binom.cdf(first, first + second, 1 / (1 + math.e)) > 1e-4


def test_the_order_of_the_rows_changes_no_bit_of_a_median():
    x = np.random.default_rng(0).uniform(-1, 1, 300_000)
    orders = x, np.sort(x), x[::-1]
    fits = [privinfer.median(v, bounds=(-1, 1), epsilon=1e9, seed=0) for v in orders]
    assert len({(fit.params.iloc[0], fit.bse.iloc[0]) for fit in fits}) == 1


def test_nor_the_distribution_of_a_mean():
    """A seed's shuffle of the rows follows their places, so single fits do differ."""
    x, options = np.random.default_rng(0).exponential(size=2000), {"bounds": (0, 99), "epsilon": 2}
    plain, ordered = (
        [privinfer.mean(v, seed=start + seed, **options) for seed in range(40)]
        for start, v in ((0, x), (40, np.sort(x)))
    )
    for name in ("params", "bse"):
        draws = ([getattr(fit, name).iloc[0] for fit in fits] for fits in (plain, ordered))
        assert stats.ks_2samp(*draws).pvalue > 1e-4


def test_nor_any_bit_of_the_two_mechanisms():
    x = np.random.default_rng(0).normal(size=(30, 41)) + np.linspace(-1, 1, 30)[:, None]
    for seed in range(20):
        found = {
            (
                blb.above_threshold(v, 0, epsilon=1, seed=seed),
                blb.private_median(v[0], bounds=(-9, 9), epsilon=1, seed=seed),
            )
            for v in (x, np.sort(x, axis=1))
        }
        assert len(found) == 1


def test_subsets_keep_no_trace_of_a_rows_place():
    """Every deal is as likely, leftover row included, so sorting a table changes nothing."""
    rows, layout = pd.Series(range(5), index=list("abcde")), Layout(5, 2, 1)
    deals = [list(layout.split(rows, Accountant(1.0, seed=seed))) for seed in range(2400)]
    _, counts = np.unique([np.concatenate(deal) for deal in deals], axis=0, return_counts=True)
    assert len(counts) == 120 and stats.chisquare(counts).pvalue > 1e-4
    assert list(deals[0][1].index) == [0, 1]


@pytest.mark.parametrize("cell", [0.0, np.nan, 1e-320, np.inf])
def test_no_cell_warns_about_a_fraction(cell):
    values = np.array([[0.0] * 40 + [cell], [1 / 3] * 41])
    with np.errstate(all="raise"):
        assert blb.above_threshold(values, Fraction(1, 3), epsilon=9, seed=0) == 1
        options = {"bounds": (Fraction(-1, 3), Fraction(1)), "smoothing": Fraction(1, 99)}
        assert abs(blb.private_median(values[0], epsilon=9, seed=0, **options)) < 0.011


def test_a_threshold_too_large_for_a_float_spends_nothing():
    budget = privinfer.Budget(1.0)
    with pytest.raises(ArgumentError, match="threshold"):
        blb.above_threshold([[1.0]], 10**400, epsilon=1, budget=budget)
    assert budget.spent == 0
