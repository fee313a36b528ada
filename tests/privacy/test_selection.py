import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import special

from privinfer._privacy.accounting import Accountant
from privinfer._privacy.noise import Noise
from privinfer._privacy.selection import nested_point, private_quantile, quantile_intervals, select

DRAWS = 3000


def grants(epsilon, delta=0.0):
    for seed in range(DRAWS):
        accountant = Accountant(epsilon, delta, seed)
        yield accountant.grant("choice", accountant.budget)


def quantile_scores(points, size, share, epsilon):
    low, high = quantile_intervals(np.array(points, dtype=int), size, share, epsilon)
    candidates = np.arange(size)[:, None]
    return ((low <= candidates) & (candidates < high)).argmax(axis=1)


@pytest.mark.parametrize(("delta", "monotone"), [(0, False), (0, True), (1e-6, False)])
def test_select_follows_its_distribution(delta, monotone, follows):
    scores, weights = np.array([7, -2, 0, 3, -9, 12]), np.array([30, 1, 2, 5, 0, 100])
    options = {"sensitivity": 3, "weights": weights, "monotone": monotone}
    draws = [select(scores, grant, **options) for grant in grants(1.0, delta)]
    rate = next(grants(1.0, delta)).selection_epsilon / (3 if monotone else 6)
    assert follows(draws, weights * np.exp(-rate * scores))


@pytest.mark.parametrize("epsilon", [1e-8, 1e9])
def test_select_at_extreme_epsilons(epsilon):
    with np.errstate(all="raise"):
        assert select(np.array([2**60, 5, 2**59]), next(grants(epsilon))) == 1


def test_nested_point_follows_its_distribution(follows):
    low = np.array([[2, 1, 1], [2, 1, 1], [1, 1, 0], [0, 0, 0]])
    high = np.array([[3, 3, 2], [3, 3, 2], [4, 3, 2], [4, 4, 3]])
    noise, points = Noise.from_seed(0), np.indices(high[-1]).reshape(3, -1).T[:, None]
    scores = ((low <= points) & (points < high)).all(axis=2).argmax(axis=1)
    draws = np.array([nested_point(noise, low, high, Fraction(3, 5)) for _ in range(DRAWS)])
    assert follows(np.ravel_multi_index(draws.T, high[-1]), np.exp(-0.6 * scores))


@pytest.mark.parametrize("share", [0, 0.3, 0.5, 1])
@pytest.mark.parametrize("epsilon", [0.5, 40.0])
def test_quantile_scores_are_capped_distances_in_rank(share, epsilon):
    points = np.random.default_rng(0).integers(3, 17, 40)
    cuts, rank = np.arange(20)[:, None], round(40 * share)
    distance = np.maximum((points < cuts).sum(axis=1) - rank, rank - (points <= cuts).sum(axis=1))
    cap = math.ceil(2 * (math.log(20) + 50) / epsilon)
    assert (quantile_scores(points, 20, share, epsilon) == distance.clip(0, cap)).all()


@pytest.mark.parametrize("share", [0.1, 0.5, 0.95])
@pytest.mark.parametrize("epsilon", [1.0, 60.0])
def test_quantile_ratio_on_every_neighbour(share, epsilon):
    worst = 0.0
    for count in range(6):
        for rest in itertools.combinations_with_replacement([0, 2, 3, 5], count):
            variants = [rest, *([*rest, point] for point in range(6))]
            scores = np.array([quantile_scores(v, 6, share, epsilon) for v in variants])
            logs = special.log_softmax(-epsilon / 2 * scores, axis=1)
            worst = max(worst, np.ptp(logs, axis=0).max())
    assert epsilon / 3 < worst <= epsilon + 1e-9


def test_quantile_follows_its_distribution(follows):
    points = np.array([9, 2, 2, 2, 5, 11, 5, 0])
    draws = [private_quantile(points, 14, 0.4, grant) for grant in grants(1.5)]
    assert follows(draws, np.exp(-0.75 * quantile_scores(points, 14, 0.4, 1.5)))


def test_quantile_finds_a_tied_value_in_a_vast_range():
    assert private_quantile(np.full(300, 123_456), 2**40, 0.5, next(grants(1.0))) == 123_456
