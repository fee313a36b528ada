"""Standard errors and percentile intervals by a private bag of little bootstraps."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from privinfer._inference.subsets import Subsets
from privinfer._inference.uncertainty import RATIO_RANGE, Question, Uncertainty, simulate
from privinfer._privacy.accounting import Grant
from privinfer._privacy.medians import private_medians, rows_needed
from privinfer._privacy.sums import noise_ceiling, noisy_sums
from privinfer._typing import Array

SMOOTHING = 0.02
_FAILURE = 1e-3
# The range of a log half-width, around that of a perfectly conditioned design.
_BELOW, _ABOVE = 10.0, 8.0
_UNRESOLVED = 3.0  # a log half-width this near the top is flagged
_FEWEST_EVENTS = 4.0
RARE_LEVEL = "some term rests on rows too rare for most subsets to hold"

# Gives each subset's root mean square error and quantile, over its linearised root mean square.
Resampler = Callable[[], tuple[Array, Array]]


def subsets_needed(targets: int, epsilon: float, smoothing: float = SMOOTHING) -> int:
    widths = math.log((_BELOW + _ABOVE) / (2 * smoothing))
    ratios = math.log((RATIO_RANGE[1] - RATIO_RANGE[0]) / (2 * smoothing))
    return rows_needed(targets * (widths + ratios), epsilon, _FAILURE)


@dataclass(frozen=True)
class Diagnosis:
    """What noisy totals say about the subsets."""

    mean_square: float  # of wℓ′, for each row
    problem: str | None  # why their median cannot be trusted


def diagnose(subsets: Subsets, question: Question, grant: Grant) -> Diagnosis:
    """Look for an outcome or a level too rare for most subsets to hold.

    Sensitivity: a row adds between 0 and 1 to Σ(wℓ′/L)² and to Σ(wℓ′/L)⁴, and can change
    whether its own subset is thin, so each of the three totals moves by at most 1.
    Cost: ``grant.epsilon``.
    """
    bound, count = question.loss.lipschitz**2, len(subsets.sizes)
    totals = [subsets.squares.sum() / bound, subsets.fourths.sum() / bound**2, subsets.thin.sum()]
    squares, fourths, thin = noisy_sums(np.array(totals), 1.0, grant)
    # Below these a total may be noise alone. Sound subsets are never thin, but have some fourths.
    most_fourths, most_thin = (noise_ceiling(3, chance) / grant.epsilon for chance in (5e-5, 5e-4))

    squares, problem = max(squares, 0.0), None
    # The residuals amount to squares²/fourths equal ones.
    if fourths > most_fourths and squares**2 < _FEWEST_EVENTS * count * fourths:
        problem = "the outcome is too rare, or its tail too heavy, for most subsets to show it"
    elif thin > max(count / 2, most_thin):
        problem = RARE_LEVEL
    return Diagnosis(bound * squares / question.n, problem)


def little_bootstraps(
    subsets: Subsets,
    question: Question,
    mean_square: float,
    smoothing: float,
    grant: Grant,
    generator: np.random.Generator,
    refit: Resampler | None = None,
) -> Uncertainty:
    """Release the median over subsets of each half-width and standard error.

    Sensitivity: every value of a subset is a function of its own rows and of released values, so
    replacing a row changes one row of the matrix given to ``private_medians``.
    Cost: ``grant.epsilon``.
    """
    influence, variance = _debias(subsets, mean_square)
    if refit is None:
        error, quantile = simulate(question, influence, variance, generator)
    else:
        unit = np.sqrt(variance + question.privacy_variance(influence))
        error, quantile = (unit * relative for relative in refit())

    nominal = np.log(question.critical * _nominal_error(question))
    low, high = (np.full(len(nominal), end) for end in RATIO_RANGE)
    values = np.hstack([np.log(quantile), np.log(quantile / (question.critical * error))])
    medians = private_medians(
        values,
        np.concatenate([nominal - _BELOW, low]),
        np.concatenate([nominal + _ABOVE, high]),
        smoothing,
        grant,
    )
    log_width, log_ratio = np.split(medians, 2)
    log_width = log_width + smoothing  # the most that smoothing can have taken off
    if len(values) + 1 < subsets_needed(len(nominal), grant.epsilon, smoothing):
        # With too few rows to make enough subsets, the draw could have landed anywhere.
        log_width = nominal + _ABOVE
    return Uncertainty(
        std_error=np.exp(log_width - log_ratio) / question.critical,
        half_width=np.exp(log_width),
        unresolved=log_width > nominal + _ABOVE - _UNRESOLVED,
    )


def _debias(subsets: Subsets, mean_square: float) -> tuple[Array, Array]:
    """Move each subset's estimates so that their median, not their mean, is about right.

    A variance from few rows is skewed, and is usually too small: it is raised by its own
    roughness, and by what the subset's residuals lack of the released ``mean_square``. An inverse
    Hessian from m rows is too large by about m/(m − d + 1).
    """
    lacking = np.maximum(subsets.sizes * mean_square - subsets.squares, 0)
    dispersion = lacking / np.maximum(subsets.curvature, 1e-100)
    # A subset understates a heavy tail's roughness too. The median of one value has no bias.
    kurtosis = subsets.roughness * subsets.sizes[:, None]
    skew = 0.7 * np.clip(kurtosis / 15, 1, 2.5) * (1 - 1 / len(subsets.sizes))
    variance = np.maximum(
        subsets.variance * (1 + skew * subsets.roughness),
        subsets.variance + dispersion[:, None] * subsets.model_variance,
    )
    excess = (subsets.influence.shape[-1] - 1) / np.maximum(subsets.sizes, 1)
    shrink = np.maximum(1 - excess, 0.8)[:, None]
    return subsets.influence * shrink[..., None], variance * shrink


def _nominal_error(question: Question) -> Array:
    """The error if H were nβ·I and every |ℓ′| were L. It only places the medians' range."""
    n, loss = question.n, question.loss
    influence = question.targets / (n * loss.smoothness)
    sampling = n * loss.lipschitz**2 * (influence**2).sum(axis=1)
    return np.sqrt(sampling + question.privacy_variance(influence))
