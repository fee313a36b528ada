"""The integer samplers against their exact distributions."""

import bisect
import decimal
import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from privinfer._privacy import exact
from privinfer._privacy.noise import Noise

DIGITS = decimal.Context(prec=120, Emin=decimal.MIN_EMIN)
SUPPORT = np.arange(-200, 201)


def exp(x):
    return DIGITS.exp(DIGITS.divide(x.numerator, x.denominator))


@pytest.mark.parametrize("rate", [Fraction(1, 7), Fraction(5, 2)])
def test_geometric_and_laplace(rate, follows):
    noise = Noise.from_seed(0)
    assert follows(exact.geometric(noise, rate, 50_000), np.exp(-float(rate) * np.arange(200)))
    draws = np.add(exact.laplace(noise, rate, 50_000), 200)
    assert follows(draws, np.exp(-float(rate) * np.abs(SUPPORT)))
    assert not follows(draws, np.exp(-1.05 * float(rate) * np.abs(SUPPORT)))


@pytest.mark.parametrize("variance", [Fraction(1, 5), Fraction(1), Fraction(101, 3)])
def test_gaussian(variance, follows):
    draws = np.add(exact.gaussian(Noise.from_seed(0), variance, 10_000), 200)
    assert follows(draws, np.exp(-(SUPPORT**2) / (2 * float(variance))))


@pytest.mark.parametrize(("count", "rate"), [(1, Fraction(1, 2)), (2, Fraction(1)), (3, 3)])
def test_max_norm(count, rate, follows):
    noise, points = Noise.from_seed(0), np.indices([41] * count).reshape(count, -1) - 20
    draws = np.array([exact.max_norm(noise, Fraction(rate), count) for _ in range(3000)])
    cells = np.ravel_multi_index(draws.T + 20, [41] * count)
    assert follows(cells, np.exp(-float(rate) * np.abs(points).max(axis=0)))


def test_cube_numbers_count_the_points_of_a_cube():
    for k, radius in itertools.product([1, 2, 5, 30], range(40)):
        terms = enumerate(exact.cube_numbers(k))
        assert sum(b * math.comb(radius + k - j, k) for j, b in terms) == (2 * radius + 1) ** k


def test_a_scale_beyond_64_bits_still_has_uniform_low_bits(follows):
    draws = exact.geometric(Noise.from_seed(0), Fraction(1, 10**30), 1500)
    assert follows([draw % 16 for draw in draws], np.ones(16))
    assert stats.kstest([draw / 10**30 for draw in draws], "expon").pvalue > 1e-4


@pytest.mark.parametrize(
    ("exponent", "factor"), [(Fraction(1, 3), 1), (Fraction(100), 1), (Fraction(700), 10**303)]
)
def test_a_coin_turns_at_the_192nd_bit(exponent, factor, scripted):
    edge = int(DIGITS.multiply(exp(-exponent), factor * 2**192))
    for bits, expected in [(edge - 1, True), (edge + 1, False)]:
        words = [bits >> 128, (bits >> 64) % 2**64, bits % 2**64]
        assert exact.coin(scripted(*words), exponent, Fraction(factor)) is expected


@pytest.mark.parametrize("value", [1, 17, 1000])
def test_a_geometric_steps_at_the_right_bit(value, scripted):
    rate = Fraction(1, 9)
    edge = int(DIGITS.multiply(exp(-rate * value), 2**192))
    for bits, expected in [(edge - 1, value), (edge + 1, value - 1)]:
        words = [bits >> 128, (bits >> 64) % 2**64, bits % 2**64]
        assert exact.geometric(scripted(*words), rate, 1) == [expected]


@pytest.mark.parametrize("rate", [1e-9, 0.01, 3.0, 1e9])
def test_choose_gives_every_index_exactly_its_due(rate, monkeypatch):
    """Its tickets times its chance of acceptance, which must be a probability."""
    rng = np.random.default_rng(0)
    weights = [int(base) ** 40 for base in rng.integers(1, 2**50, 30)]
    scores, logs = rng.integers(-500, 500, 30), np.array([math.log(w) for w in weights])
    coins = []
    monkeypatch.setattr(exact, "coin", lambda noise, *chance: coins.append(chance) or True)

    class Ticket(int):
        def below(self, limit):
            Ticket.total = limit
            return self

    def holder(ticket):
        return exact.choose(Ticket(ticket), scores, Fraction(rate), logs, weights.__getitem__)

    holder(0)
    ends = [bisect.bisect_right(range(Ticket.total), i, key=holder) for i in range(30)]
    ratios = set()
    for index, (start, end) in enumerate(itertools.pairwise([0, *ends])):
        assert holder(start) == index
        exponent, factor = coins[-1]
        assert math.log(factor.numerator) - math.log(factor.denominator) < exponent
        due = exponent - Fraction(rate) * int(scores[index]), factor / weights[index]
        ratios.add((due[0], due[1] * (end - start)))
    assert len(ratios) == 1
