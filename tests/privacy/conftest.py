import numpy as np
import pytest
from scipy import stats

from privinfer._privacy.noise import Noise


@pytest.fixture
def follows():
    """Whether draws from range(len(mass)) pass a chi-square test. Rare outcomes are pooled."""

    def check(draws, mass):
        observed = np.bincount(draws, minlength=len(mass))
        expected = len(draws) * np.asarray(mass) / np.sum(mass)
        if observed[expected == 0].any():
            return False
        order = np.argsort(expected)
        starts = [0, *range(np.searchsorted(expected[order].cumsum(), 10) + 1, len(order))]
        pooled = (np.add.reduceat(side[order], starts) for side in (observed, expected))
        return stats.chisquare(*pooled).pvalue > 1e-4

    return check


@pytest.fixture
def scripted():
    """A Noise whose first draws are the given 64-bit words, and whose later bytes are ``rest``."""

    def make(*words, rest=b"\xff"):
        left = list(words)
        return Noise(lambda count: left.pop(0).to_bytes(count, "little") if left else rest * count)

    return make
