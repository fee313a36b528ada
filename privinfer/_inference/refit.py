"""Little bootstraps that solve each resample's perturbed problem, with no linearisation."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from privinfer._design.rows import Rows
from privinfer._design.sources import MemorySource
from privinfer._estimators.losses import SmoothedCheck, WidenedCheck
from privinfer._inference.subsets import JITTER, Dealer, describe, weighted_derivatives
from privinfer._inference.uncertainty import Question
from privinfer._privacy.noise import Noise
from privinfer._typing import Array

_MOST_STEPS = 30
_TOLERANCE = 1e-3  # of the first gradient
_VALUES_AT_ONCE = 2**20


def refit_errors(
    source: MemorySource, question: Question, dealer: Dealer, advance: Callable[[], None]
) -> tuple[Array, Array]:
    """Each subset's root mean square error and quantile, from refits of its resamples.

    Both are over the subset's linearised root mean square, so that they can take the same
    corrections for the subset's size.
    """
    if isinstance(question.loss, WidenedCheck):  # its slope jumps, so it cannot be solved
        question = replace(question, loss=SmoothedCheck(question.loss.q, question.loss.bandwidth))
    rows, linearised = source.rows, describe(source, question, dealer)
    unit = np.sqrt(linearised.variance + question.privacy_variance(linearised.influence))
    members: list[list[float]] = [[] for _ in range(dealer.count)]
    positions = Rows(rows.z, np.arange(len(rows), dtype=float), rows.weight, None)
    for subsets, dealt in dealer.deal(positions, 0):
        for subset, found in zip(subsets, dealt.y, strict=True):
            members[subset].extend(found)

    # Few subsets need more resamples each, as their median averages out less.
    draws = math.ceil(min(10 / question.alpha, 2000) * max(1, math.sqrt(100 / dealer.count)))
    error, quantile = np.full((2, dealer.count, len(question.targets)), np.nan)
    for number, found in enumerate(members):
        if found:
            generator = np.random.default_rng([dealer.seed, 1, number])
            subset = rows[np.array(found, dtype=np.intp)]
            step = max(_VALUES_AT_ONCE // len(subset), 1)
            sizes = [min(step, draws - start) for start in range(0, draws, step)]
            moves = np.vstack([_refit(subset, question, size, generator) for size in sizes])
            errors = np.abs(moves @ question.targets.T)
            error[number] = np.sqrt((errors**2).mean(axis=0))
            quantile[number] = np.quantile(errors, 1 - question.alpha, axis=0, method="weibull")
        advance()
    return error / unit, quantile / unit


def _refit(rows: Rows, question: Question, draws: int, generator: np.random.Generator) -> Array:
    """How far each of ``draws`` resamples of n rows moves the estimate.

    The subset's objective is tilted so that the released estimate is its minimiser. Without
    that, a few dozen rows are often separated, and have no minimiser to resample around.
    """
    n, loss, estimate = question.n, question.loss, question.estimate
    noise = Noise(generator.bytes)
    counts = generator.multinomial(n, np.full(len(rows), 1 / len(rows)), draws) * rows.weight
    tilt = rows.z @ weighted_derivatives(question, rows)[0] * (n / len(rows))
    linear = estimate.perturbation.linear_terms(noise, draws) + estimate.pull - tilt
    eta, ridge, size = rows.predictor(estimate.theta), JITTER * n * loss.smoothness, len(rows.z)
    products = (rows.z[:, None] * rows.z).reshape(size * size, -1).T

    def derivatives(moves: Array, which: np.ndarray) -> tuple[Array, Array]:
        slope, curvature = loss.derivatives(eta + moves @ rows.z, rows.y)
        hessian = ((curvature * counts[which]) @ products).reshape(-1, size, size)
        gradient = (slope * counts[which]) @ rows.z.T + linear[which] + ridge * moves
        return gradient, hessian + ridge * np.eye(size)

    moves, length = np.zeros((draws, size)), np.ones(draws)
    gradient, hessian = derivatives(moves, np.arange(draws))
    norm = np.linalg.norm(gradient, axis=1)
    goal = _TOLERANCE * norm
    for _ in range(_MOST_STEPS):
        active = np.flatnonzero(norm > goal)
        if not len(active):
            break
        direction = np.linalg.solve(hessian[active], gradient[active, :, None])[..., 0]
        trial = moves[active] - length[active, None] * direction
        new_gradient, new_hessian = derivatives(trial, active)
        new_norm = np.linalg.norm(new_gradient, axis=1)
        better = new_norm < norm[active]
        taken = active[better]
        moves[taken], norm[taken] = trial[better], new_norm[better]
        gradient[taken], hessian[taken] = new_gradient[better], new_hessian[better]
        length[active] = np.where(better, np.minimum(2 * length[active], 1), length[active] / 4)
    # A resample that has no minimiser within reach moves as far as the tiny ridge allows.
    stuck = norm > 100 * goal
    moves[stuck] -= np.linalg.solve(hessian[stuck], gradient[stuck, :, None])[..., 0]
    return moves + estimate.perturbation.output_deviation * noise.normal(moves.shape)
