"""The other checks take each noise's density as stated. These compare the samplers with it."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.audit.subjects import LOSSES, cube
from privinfer._privacy.noise import Noise
from privinfer._privacy.norms import GroupNorm
from privinfer._privacy.objective import calibrate

DRAWS = 20_000
LEVEL = 1e-4  # for each of about twenty comparisons


@pytest.mark.parametrize("sizes", [[1], [1, 1, 1], [4], [1, 2, 5]])
def test_k_norm_noise_matches_rejection_sampling(sizes):
    norm, rng = GroupNorm(sizes), np.random.default_rng(0)
    drawn = norm.sample(Noise.from_seed(1), DRAWS)
    assert stats.kstest(norm(drawn.T), stats.gamma(norm.dimension).cdf).pvalue > LEVEL

    def ball(size):
        points = rng.uniform(-1, 1, (min(150, 8**size) * 5000, size))
        return points[np.abs(points).sum(axis=1) <= 1][:5000]

    expected = np.hstack([ball(size) for size in sizes]) * rng.gamma(sum(sizes) + 1, size=(5000, 1))
    for direction in rng.normal(size=(3, norm.dimension)):
        assert stats.ks_2samp(drawn @ direction, expected @ direction).pvalue > LEVEL


def test_output_noise_has_a_gamma_length_and_no_preferred_direction():
    perturbation = calibrate(LOSSES["Huber"], cube(3), 100, np.zeros(3), 1.0, 0.0, 0.1, 1e-3)
    noise = Noise.from_seed(0)
    drawn = np.array([perturbation.output_noise(noise) for _ in range(3000)])
    length = np.linalg.norm(drawn, axis=1)
    assert stats.kstest(length / perturbation.output_scale, stats.gamma(3).cdf).pvalue > LEVEL
    # In three dimensions, a coordinate of a uniform direction is itself uniform.
    assert stats.kstest(drawn[:, 0] / length, stats.uniform(-1, 2).cdf).pvalue > LEVEL
