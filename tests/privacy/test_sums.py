from fractions import Fraction

import numpy as np
import pytest

from privinfer._privacy import sums
from privinfer._privacy.accounting import Accountant


def grant(epsilon, delta=0.0, share=1.0, seed=0):
    accountant = Accountant(epsilon, delta, seed)
    return accountant.grant("sums", share * accountant.budget)


@pytest.mark.parametrize(
    ("delta", "share", "mechanism"),
    [(0, 0.2, "Laplace"), (1e-6, 1.0, "Laplace"), (1e-6, 0.05, "Gaussian")],
)
def test_integers_get_the_smaller_noise(delta, share, mechanism, follows):
    given, support = grant(2.0, delta, share), np.arange(-400, 401)
    noisy = sums.noisy_integers(np.full(8000, 400), 3, given)
    if mechanism == "Laplace":
        mass = np.exp(-given.epsilon * np.abs(support) / 3)
    else:
        mass = np.exp(-((given.mu * support / 3) ** 2) / 2)
    assert follows(noisy.astype(int), mass) and (noisy % 1 == 0).all()
    assert given.accountant.releases[0].mechanism == mechanism
    deviation = np.sqrt(np.average(support**2, weights=mass))
    assert sums.integer_deviation(3, given) == pytest.approx(deviation)


def test_gaussian_counts_are_scaled_to_their_euclidean_sensitivity(follows):
    given, support = grant(1.0, 1e-6), np.arange(-3000, 3001)
    noisy = sums.noisy_counts(np.full(2500, 3000), given).astype(int)
    mass = np.exp(-((given.mu * support / 50) ** 2) / 2)
    assert follows(noisy // 100, np.add.reduceat(mass, np.arange(0, 6001, 100)))


@pytest.mark.parametrize("k", [1, 3, 12])
@pytest.mark.parametrize("epsilon", [0.01, 1.0, 9.0, 1e9])
def test_the_ceiling_is_the_exact_quantile_of_max_norm_noise(k, epsilon):
    radius = np.arange(20_000.0)
    mass = ((2 * radius + 1) ** k - np.maximum(2 * radius - 1, 0) ** k) * np.exp(-epsilon * radius)
    beyond = 1 - mass.cumsum() / mass.sum()
    assert sums.count_ceiling(k, 1e-4, grant(epsilon)) == np.argmax(beyond <= 1e-4)


@pytest.mark.parametrize("delta", [0, 1e-6])
def test_counts_pass_their_ceiling_as_often_as_it_says(delta):
    draws, ceiling = 1000, sums.count_ceiling(8, 0.1, grant(1.0, delta, 0.05))
    noise = [sums.noisy_counts(np.zeros(8), grant(1.0, delta, 0.05, s)) for s in range(draws)]
    passed = np.mean(np.abs(noise).max(axis=1) > ceiling)
    assert passed == pytest.approx(0.1, abs=4 * 0.3 / draws**0.5)


def test_a_total_is_exact():
    values = np.append(np.random.default_rng(0).uniform(-0.1, 1, 70_000), [7.0, -np.inf] * 2)
    expected = sum(round(Fraction(value) * sums.GRID) for value in values[:-4])
    assert sums.grid_total(values) == expected
    assert sums.grid_total(np.ones(5000)) == 5000 * sums.GRID
    assert sums.grid_total(np.empty(0)) == 0
