import itertools
import math

import numpy as np
import pytest
from scipy import special, stats

from privinfer._privacy.accounting import Accountant
from privinfer._privacy.medians import box_log_weights, median_boxes, private_medians, rows_needed

SMOOTHING = 0.01
LEVELS = (0.0, 0.3, 0.305, 1.0)  # both bounds, and two values within the smoothing of each other
# The density is constant between the edges of the boxes, so one point in each cell is exact.
EDGES = np.unique(np.clip(np.add.outer(LEVELS, [-SMOOTHING, 0, SMOOTHING]), 0, 1))
CELLS = (EDGES[1:] + EDGES[:-1]) / 2


def log_density(values, points, epsilon, weigh=box_log_weights):
    """The exact log density of the mixture that private_medians samples."""
    columns = points.shape[1]
    values = np.array(values, dtype=float).reshape(-1, columns)
    low, high = median_boxes(values, np.zeros(columns), np.ones(columns), SMOOTHING)
    weights = weigh(low, high, epsilon)
    heights = weights - special.logsumexp(weights) - np.log(high - low).sum(axis=1)
    inside = ((points[:, None] >= low) & (points[:, None] <= high)).all(axis=2)
    return np.logaddexp.reduce(np.where(inside, heights, -np.inf), axis=1)


def worst_loss(rows, size, points, epsilon, weigh=box_log_weights):
    """The largest log ratio over every data set of these rows and every change of one row."""
    worst = 0.0
    for rest in itertools.combinations_with_replacement(rows, size - 1):
        # The last of these leaves the row out, as an unusable value does.
        variants = [[*rest, row] for row in rows] + [list(rest)]
        densities = np.array([log_density(v, points, epsilon, weigh) for v in variants])
        worst = max(worst, np.ptp(densities, axis=0).max())
    return worst


def release(values, epsilon, seed, lower=0.0, upper=1.0, smoothing=SMOOTHING):
    grant = Accountant(epsilon, seed=seed).grant("medians", epsilon)
    ones = np.ones(values.shape[1])
    return private_medians(values, lower * ones, upper * ones, smoothing, grant)


@pytest.mark.parametrize("epsilon", [0.1, 1.0, 6.0])
@pytest.mark.parametrize("size", [1, 2, 3, 6, 7])
def test_density_ratio_on_every_neighbour(size, epsilon):
    loss = worst_loss([*LEVELS, np.nan], size, CELLS[:, None], epsilon)
    assert epsilon / 2 - 1e-9 <= loss <= epsilon + 1e-9


@pytest.mark.parametrize("size", [3, 4])
def test_density_ratio_for_two_columns_at_once(size):
    rows = list(itertools.product((0.0, 0.3, 1.0), repeat=2))
    points = np.array(list(itertools.product(CELLS, repeat=2)))
    assert 1.0 <= worst_loss(rows, size, points, 2.0) <= 2.0 + 1e-9


def test_ties_that_break_the_papers_score():
    first, second = [0, 0, 0, 1, 1, 1, 1], [0, 0, 0, 0, 1, 1, 1]
    ratio = log_density(first, CELLS[:, None], 3.0) - log_density(second, CELLS[:, None], 3.0)
    assert np.abs(ratio).max() == pytest.approx(1.5)


def without_telescoping(low, high, epsilon):
    return np.log(high - low).sum(axis=1) - epsilon / 2 * np.arange(len(low))


def half_the_noise(low, high, epsilon):
    return box_log_weights(low, high, 2 * epsilon)


@pytest.mark.parametrize(("weigh", "epsilon"), [(without_telescoping, 0.1), (half_the_noise, 6.0)])
def test_the_ratio_check_catches_wrong_weights(weigh, epsilon):
    assert worst_loss(LEVELS, 7, CELLS[:, None], epsilon, weigh) > 1.1 * epsilon


def test_draws_follow_that_density():
    values, epsilon, draws = np.array([0, 0.3, 0.3, 0.305, 0.305, 1, 1.0])[:, None], 3.0, 4000
    released = [release(values, epsilon, seed)[0] for seed in range(draws)]
    mass = np.exp(log_density(values, CELLS[:, None], epsilon)) * np.diff(EDGES)
    assert mass.sum() == pytest.approx(1)
    assert stats.chisquare(np.histogram(released, EDGES)[0], draws * mass).pvalue > 1e-3


def test_each_column_gets_its_own_median():
    values = np.random.default_rng(0).uniform(size=(101, 3)) ** [1, 2, 3]
    error = release(values, 1e4, seed=1) - np.median(values, axis=0)
    assert np.abs(error).max() <= 1.01 * SMOOTHING


def test_rows_needed_bounds_the_chance_of_the_last_box():
    columns, epsilon, failure = 4, 0.5, 1e-3
    rows = rows_needed(columns * math.log(1 / (2 * SMOOTHING)), epsilon, failure)

    def chance(rows):  # ties give the inner boxes their least volume
        ends = np.zeros(columns), np.ones(columns)
        boxes = median_boxes(np.full((rows, columns), 0.5), *ends, SMOOTHING)
        return special.softmax(box_log_weights(*boxes, epsilon))[-1]

    assert chance(rows) <= failure < chance(rows - 10)


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, 1e308, 5e17])
def test_extreme_values_give_no_warning(value):
    (median,) = release(np.full((9, 1), value), 1e3, seed=0, upper=1e18, smoothing=1e-9)
    assert median == pytest.approx(np.clip(np.nan_to_num(value, nan=1e18), 0, 1e18), abs=1e-8)


def test_the_grant_is_charged():
    accountant = Accountant(1.0, seed=0)
    private_medians(np.zeros((5, 1)), np.zeros(1), np.ones(1), 0.1, accountant.grant("m", 0.25))
    assert accountant.remaining == 0.75
