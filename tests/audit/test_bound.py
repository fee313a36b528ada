"""The statistical bound is valid, and is not needlessly weak."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.audit.bound import Trial, audit, lower_bound


def test_it_is_the_ratio_of_clopper_pearson_limits():
    low = stats.binomtest(300, 1000).proportion_ci(0.99, "exact").low
    high = stats.binomtest(40, 1000).proportion_ci(0.99, "exact").high
    assert lower_bound(300, 40, 1000, 0.0, 0.01) == pytest.approx(np.log(low / high))
    assert lower_bound(300, 40, 1000, 0.1, 0.01) == pytest.approx(np.log((low - 0.1) / high))


@pytest.mark.parametrize(("likelier", "rarer"), [(0, 0), (0, 50), (50, 50), (20, 20)])
def test_counts_that_prove_nothing(likelier, rarer):
    assert lower_bound(likelier, rarer, 50, 0.0, 0.01) == 0


def test_searching_many_statistics_finds_no_difference_where_there_is_none():
    runs, draws, error = 30, 80, 0.1
    table = np.random.default_rng(0).normal(size=(2 * draws * runs, 12))
    trial = Trial(0.0, lambda side, seed: dict(enumerate(table[seed])))
    false_alarms = sum(audit(trial, draws, error, seed).bound > 0 for seed in range(runs))
    assert false_alarms <= stats.binom.ppf(0.99, runs, error)


def test_randomised_response_is_bounded_closely():
    draws, truthful = 20_000, np.e / (1 + np.e)
    coins = np.random.default_rng(0).random(2 * draws) < truthful
    found = audit(Trial(1.0, lambda side, seed: {"answer": coins[seed] == side}), draws, 1e-3)
    assert 0.88 < found.bound <= 1  # the two limits give away 0.06, with a deviation of 0.014


def test_a_leak_that_is_spread_over_statistics_is_found():
    table = np.random.default_rng(0).normal(size=(4000, 16))
    trial = Trial(0.0, lambda side, seed: dict(enumerate(table[seed] + 0.3 * side)))
    found = audit(trial, 2000, 1e-3)
    assert found.statistic == "all combined" and found.bound > 1
