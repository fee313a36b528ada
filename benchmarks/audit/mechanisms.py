"""Trials of single mechanisms, each on the neighbours that are worst for it."""

from functools import partial
from types import SimpleNamespace

import numpy as np

from benchmarks.audit.bound import Trial
from benchmarks.audit.subjects import LOSSES, GivenRows, cube
from privinfer._data.reading import Check
from privinfer._estimators.stages import Stages
from privinfer._inference import blb, checks
from privinfer._privacy import above_threshold, matrices, medians, objective, quantiles, sums
from privinfer._privacy.accounting import Accountant
from privinfer._privacy.norms import GroupNorm

EPSILON = 1.0
OUTPUT_SHARE = 0.01  # of a stage's ε, as docs/privacy.md has it
_SATURATED = -25.0  # an offset at which a response of 1 gives every loss its steepest slope


def _trial(mechanism, pair, statistics=lambda value: {"value": value}) -> Trial:
    def draw(side, seed):
        grant = Accountant(EPSILON, seed=seed).grant("trial", EPSILON)
        return statistics(mechanism(pair[side], grant=grant))

    return Trial(EPSILON, draw)


def _likelihood_ratio(norm, pair, value):
    return {"likelihood ratio": norm(value - pair[0]) - norm(value - pair[1])}


def noisy_sums(sizes) -> Trial:
    """Every group moves by its whole sensitivity."""
    norm, sensitivity = GroupNorm(sizes), 3.0
    pair = np.zeros((2, norm.dimension))
    pair[1, norm.starts] = sensitivity
    mechanism = partial(sums.noisy_sums, sensitivity=sensitivity, norm=norm)
    return _trial(mechanism, pair, partial(_likelihood_ratio, norm, pair))


def noisy_gram() -> Trial:
    """With an intercept and a factor, a row changes its level."""
    rows, largest = objective.RowBounds(np.eye(3), GroupNorm([1, 2])), 0.25
    pair = [largest * np.outer(row, row) for row in ([1.0, 1, 0], [1.0, 0, 1])]
    left, right, sensitivity, norm = matrices.gram_entries(rows.norm)
    return _trial(
        partial(matrices.noisy_gram, largest=largest, rows=rows),
        pair,
        lambda noisy: _likelihood_ratio(
            lambda matrix: norm(matrix[left, right] / sensitivity), pair, noisy.value
        ),
    )


def binned_quantile() -> Trial:
    """The last bin's score falls as nearly every other bin's rises."""
    pair = [np.bincount([moved, 8], minlength=10).astype(float) for moved in (0, 9)]
    return _trial(partial(quantiles.private_bin, share_above=0.5), pair)


def private_medians() -> Trial:
    """The innermost box jumps from most of the range to a sliver at its end."""
    pair = [np.array([[moved, 0.0], [0.9, 1.0]]) for moved in (0.0, 1.0)]
    return _trial(
        partial(medians.private_medians, lower=np.zeros(2), upper=np.ones(2), smoothing=1e-3),
        pair,
        lambda point: {"first median": point[0], "second median": point[1]},
    )


def above_zero() -> Trial:
    """Early queries move one way and the last one the other."""
    pair = [np.array([0, 0, 0, 2]), np.array([1, 1, 1, 1])]
    return _trial(above_threshold.first_above_zero, pair, lambda t: {"stops at last": t == 3})


def median_above() -> Trial:
    pair = [np.array([9] * 5 + [7]), np.array([8] * 5 + [8])]
    mechanism = partial(above_threshold.first_median_above, size=20)
    return _trial(mechanism, pair, lambda t: {"stops at last": t == 5})


def data_warnings() -> Trial:
    """Both counts sit at the level that sets off a warning, and a row adds to both."""
    listed = [Check(name, "unusable", "are missing.") for name in "xy"]

    def statistics(texts):
        shares = [int(text.split("about ")[1].split("%")[0]) for text in texts]
        return {"warnings": len(texts), "largest share": max(shares, default=0)}

    pair = np.array([[10, 10], [11, 11]])
    return _trial(partial(checks.data_warnings, listed, n=100), pair, statistics)


def method_check() -> Trial:
    """All three totals move by 1, near the point where the verdict changes."""
    question = SimpleNamespace(n=1000, loss=LOSSES["logistic"])

    def subsets(events):
        totals = (np.arange(20) < events).astype(float)
        return SimpleNamespace(sizes=totals, squares=totals, fourths=totals, thin=totals > 0)

    return _trial(
        partial(blb.diagnose, question=question),
        [subsets(9), subsets(10)],
        lambda found: {"mean square": found.mean_square, "verdict": found.problem is not None},
    )


def _estimate(loss, sources, delta=0.0, epsilon=EPSILON) -> Trial:
    bounds = cube(len(sources[0].rows.z))

    def draw(side, seed):
        accountant, start = Accountant(epsilon, delta, seed), np.zeros(bounds.dimension)
        stages = Stages(sources[side], bounds, start, accountant, epsilon, lambda name: None)
        theta = stages.finish(loss).theta
        return {"estimate": theta.max() + theta.min(), "size": np.abs(theta).max()}

    return Trial(epsilon, draw, delta)


def steepest_row(loss: str, delta: float = 0.0, dimension: int = 1, size: float = 1.0) -> Trial:
    """One row with the steepest slope changes sign, among rows that say nothing."""
    z = np.zeros((dimension, 20 if delta else 1000))
    z[:, 0] = size
    sources = [GivenRows(sign * z, 1, _SATURATED) for sign in (1, -1)]
    return _estimate(LOSSES[loss], sources, delta)


def only_curved_row() -> Trial:
    """The one row that gives the objective any curvature becomes unusable."""
    sources = [GivenRows([1], 0, 0, usable) for usable in (True, False)]
    return _estimate(LOSSES["Huber"], sources)


def output_noise() -> Trial:
    """A solver that errs by its whole tolerance, in opposite directions on the two sides."""
    epsilon = EPSILON / OUTPUT_SHARE
    fixed = objective.calibrate(LOSSES["Huber"], cube(2), 100, np.zeros(2), epsilon, 0, 0.1, 1e-3)
    pair = np.array([[1.0, 0], [-1.0, 0]]) * fixed.tolerance / fixed.ridge

    def draw(side, seed):
        grant = Accountant(epsilon, seed=seed).grant("trial", epsilon)
        theta = objective.perturbed_minimiser(lambda linear: pair[side], fixed, grant)
        return _likelihood_ratio(np.linalg.norm, pair, theta)

    return Trial(EPSILON, draw)


# Values make the trial, so that a fault injected first reaches its calibration too.
SIMPLE = {
    "Laplace sum": partial(noisy_sums, [1]),
    "K-norm sums, max norm": partial(noisy_sums, [1, 1, 1]),
    "K-norm sums, group norm": partial(noisy_sums, [1, 3]),
    "Gram matrix": noisy_gram,
    "binned quantile": binned_quantile,
    "medians": private_medians,
    "AboveThr, Laplace noise": median_above,
    "AboveThr, exponential noise": above_zero,
    "data warnings": data_warnings,
    "method check": method_check,
    "output noise": output_noise,
}
OBJECTIVE = {
    **{f"objective, {loss}": partial(steepest_row, loss) for loss in LOSSES},
    "objective, three terms": partial(steepest_row, "logistic", dimension=3),
    "objective, row outside the domain": partial(steepest_row, "Huber", size=4.0),
    "objective, only curved row": only_curved_row,
    "objective, Gaussian, δ = 0.01": partial(steepest_row, "logistic", delta=0.01),
}
