"""Exact privacy losses. Those of the medians and AboveThr are in tests/privacy."""

from functools import partial
from unittest import mock

import numpy as np
import pytest
from scipy import special, stats

from benchmarks.audit import densities
from benchmarks.audit.subjects import LOSSES, GivenRows
from privinfer._estimators import losses, stages
from privinfer._privacy.accounting import Accountant
from privinfer._privacy.objective import perturbed_minimiser
from privinfer._privacy.quantiles import bin_log_weights, private_bin

LIMIT = 1 + 1e-9


@pytest.mark.parametrize("name", LOSSES)
def test_objective_perturbation(name):
    shares = [
        densities.objective_loss(LOSSES[name], epsilon, jacobian_share) / epsilon
        for epsilon in (0.05, 1, 100)
        for jacobian_share in (0.02, 0.125, 0.5)
    ]
    assert 0.97 < max(shares) <= LIMIT


@pytest.mark.parametrize("name", LOSSES)
def test_gaussian_objective_perturbation(name):
    shares = [
        densities.gaussian_objective_loss(LOSSES[name], epsilon, 1e-6, jacobian_share) / epsilon
        for epsilon, jacobian_share in [(0.1, 0.5), (8, 0.02)]
    ]
    assert 0.8 < max(shares) <= LIMIT


@pytest.mark.parametrize(
    ("name", "kind"), [("logistic", losses.Logistic), ("check, q = 0.9", losses.SmoothedCheck)]
)
def test_relief_cannot_be_any_larger(name, kind):
    loss = LOSSES[name]
    assert densities.objective_loss(loss, 0.05, 0.25) <= 0.05 * LIMIT
    with mock.patch.object(kind, "relief", 1.1 * loss.relief):
        assert densities.objective_loss(loss, 0.05, 0.25) > 0.05 * 1.001


@pytest.mark.parametrize("delta", [0.0, 1e-3])
@pytest.mark.parametrize("name", ["logistic", "Huber"])
def test_releases_follow_the_distribution_that_is_checked(name, delta):
    loss, source = LOSSES[name], GivenRows([1.0], 1, 0)
    perturbation = densities.calibrated(loss, 4.0, delta, 0.25)
    minimise = partial(stages.minimise, source, loss, perturbation)
    grants = (Accountant(4.0, delta, seed).grant("draw", 4.0, delta) for seed in range(1000))
    theta = np.concatenate([perturbed_minimiser(minimise, perturbation, g) for g in grants])
    gradient, _ = densities.gradients(loss, perturbation, source.rows, theta)
    assert stats.kstest(densities.distribution(perturbation, gradient[0]), "uniform").pvalue > 1e-3


@pytest.mark.parametrize("share", [0.01, 0.5, 0.9])
@pytest.mark.parametrize("epsilon", [0.1, 6.0])
def test_binned_quantile(epsilon, share):
    worst = max(densities.binned_quantile_loss(epsilon, share, others) for others in range(4))
    assert 0.4 * epsilon < worst <= epsilon * LIMIT


def test_bins_are_drawn_with_the_weights_that_are_checked():
    counts, draws = np.array([2, 0, 0.3, 1, 3.0]), 4000
    grants = (Accountant(1.5, seed=seed).grant("bin", 1.5) for seed in range(draws))
    observed = np.bincount([private_bin(counts, 0.4, grant) for grant in grants], minlength=5)
    expected = draws * special.softmax(bin_log_weights(counts, 0.4, 1.5))
    assert stats.chisquare(observed, expected).pvalue > 1e-3
