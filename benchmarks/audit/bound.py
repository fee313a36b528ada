"""A statistical lower bound on ε, from draws on two neighbouring data sets.

(ε, δ)-privacy says that P(event | one) ≤ exp(ε)·P(event | other) + δ for every event. One set of
draws picks an event. Fresh draws then bound its two probabilities, so the search costs no
confidence, however many events it tries.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

Outcome = Mapping[str, float]

_SELECTION = 0.25  # of the draws
_LEVELS = special.expit(np.linspace(-6, 6, 81))


@dataclass(frozen=True)
class Trial:
    """A claim, and ``draw(side, seed)``: one run on neighbour 0 or 1, as named numbers."""

    epsilon: float
    draw: Callable[[int, int], Outcome]
    delta: float = 0.0


@dataclass(frozen=True)
class Finding:
    """The bound, the statistic whose tail gave it, and that tail's count on each side."""

    bound: float
    statistic: str
    hits: tuple[int, int]


def lower_bound(likelier, rarer, draws, delta, error):
    """The ε that two counts prove, wrong with probability at most ``error`` (Clopper–Pearson)."""
    return np.log(np.maximum(_proven_ratio(likelier, rarer, draws, delta, error), 1))


def _proven_ratio(likelier, rarer, draws, delta, error):
    likelier, rarer = np.asarray(likelier), np.asarray(rarer)
    low = special.betaincinv(np.maximum(likelier, 1), draws - likelier + 1, error / 2)
    high = special.betaincinv(rarer + 1, np.maximum(draws - rarer, 1), 1 - error / 2)
    low, high = np.where(likelier > 0, low, 0), np.where(rarer < draws, high, 1)
    return (low - delta) / high


def audit(trial: Trial, draws: int, error: float, seed: int = 0) -> Finding:
    """Run ``draws`` times on each side. A true claim is exceeded with probability ≤ ``error``."""
    seeds = 2 * draws * seed + np.arange(2 * draws).reshape(2, draws)
    outcomes = [[trial.draw(side, int(s)) for s in seeds[side]] for side in (0, 1)]
    names = list(outcomes[0][0])
    values = np.array([[[o[name] for name in names] for o in side] for side in outcomes], float)
    values = np.clip(np.nan_to_num(values, nan=1e300), -1e300, 1e300)

    early = int(_SELECTION * draws)
    values = np.dstack([values, _combined(values, early)])
    # Negated copies turn lower tails into upper ones.
    values, names = np.dstack([values, -values]), 2 * [*names, "all combined"]
    column, cut, side = _best_tail(values[:, :early], trial.delta, error)

    hits = (values[:, early:, column] >= cut).sum(axis=1)
    bound = lower_bound(hits[side], hits[1 - side], draws - early, trial.delta, error)
    return Finding(float(bound), names[column], (int(hits[0]), int(hits[1])))


def _combined(values, early):
    """A score that tells the sides apart: a regression on ranks, fitted to the early draws."""
    pooled = np.sort(np.vstack(values[:, :early]), axis=0)
    ranks = [np.searchsorted(pooled[:, j], values[..., j]) for j in range(values.shape[-1])]
    ranks = 2 * np.dstack(ranks) / len(pooled) - 1
    terms = np.dstack([np.ones(values.shape[:2]), ranks, ranks**2])
    labels = np.repeat([-1.0, 1.0], early)
    return terms @ np.linalg.lstsq(np.vstack(terms[:, :early]), labels, rcond=1e-6)[0]


def _best_tail(values, delta, error):
    """The column, cut and likelier side of the upper tail that proves the most on these draws."""
    draws, candidates = values.shape[1], []
    for column in range(values.shape[-1]):
        ordered = np.sort(values[..., column], axis=1)
        cuts = np.unique(np.quantile(ordered, _LEVELS, method="nearest"))
        hits = [draws - np.searchsorted(side, cuts) for side in ordered]
        # A tail that holds nearly every draw can prove next to nothing.
        proper = hits[0] + hits[1] < 1.9 * draws
        for side in (0, 1):
            ratios = proper * _proven_ratio(hits[side], hits[1 - side], draws, delta, error)
            candidates.append((ratios.max(), column, cuts[ratios.argmax()], side))
    return max(candidates, key=lambda candidate: candidate[0])[1:]
