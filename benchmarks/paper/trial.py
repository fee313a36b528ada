"""One sample, and the interval that each method gives for it.

BLBvar and BLBquant run on the package's own resampling and mechanisms. They are called one level
below `privinfer.blb`'s public functions so that methods and settings can share the resamples.
"""

import math
from functools import cached_property

import numpy as np
from scipy import special

from benchmarks.paper import gvdp
from privinfer._privacy.accounting import Accountant
from privinfer.blb._aggregates import (
    covering_radii,
    release_radius,
    release_variance,
    second_moments,
)
from privinfer.blb._resampling import Estimator, subset_distances
from privinfer.blb._subsets import Layout, resample_count

ALPHA = 0.05
Z = -special.ndtri(ALPHA / 2)
# The paper's Nresamp: coverage is averaged over this many draws of the estimate's noise.
NOISE_DRAWS = 625
GVDP_RESAMPLES = 50


class Sample:
    """The rows of one trial, with the work that every ε can share."""

    def __init__(self, task, n, most_resamples, rng):
        self.task, self.n, self.most_resamples, self.rng = task, n, most_resamples, rng
        self.rows = task.sample(n, rng)

    @cached_property
    def bootstrap(self):
        resamples = min(resample_count(None, self.n, 1), self.most_resamples)
        picks = self.rng.integers(self.n, size=(resamples, self.n))
        counts = np.array([np.bincount(row, minlength=self.n) for row in picks])
        return self.task.fit(self.rows, counts)

    @cached_property
    def gvdp_subsets(self):
        return gvdp.little_bootstraps(self.task, self.rows, GVDP_RESAMPLES, self.rng)


class Trial:
    """A sample at one total ε, half of which goes to the estimate.

    Each method returns its coverage given the sample, and its width.
    """

    def __init__(self, sample, total):
        self.sample, self.total, self.epsilon = sample, total, total / 2
        self.task, self.n, self.rows, self.rng = sample.task, sample.n, sample.rows, sample.rng
        estimates = self.task.repeat(self.rows, self.epsilon, NOISE_DRAWS, self.rng)
        self._errors = np.abs(estimates - self.task.truth)
        self._distances = {}

    def score(self, half_width):
        return np.mean(self._errors <= half_width), 2 * half_width

    def seed(self):
        return int(self.rng.integers(2**63))

    def grant(self):
        return Accountant(self.epsilon, seed=self.seed()).grant("interval", self.epsilon)

    def layout(self, k):
        subsets = math.floor(k * math.log(self.n) / self.epsilon)
        resamples = min(resample_count(None, self.n, subsets), self.sample.most_resamples)
        return Layout(self.n, subsets, resamples)

    def distances(self, k=10):
        if k not in self._distances:
            estimator = Estimator(self.task.plug_in, self.task.private(self.epsilon), True)
            dealer = self.grant().accountant
            found = subset_distances(self.rows, estimator, self.layout(k), "interval", dealer)
            if not np.isfinite(found).all():
                raise RuntimeError(f"The {self.task.name} estimator failed on a subset.")
            self._distances[k] = found
        return self._distances[k]

    @cached_property
    def whole_distances(self):
        draws = self.sample.bootstrap(self.epsilon, self.rng)
        return np.abs(draws - self.task.plug_in(self.rows))

    def upsampled(self):
        """Distances laid out as for the subsets, but drawn from the whole sample's bootstrap."""
        layout = self.layout(10)
        return self.rng.choice(self.whole_distances, (layout.subsets, layout.resamples))

    def nonprivate_bootstrap(self):
        return self.score(np.quantile(self.whole_distances, 1 - ALPHA))

    def blb_var(self, k=10, r=50, distances=None):
        distances = self.distances(k) if distances is None else distances
        bound = r**2 * self.task.variance
        variance = release_variance(distances, self.n, bound, 1 / self.n, self.grant())
        return self.score(Z * math.sqrt(variance / self.n))

    def blb_quant(self, k=10, c=1, distances=None):
        distances = self.distances(k) if distances is None else distances
        radii = c * np.arange(1, 10 * self.n / c) / self.n
        return self.score(min(release_radius(distances, radii, ALPHA, self.grant()), radii[-1]))

    def exact_var(self):
        moments = second_moments(self.distances(), self.n)
        return self.score(Z * math.sqrt(np.median(moments) / self.n))

    def exact_quant(self):
        radius = np.median(covering_radii(self.distances(), ALPHA))
        return self.score(math.ceil(radius * self.n) / self.n)

    def laplace_variance(self):
        reach = self.task.bounds[1] - self.task.bounds[0]
        variance = self.rows.var() + self.rng.laplace(0, reach**2 / (self.n * self.epsilon))
        noise = 2 * (reach / (self.n * self.epsilon)) ** 2
        return self.score(Z * math.sqrt(max(variance, 0) / self.n + noise))

    def gvdp(self):
        bound = 10 * self.task.variance / self.n
        estimate, half_width = gvdp.interval(
            *self.sample.gvdp_subsets, self.n, bound, self.total, ALPHA, self.rng
        )
        return abs(estimate - self.task.truth) <= half_width, 2 * half_width

    def packaged(self):
        error, half_width = self.task.packaged(self.rows, self.total, self.seed())
        return abs(error) <= half_width, 2 * half_width
