"""Mistakes to plant in the package's source, each with a check that must notice it.

A probe gives what it finds over what is allowed. Above 1, the claim is refuted.
"""

import math
from functools import partial
from typing import NamedTuple

from benchmarks.audit import bound, densities, fits, mechanisms, order, scenes
from benchmarks.audit.patching import mutated
from benchmarks.audit.replay import Report

CAUGHT = 1.01
_ERROR = 1e-3


class Fault(NamedTuple):
    old: str
    new: str
    probe: partial

    def planted(self):
        return mutated(self.old, self.new)


def replay(model: str, scene: str, delta: float = 0.0, release: str = "") -> float:
    """Only the named ``release`` counts. Without one, a leak or a false account is infinite."""
    report = Report()
    scenes.replay_fit(model, scene, delta, report)
    if release:
        return _most(report, release)
    return math.inf if any(p.startswith(("leak", "account")) for p in report.problems) else 0.0


def description(scene: str, delta: float, release: str) -> float:
    report = Report()
    scenes.replay_description(scene, delta, report)
    return _most(report, release)


def _most(report: Report, release: str) -> float:
    return max(used for (name, _), used in report.used.items() if name == release)


def sampling(name: str, draws: int) -> float:
    trial = (mechanisms.SIMPLE | mechanisms.OBJECTIVE | fits.FITS)[name]()
    return bound.audit(trial, draws, _ERROR).bound / trial.epsilon


def density(loss: str, delta: float, jacobian_share: float, people: bool = False) -> float:
    return densities.objective_loss(densities.LOSSES[loss], 1.0, delta, jacobian_share, people)


def _at(release: str, scene: str, model: str = "ols", delta: float = 0.0) -> partial:
    return partial(replay, model, scene, delta, release)


_ANYWHERE = partial(replay, "ols", "alone")

FAULTS = {
    "a person's rows are counted as if one": Fault(
        "[census.rows]), most_rows,", "[census.rows]), 1,", _at("data checks", "people")
    ),
    "faults are counted by row, not by person": Fault(
        "faults.sum(1, np.int64)", "faults @ records.sizes", _at("data checks", "people")
    ),
    "all of a person's rows are located": Fault(
        "first[records.weight[first] > 0]",
        "np.flatnonzero(records.weight)",
        _at("locating", "people"),
    ),
    "a quantile's rate lacks its half": Fault(
        "high[:, None], Fraction(epsilon) / 2",
        "high[:, None], Fraction(epsilon)",
        _at("locating", "plain"),
    ),
    "a unit is taken to alter one gap, not two": Fault(
        "gaps / width, 2, grant", "gaps / width, 1, grant", _at("locating", "plain")
    ),
    "gaps are taken in the table's order": Fault(
        "[self._order]", "", partial(order.dependence, "fit", 15)
    ),
    "levels are tallied by row": Fault(
        "rows.per_unit(np.abs(slope) * row_norms(rows, norm))",
        "np.abs(slope) * row_norms(rows, norm)",
        _at("pilots", "people"),
    ),
    "shares are not clipped": Fault(
        "np.clip(shares, 0, 1)", "shares.clip(0, 9)", _at("cap", "plain")
    ),
    "a Gram matrix lacks its √2": Fault("math.sqrt(2) * trace", "trace", _at("whitening", "plain")),
    "a Gram matrix's units are not shortened": Fault(
        "np.maximum(load / MARGIN, 1)",
        "1 + 0 * load",
        _at("bread", "people", "poisson", scenes.DELTA),
    ),
    "cell sums allow for adding, not replacing": Fault(
        "2 * most_sum", "most_sum", _at("bread", "wide")
    ),
    "cell counts do the same": Fault("2 * most_count", "most_count", _at("bread", "absorbed")),
    "so does b": Fault(
        "return 2 / (cost if", "return 1 / (cost if", partial(density, "squares", 0, 0.02)
    ),
    "Gaussian b is priced as added noise": Fault(
        "renyi.afforded(renyi.objective_cost, cost, order)",
        "math.sqrt(2 * cost / order)",
        _at("estimate", "alone", delta=scenes.DELTA),
    ),
    "the Jacobian is not paid for": Fault(
        "grant.cost - jacobian - output", "grant.cost - output", _at("estimate", "alone")
    ),
    "slopes are not clipped": Fault(
        "high = cap / lengths", "high = 1e3 * cap / lengths", partial(sampling, "ols", 120)
    ),
    "they are clipped a tenth too high": Fault(
        "high = cap / lengths", "high = 1.1 * cap / lengths", _at("estimate", "plain")
    ),
    "cells are left out of a row's norm": Fault(
        "if norm.gaussian or not norm.cells else", "if True else", _at("estimate", "absorbed")
    ),
    "a person's pull at the centre is free": Fault(
        "slack -= size / excess", "pass", _at("estimate", "people")
    ),
    "leverage is not weighted down": Fault(
        "np.maximum(load, 1)", "1 + 0 * load", partial(density, "squares", 0, 0.4)
    ),
    "a count's curvature has no window": Fault(
        "return -np.inf, np.minimum(np.log(room), _LARGEST_EXPONENT)",
        "return None",
        partial(density, "Poisson", 0, 0.4),
    ),
    "the solver stops early": Fault(
        "if point.size <= goal:", "if point.size <= 1e6 * goal:", _at("pilots", "plain", "logit")
    ),
    "half of the output noise": Fault(
        "return 2 * self.tolerance /",
        "return self.tolerance /",
        partial(sampling, "output noise", 3000),
    ),
    "the meat's gradients are not shortened": Fault(
        "block[:size] / np.maximum(excess, 1)", "block[:size]", _at("meat", "plain")
    ),
    "BLB's subsets share a statistic": Fault(
        "meat_squares / meat**2", "meat_squares.mean(0) / meat**2", _at("intervals", "plain")
    ),
    "R² tallies rows, not people": Fault(
        "r.per_unit(r.weight * v**2)", "r.weight * v**2", _at("R squared", "people")
    ),
    "margins' units are not shortened": Fault(
        "_shortened(vectors, cap)", "vectors", _at("margins", "margins", "poisson")
    ),
    "a histogram's people are not scaled down": Fault(
        "whole_parts(records.weight, owners, self.cap)",
        "whole_parts(records.weight, np.arange(len(owners)), self.cap)",
        partial(description, "weighted people", 0.0, "histogram"),
    ),
    "a Gaussian histogram lacks its √2": Fault(
        "variance = 2 * PARTS**2",
        "variance = PARTS**2",
        partial(description, "rows", scenes.DELTA, "histogram"),
    ),
    "the exact count of rows is used": Fault(
        "float(noisy_integers(np.array([census.units]), 1, grant)[0])",
        "0 * noisy_integers(np.array([census.units]), 1, grant)[0] + census.units",
        partial(replay, "ols", "plain"),
    ),
    "a warning rests on an exact count": Fault(
        "return tuple(texts)",
        "return tuple(texts) + ('Rows are missing.',) * bool(counts.any())",
        partial(sampling, "a lost row", 60),
    ),
    "a charge by an unknown mechanism": Fault(
        "n, counts = max(n, 1),",
        "grant.accountant.grant('new', 1e-9).spend('Laplace'); n, counts = max(n, 1),",
        _ANYWHERE,
    ),
    "a release on an account of its own": Fault(
        "counts[~routine]]), grant)",
        "counts[~routine]]), type(grant.accountant)(1).grant('aside', 1))",
        _ANYWHERE,
    ),
    "the conversion to (ε, δ) is not paid for": Fault(
        "epsilon - renyi.conversion(self.order, accounted)",
        "epsilon",
        partial(replay, "ols", "alone", scenes.DELTA),
    ),
    "the integer samplers give half their noise": Fault(
        "float(1 / rate)", "float(0.5 / rate)", partial(sampling, "share total", 1000)
    ),
    "so do the vector samplers": Fault(
        "return length * direction",
        "return length / 2 * direction",
        partial(sampling, "objective", 1000),
    ),
    "a level's search uses twice its ε": Fault(
        "sensitivity=_PRECISION, m",
        "sensitivity=_PRECISION // 2, m",
        partial(sampling, "level", 4000),
    ),
}
