import itertools
import math

import numpy as np
import pytest
from scipy import special, stats

from privinfer._privacy.accounting import Accountant
from privinfer._privacy.medians import grid_boxes, private_medians, rows_needed

SMOOTHING = 0.01
STEP = 2.0**-17
LEVELS = (0.0, 0.3, 0.305, 1.0)  # both bounds, and two values within the smoothing of each other
# The density is constant between the edges of the boxes, so one point in each cell is exact.
_STARTS = np.floor(np.subtract(LEVELS, SMOOTHING) / STEP)
_STOPS = np.ceil(np.add(LEVELS, SMOOTHING) / STEP)
EDGES = np.unique(np.clip(STEP * np.append(_STARTS, _STOPS), 0, 1))
CELLS = (EDGES[1:] + EDGES[:-1]) / 2


def log_density(values, points, epsilon, boxes=grid_boxes):
    """The exact log density, for ``points`` that hold one point of each product of CELLS."""
    columns = points.shape[1]
    values = np.array(values, dtype=float).reshape(-1, columns)
    low, high, step = boxes(values, np.zeros(columns), np.ones(columns), SMOOTHING)
    inside = ((points[:, None] >= low * step) & (points[:, None] < high * step)).all(axis=2)
    heights = -epsilon / 2 * inside.argmax(axis=1)
    volumes = np.diff(EDGES)[EDGES.searchsorted(points) - 1].prod(axis=1)
    return heights - special.logsumexp(heights, b=volumes)


def worst_loss(rows, size, points, epsilon, boxes=grid_boxes):
    """The largest log ratio over every data set of these rows and every change of one row."""
    worst = 0.0
    for rest in itertools.combinations_with_replacement(rows, size - 1):
        # The last of these leaves the row out, as an unusable value does.
        variants = [[*rest, row] for row in rows] + [list(rest)]
        densities = np.array([log_density(v, points, epsilon, boxes) for v in variants])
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


def test_the_ratio_check_catches_boxes_that_move_too_far():
    def doubled(*arguments):
        low, high, step = grid_boxes(*arguments)
        return low.repeat(2, axis=0), high.repeat(2, axis=0), step

    assert worst_loss(LEVELS, 7, CELLS[:, None], 6.0, doubled) > 1.1 * 6.0


def test_draws_follow_that_density():
    values, epsilon, draws = np.array([0, 0.3, 0.3, 0.305, 0.305, 1, 1.0])[:, None], 3.0, 3000
    released = np.array([release(values, epsilon, seed)[0] for seed in range(draws)])
    mass = np.exp(log_density(values, CELLS[:, None], epsilon)) * np.diff(EDGES)
    assert stats.chisquare(np.histogram(released, EDGES)[0], draws * mass).pvalue > 1e-3
    assert (released / STEP % 1 == 0.5).all()


def test_each_column_gets_its_own_median():
    values = np.random.default_rng(0).uniform(size=(101, 3)) ** [1, 2, 3]
    error = release(values, 1e4, seed=1) - np.median(values, axis=0)
    assert np.abs(error).max() <= 1.01 * SMOOTHING


def test_rows_needed_bounds_the_chance_of_the_last_box():
    columns, epsilon, failure = 4, 0.5, 1e-3
    rows = rows_needed(columns * math.log(1 / (2 * SMOOTHING)), epsilon, failure)

    def chance(rows):  # ties give the inner boxes their least volume
        ends = np.zeros(columns), np.ones(columns)
        low, high, _ = grid_boxes(np.full((rows, columns), 0.5), *ends, SMOOTHING)
        added = np.diff((high - low).prod(axis=1), prepend=0)
        mass = added * np.exp(-epsilon / 2 * np.arange(len(low)))
        return mass[-1] / mass.sum()

    assert chance(rows) <= failure < chance(rows - 20)


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, 1e308, 5e17])
def test_extreme_values_give_no_warning(value):
    (median,) = release(np.full((9, 1), value), 1e3, seed=0, upper=1e18, smoothing=1e-9)
    expected = np.clip(np.nan_to_num(value, nan=1e18), 0, 1e18)
    assert abs(median - expected) <= 1e-8 + math.ulp(expected)


def test_the_grant_is_charged():
    accountant = Accountant(1.0, seed=0)
    private_medians(np.zeros((5, 1)), np.zeros(1), np.ones(1), 0.1, accountant.grant("m", 0.25))
    assert accountant.remaining == 0.75
