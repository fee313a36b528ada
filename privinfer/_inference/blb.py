"""Standard errors by a private bag of little bootstraps, and a covariance that agrees with them.

Each unit draws its subset on its own, so the order of the rows has no bearing on any subset.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from privinfer._design.rows import Rows
from privinfer._inference.sandwich import Errors
from privinfer._privacy.accounting import Accountant, Grant
from privinfer._privacy.medians import private_medians, rows_needed
from privinfer._typing import Array, IntArray

_RANGE = 1.2  # of a subset's log standard error, either side of the sandwich's
_SMOOTHING = 0.02
_FAILURE = 1e-3
# A subset's sum of skewed terms is usually below its mean, by about this many times its squared
# relative error, which the subset itself understates.
_SKEW = 0.9
_EXPLAINED = 2.0
_POOLING = 0.05  # rows whose errors are correlated within about this of 1 share their medians


def smoothing(epsilon: float) -> float:
    return _SMOOTHING / min(max(epsilon / 25, 1), 10)


def subsets_needed(targets: int, epsilon: float) -> int:
    return rows_needed(targets * math.log(_RANGE / smoothing(epsilon)), epsilon, _FAILURE)


def deal(sample: Sequence[Rows], count: int, accountant: Accountant) -> list[IntArray]:
    return [accountant.tickets(rows.units) % count for rows in sample]


def subset_errors(
    sample: Sequence[Rows],
    derivatives: Sequence[tuple[Array, Array]],
    labels: Sequence[IntArray],
    count: int,
    rate: float,
    targets: Array,
    errors: Errors,
) -> Array:
    """The log of each subset's standard error of each target. They are not private.

    Resampling a subset up to the full size gives, to first order, the sandwich of its own meat and
    bread. A few dozen units cannot invert a bread, so the released one is corrected by the
    subset's departure from it. ``derivatives`` has each unit's gradient and each row's curvature.
    """
    influence = targets @ errors.inverse
    weighted = influence @ (errors.sampling + errors.rest)
    variance = (weighted * influence).sum(axis=1)
    rest = (influence @ errors.rest * influence).sum(axis=1) / variance
    influence, weighted = (part / np.sqrt(variance)[:, None] for part in (influence, weighted))

    sums = np.zeros((count, 4 * len(targets)))
    for rows, (gradients, curvature), subset in zip(sample, derivatives, labels, strict=True):
        meat = np.square(influence @ gradients)
        bread = (influence @ rows.x) * (weighted @ errors.inverse @ rows.x)
        bread = rows.per_unit(bread * curvature)
        members = np.ones(rows.units), subset, np.arange(rows.units + 1)
        parts = np.vstack([meat, meat**2, bread, bread**2]).T
        sums += sparse.csc_array(members, shape=(count, rows.units)) @ parts
    meat, meat_squares, bread, bread_squares = np.split(sums, 4, axis=1)
    skew = _SKEW * (1 - 1 / count)  # the median of one value has no bias
    meat *= 1 + skew * np.nan_to_num(meat_squares / meat**2)
    bread *= 1 + skew / 2 * np.clip(bread_squares / bread**2, 0, 1)
    scale = count / rate
    return np.log(variance * (scale * meat + rest)) / 2 - np.log(scale * bread)


def little_bootstraps(
    logs: Array, targets: Array, covariance: Array, doubt: float, grant: Grant
) -> Array:
    """Release the medians of the subsets' ``logs``, and bend ``covariance`` to give them.

    Most subsets miss what few units carry. So a median may not fall below the standard error from
    ``covariance`` by more than its relative error, ``doubt``, can explain.

    Sensitivity: a subset's values are a function of its own units and of released values, so
    replacing a unit changes one row of the matrix given to ``private_medians``.
    Cost: ``grant.cost``.
    """
    values, vectors = np.linalg.eigh(covariance)
    root = vectors * np.sqrt(np.maximum(values, 0))
    directions = targets @ root
    sandwich = np.linalg.norm(directions, axis=1)
    ends, step = np.full(len(targets), _RANGE), smoothing(grant.selection_epsilon)
    medians = private_medians(logs - np.log(sandwich), -ends, ends, step, grant) + step / 2
    medians = np.maximum(medians, -_EXPLAINED * doubt)

    # The least change, in the covariance's own metric, that moves each variance by its median.
    # An intercept and the slope of a year are nearly one direction, and cannot move apart.
    directions /= sandwich[:, None]
    kernel = (directions @ directions.T) ** 2 + 1 + _POOLING * np.eye(len(targets))
    loads = np.linalg.solve(kernel, 2 * medians)
    values, vectors = np.linalg.eigh((directions.T * loads) @ directions)
    root = root @ vectors * np.exp((values + loads.sum()) / 2)
    return root @ root.T
