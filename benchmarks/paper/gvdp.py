"""A GVDP baseline for one parameter: sample-and-aggregate over little bootstraps, by CoinPress.

Written from the description in the paper's experiments, not from the authors' code. As there, it
takes √n subsets, five CoinPress rounds, a variance bound ten times the truth, and the ρ-zCDP that
gives (ε, n^−1.1). The other choices are marked as ours.
"""

import math

import numpy as np
from scipy import special

ROUNDS = 5
# Ours: the chance allowed to each bound that the method needs to hold.
FAILURE = 0.01
# Ours: the parameter is known to lie within this distance of zero.
RADIUS = 10.0


def little_bootstraps(task, rows, resamples, rng):
    """The mean and the variance of the noiseless estimator over each subset's resamples."""
    n = len(rows)
    subsets = math.isqrt(n)
    size = n // subsets
    estimates = []
    for positions in rng.permutation(n)[: subsets * size].reshape(subsets, size):
        counts = rng.multinomial(n, np.full(size, 1 / size), resamples)
        estimates.append(task.fit(rows[positions], counts)(math.inf, rng))
    return np.mean(estimates, axis=1), np.var(estimates, axis=1, ddof=1)


def interval(means, variances, n, variance_bound, epsilon, alpha, rng):
    """The estimate and half-width, given a bound on the estimator's variance at size n."""
    log_delta = 1.1 * math.log(n)
    rho = (math.sqrt(log_delta + epsilon) - math.sqrt(log_delta)) ** 2

    # Ours: half of ρ for each stage, and values in [0, bound] deviate by at most half the bound.
    half = variance_bound / 2
    variance, noise = coinpress(variances, half, half, half, rho / 2, rng)
    variance = max(variance - special.ndtri(FAILURE) * math.sqrt(noise), variance_bound / n)

    # A subset has n/s rows, so its estimate varies s times as much as the whole sample's.
    estimate, noise = coinpress(means, 0.0, RADIUS, math.sqrt(len(means) * variance), rho / 2, rng)
    return estimate, -special.ndtri(alpha / 2) * math.sqrt(variance + noise)


def coinpress(values, centre, radius, deviation, rho, rng):
    """A mean by rounds of clipping and Gaussian noise, and the variance of its noise.

    Each round shrinks the interval known to hold the mean. The last gets three quarters of ρ, and
    the rounds are combined by their precision.
    """
    count, failure = len(values), FAILURE / ROUNDS
    estimates, precisions = [], []
    for share in [1 / (4 * (ROUNDS - 1))] * (ROUNDS - 1) + [3 / 4]:
        reach = radius - special.ndtri(failure / (2 * count)) * deviation
        noise = 2 * reach / count / math.sqrt(2 * share * rho)
        centre = np.clip(values, centre - reach, centre + reach).mean() + rng.normal(0, noise)
        radius = -special.ndtri(failure / 2) * math.sqrt(deviation**2 / count + noise**2)
        estimates.append(centre)
        precisions.append(noise**-2)
    return np.average(estimates, weights=precisions), 1 / sum(precisions)
