"""The paper's three problems: a population, a plug-in estimator and a private estimator.

A task's ``fit(rows, counts)`` does the work that does not depend on ε, for a matrix of counts
with a row for each resample. It returns ``draw(epsilon, rng)``, which gives a private estimate
for each resample, or the noiseless one when ε is infinite.
"""

import math
import warnings

import numpy as np
import pandas as pd
from scipy import special, stats

import privinfer
from benchmarks import datasets

BOUNDS = (-6.0, 4.0)
TRUNCATED_GAUSSIAN = stats.truncnorm(BOUNDS[0] / 2, BOUNDS[1] / 2, scale=2)


class Task:
    name: str
    truth: float
    variance: float  # n times the plug-in estimator's asymptotic variance

    def plug_in(self, rows):
        return self.fit(rows, np.ones((1, len(rows))))(math.inf, None)[0]

    def private(self, epsilon):
        """The private estimator in the form that ``privinfer.blb`` takes with vectorized=True."""
        return lambda rows, counts, rng: self.fit(rows, counts)(epsilon, rng)

    def repeat(self, rows, epsilon, times, rng):
        """The private estimate of one sample, with fresh noise each time."""
        return self.fit(rows, np.ones((1, len(rows))))(epsilon, rng, times)

    def packaged(self, rows, epsilon, seed):
        """The error and half-width of privinfer's own function for the task."""
        with warnings.catch_warnings(action="ignore", category=privinfer.PrivinferWarning):
            result, term = self.release(rows, epsilon, seed)
        low, high = result.conf_int().loc[term]
        return result.params[term] - self.truth, (high - low) / 2


class Location(Task):
    def __init__(self, bounds=BOUNDS):
        self.bounds = bounds

    def sample(self, n, rng):
        return TRUNCATED_GAUSSIAN.ppf(rng.uniform(size=n))

    def release(self, rows, epsilon, seed):
        function = getattr(privinfer, self.name)
        return function(rows, bounds=self.bounds, epsilon=epsilon, seed=seed), self.name


class Mean(Location):
    """The sample mean with Laplace noise."""

    name = "mean"
    truth = TRUNCATED_GAUSSIAN.mean()
    variance = TRUNCATED_GAUSSIAN.var()

    def fit(self, rows, counts):
        n = counts[0].sum()
        means, reach = counts @ rows / n, self.bounds[1] - self.bounds[0]

        def draw(epsilon, rng, times=None):
            if math.isinf(epsilon):
                return means
            return means + rng.laplace(0, reach / (n * epsilon), times or len(means))

        return draw


class Median(Location):
    """PrivMedian with ρ = 1/n, on counts in place of repeated rows."""

    name = "median"
    truth = TRUNCATED_GAUSSIAN.median()
    variance = 1 / (2 * TRUNCATED_GAUSSIAN.pdf(truth)) ** 2

    def fit(self, rows, counts):
        n, order = counts[0].sum(), np.argsort(rows)
        ordered, smoothing = rows[order], 1 / n
        ranks = np.pad(counts[:, order].cumsum(axis=1), ((0, 0), (1, 0)))

        def draw(epsilon, rng, times=None):
            if math.isinf(epsilon):
                middle = (ranks[:, 1:] < n / 2).sum(axis=1), (ranks[:, 1:] <= n / 2).sum(axis=1)
                return (ordered[middle[0]] + ordered[middle[1]]) / 2
            # The score is constant between these edges.
            edges = np.concatenate([self.bounds, ordered - smoothing, ordered + smoothing])
            edges = np.unique(np.clip(edges, *self.bounds))
            centres, lengths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
            at_most = np.searchsorted(ordered, centres + smoothing)
            under = np.searchsorted(ordered, centres - smoothing)
            # Skip cells whose weight is under e⁻⁴⁰ in every resample.
            half, slack = math.ceil(n / 2), 80 / epsilon
            keep = np.minimum(ranks.max(axis=0)[at_most], n - ranks.min(axis=0)[under])
            cells = np.flatnonzero(keep >= half - slack)
            nearer = np.minimum(ranks[:, at_most[cells]], n - ranks[:, under[cells]])
            mass = (lengths[cells] * np.exp(-epsilon / 2 * np.maximum(half - nearer, 0))).cumsum(1)
            targets = rng.uniform(size=(times or len(mass), 1)) * mass[:, -1:]
            chosen = cells[(mass < targets).sum(axis=1)]
            return edges[chosen] + lengths[chosen] * rng.uniform(size=len(chosen))

        return draw


class Logistic(Task):
    """The last coefficient of a logistic regression, by approximate inverse sensitivity.

    The estimate is θ̂ + H⁻¹W, where H is the summed Hessian at θ̂ and W has density proportional
    to exp(−ε‖W‖/2√d). H comes from the data, so this has no privacy proof. Rows hold the features
    scaled to [0, 1] and then the outcome.
    """

    name = "logistic"
    # Keeps the fit finite when a subset is separable.
    RIDGE = 1e-6

    def __init__(self, features, outcome, source):
        self.source = source
        scaled = (features - features.min()) / (features.max() - features.min())
        self.population = np.column_stack([np.ones(len(scaled)), scaled, outcome]).astype(float)
        x, y = self.population[:, :-1], self.population[:, -1]
        self.start = np.zeros(x.shape[1])
        theta, hessian = self._newton(self.population, np.ones((1, len(x))), self.start)
        self.truth = theta[0, -1]
        influence = (x * (y - special.expit(x @ theta[0]))[:, None]) @ np.linalg.inv(hessian[0])
        self.variance = len(x) * np.square(influence[:, -1]).sum()

    @classmethod
    def from_cps(cls):
        data = datasets.load("CPSSW8")
        features = data[["age", "education"]].assign(male=(data["gender"] == "male").astype(float))
        return cls(features, data["earnings"] > 16, "CPSSW8")

    @classmethod
    def from_folktables(cls, path):
        data = pd.read_csv(path, usecols=["AGEP", "SCHL", "WKHP", "SEX", "PINCP"]).dropna()
        return cls(data[["AGEP", "SCHL", "WKHP", "SEX"]], data["PINCP"] > 30_000, "folktables")

    def sample(self, n, rng):
        return self.population[rng.integers(len(self.population), size=n)]

    def _newton(self, rows, counts, start):
        x, y = rows[:, :-1], rows[:, -1]
        d = x.shape[1]
        products = (x[:, :, None] * x[:, None, :]).reshape(len(x), -1)
        ridge = self.RIDGE * counts[0].sum()
        theta = np.tile(start, (len(counts), 1))
        for _ in range(50):
            p = 1 / (1 + np.exp(np.minimum(-theta @ x.T, 500)))
            gradient = (counts * (p - y)) @ x + ridge * theta
            hessian = ((counts * p * (1 - p)) @ products).reshape(-1, d, d) + ridge * np.eye(d)
            step = np.linalg.solve(hessian, gradient[..., None])[..., 0]
            theta -= step
            if np.abs(step).max() < 0.05:  # convergence is quadratic: about 0.001 is left
                break
        return theta, hessian

    def fit(self, rows, counts):
        # Resamples lie close to the fit with equal counts, which is cheap.
        start = self._newton(rows, np.ones((1, len(rows))), self.start)[0][0]
        theta, hessian = self._newton(rows, counts.astype(float), start)
        last_row, d = np.linalg.inv(hessian)[:, -1], theta.shape[1]

        def draw(epsilon, rng, times=None):
            if math.isinf(epsilon):
                return theta[:, -1]
            noise = rng.normal(size=(times or len(theta), d))
            length = rng.gamma(d, 2 * math.sqrt(d) / epsilon, len(noise))
            return theta[:, -1] + (last_row * noise).sum(1) * length / np.linalg.norm(noise, axis=1)

        return draw

    def release(self, rows, epsilon, seed):
        names = [f"x{j}" for j in range(1, rows.shape[1] - 1)]
        model = privinfer.logit(
            "y ~ " + " + ".join(names),
            dict(zip([*names, "y"], rows[:, 1:].T, strict=True)),
            bounds=dict.fromkeys(names[:-1], (0, 1)),
            levels={names[-1]: [0, 1]},
        )
        return model.fit(epsilon, seed=seed), f"{names[-1]}[T.1]"
