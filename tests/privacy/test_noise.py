"""The floating-point variates: their distributions, and their precision at both ends."""

import math

import numpy as np
import pytest
from scipy import special, stats

from privinfer._privacy.noise import Noise

FAMILIES = {"uniform": "uniform", "exponential": "expon", "laplace": "laplace", "normal": "norm"}


@pytest.mark.parametrize("name", FAMILIES)
def test_distribution_and_shape(name):
    draw = getattr(Noise.from_seed(0), name)
    assert stats.kstest(draw(100_000), FAMILIES[name]).pvalue > 1e-4
    assert [draw(shape).shape for shape in [(), 0, (2, 3)]] == [(), (0,), (2, 3)]


def test_the_redrawn_part_of_a_uniform_is_uniform():
    draws = Noise.from_seed(0).uniform(2_000_000) * 2**10
    assert stats.kstest(draws[draws < 1], "uniform").pvalue > 1e-4


def test_a_uniform_is_never_one(scripted):
    assert scripted().uniform() < 1


@pytest.mark.parametrize("depth", [4, 20, 60])
def test_tails_have_no_gaps(depth, scripted):
    """From 52 bits, neighbouring draws were 0.13 apart at 8 deviations, and none was further."""
    for name, log_tail in [
        ("normal", lambda x: special.log_ndtr(-x) + math.log(2)),
        ("exponential", lambda x: -x),
    ]:
        near, far = (
            float(getattr(scripted(*[0] * depth, word), name)()) for word in (2**53 + 2, 2**53)
        )
        assert log_tail(far) == pytest.approx(-(11 * depth + 12) * math.log(2), rel=1e-14)
        assert abs(far - near) <= 2 * math.ulp(far)


def test_draws_near_zero_keep_their_relative_precision(scripted):
    words, mass = [0] * 10 + [2**63], 2.0**-112
    assert scripted(*words, rest=b"\0").exponential() == pytest.approx(mass, rel=1e-15, abs=0)
    size = -scripted(*words, rest=b"\0").normal()
    assert size == pytest.approx(mass * math.sqrt(math.pi / 2), rel=1e-15, abs=0)


@pytest.mark.parametrize("limit", [2, 5, 257])
def test_below_is_uniform(limit, follows):
    noise = Noise.from_seed(0)
    assert follows([noise.below(limit) for _ in range(10_000)], np.ones(limit))


def test_every_order_is_as_likely(follows):
    noise = Noise.from_seed(0)
    orders = [noise.permutation(4) for _ in range(3000)]
    assert follows(np.unique(orders, axis=0, return_inverse=True)[1].ravel(), np.ones(24))


def test_tied_keys_do_not_keep_the_rows_order(scripted):
    assert list(scripted(5 + (5 << 64), 9 + (2 << 64)).permutation(2)) == [1, 0]
