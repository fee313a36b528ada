import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from privinfer._privacy import exact
from privinfer._privacy.above_threshold import (
    first_above_zero,
    first_median_above,
    miss_probability,
)
from privinfer._privacy.accounting import Accountant

DRAWS = 5000


def outcome_probabilities(margins, epsilon, family):
    """The chance of each index and then of none, by summing over the threshold's noise."""
    threshold = np.arange(-400, 400)
    go_on = family(epsilon / 4).cdf(threshold - np.array(margins)[:, None] - 1)
    survive = np.append(1, np.cumprod(go_on, axis=0) @ family(epsilon / 2).pmf(threshold))
    return np.append(-np.diff(survive), survive[-1])


def frequencies(mechanism, queries, epsilon):
    accountants = (Accountant(epsilon, seed=seed) for seed in range(DRAWS))
    indices = [mechanism(accountant.grant("search", epsilon)) for accountant in accountants]
    return np.bincount([queries if i is None else i for i in indices], minlength=queries + 1)


@pytest.mark.parametrize("family", [stats.dlaplace, stats.planck])
def test_probability_ratio_on_worst_neighbours(family):
    epsilon, worst = 1.0, 0.0
    for margins in ([0, 0, 0, 0], [3, 3, 3, -3], [-2, 2, 0, -5]):
        base = np.log(outcome_probabilities(margins, epsilon, family))
        for change in itertools.product([-1, 1], repeat=4):
            other = np.log(outcome_probabilities(np.add(margins, change), epsilon, family))
            worst = max(worst, np.abs(base - other).max())
    assert 0.8 * epsilon < worst <= epsilon + 1e-9


def test_one_sided_search_has_those_probabilities():
    margins, epsilon = np.array([-6, -3, -1, -4, 1]), 1.5
    observed = frequencies(lambda grant: first_above_zero(margins, grant), 5, epsilon)
    expected = DRAWS * outcome_probabilities(margins, epsilon, stats.planck)
    assert stats.chisquare(observed, expected).pvalue > 1e-3


def test_median_search_has_those_probabilities():
    below, epsilon = np.array([6, 5, 3, 2, 0]), 2.0
    observed = frequencies(lambda grant: first_median_above(below, 6, grant), 5, epsilon)
    expected = DRAWS * outcome_probabilities([-6, -6, -2, 0, 4], epsilon / 2, stats.dlaplace)
    assert stats.chisquare(observed, expected).pvalue > 1e-3


def test_median_search_is_the_papers_order_statistic_rule():
    size, epsilon = 7, 2.0
    for seed in range(300):
        values = np.sort(np.random.default_rng(seed).uniform(size=(6, size)), axis=1)
        noise = Accountant(epsilon, seed=seed).grant("copy", epsilon).spend("copy")
        (shared,) = exact.laplace(noise, Fraction(epsilon / 4), 1)
        places = (size - shared + np.array(exact.laplace(noise, Fraction(epsilon / 8), 6))) / 2
        statistics = [
            -math.inf if place < 1 else math.inf if place >= size else row[math.floor(place) - 1]
            for row, place in zip(values, places, strict=True)
        ]
        expected = next((t for t, value in enumerate(statistics) if value >= 0.8), None)
        grant = Accountant(epsilon, seed=seed).grant("search", epsilon)
        assert first_median_above((values < 0.8).sum(axis=1), size, grant) == expected


@pytest.mark.parametrize("margin", [-7, -1, 0, 2, 5])
def test_miss_probability(margin):
    expected = outcome_probabilities([margin], 0.8, stats.planck)[-1]
    assert miss_probability(np.array(margin), 0.8) == pytest.approx(expected, rel=1e-9)


def test_a_long_sequence_costs_one_grant():
    accountant = Accountant(100.0, seed=0)
    margins = np.where(np.arange(20_000) < 12_345, -50, 50)
    assert first_above_zero(margins, accountant.grant("search", 40.0)) == 12_345
    assert accountant.remaining == 60
