"""Made-up rows that resemble the private ones, going by released values. No row is read here."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special

from privinfer._data.values import Levels
from privinfer._estimators.stages import Stages
from privinfer._estimators.start import Start
from privinfer._typing import Array

_ROWS, _ROUNDS = 4000, 3
_FREEDOM = 3  # of the t distribution that a number is first drawn from
_SLACK = 0.01  # a ridge on the tilt, since noisy moments may be those of no distribution
_HEAVY = 0.005  # the share of the information whose rows may have the greatest weight
_FEWEST = 100  # rows' worth that a tilt must leave


class Population(NamedTuple):
    values: dict[str, Any]
    offset: Array
    weight: Array  # adds up to 1


def make_population(
    stages: Stages, start: Start, bread: Array, information: Callable[[Array], Array]
) -> Population:
    """Draw each variable about its location, then tilt the rows to the moments in the bread.

    The bread weights a row by the ``information`` at its linear predictor.
    """
    design, generator = stages.setting.design, stages.accountant.generator()
    ranks, values = (np.arange(_ROWS) + 0.5) / _ROWS, {}
    for name in design.domain:
        declared: Any = design.domain[name]
        if isinstance(declared, Levels):
            values[name] = np.arange(_ROWS) % len(declared)
        elif name in design.numbers:
            centre, spread = start.locations[name]
            first, last = special.stdtr(_FREEDOM, (np.array(declared) - centre) / spread)
            drawn = centre + spread * special.stdtrit(_FREEDOM, first + (last - first) * ranks)
            values[name] = np.clip(drawn, *declared)
    offset = np.zeros(_ROWS)
    if design.offset_range is not None:
        offset = np.clip(start.offset + special.ndtri(ranks), *design.offset_range)

    weight = np.full(_ROWS, 1 / _ROWS)
    for _ in range(_ROUNDS):
        # Drawing each variable afresh from its tilted margin keeps the next weights even.
        kept = np.minimum(weight.cumsum().searchsorted(ranks), _ROWS - 1)
        values = {name: column[generator.permutation(kept)] for name, column in values.items()}
        offset = generator.permutation(offset)
        x, finite = design.matrix.fill(design.matrix.evaluate(values), _ROWS)
        x[:, ~finite] = 0
        logs = np.where(finite, 0.0, -1e4)
        if stages.setting.structure.constant is not None:
            base = np.log(information(stages.view.coefficients @ x + offset) + 1e-300)
            logs += _tilt(_departures(stages, bread, x), logs + np.nan_to_num(base))
        weight = special.softmax(logs)
    return Population(values, offset, weight)


def _departures(stages: Stages, bread: Array, x: Array) -> Array:
    """Each feature, and the predictor's squared deviation, less its released mean and scaled."""
    view, moments = stages.view, bread / bread[0, 0]
    z, size = view.features @ x - moments[0, :, None], np.abs(view.to_terms).max(axis=1)
    terms = np.nan_to_num(view.to_terms / size[:, None]), np.nan_to_num(view.coefficients / size)
    theta = np.linalg.lstsq(*terms, 1e-15)[0]
    variance = theta @ (moments - np.outer(moments[0], moments[0])) @ theta
    found = np.vstack([z / np.sqrt(np.diag(moments))[:, None], (theta @ z) ** 2 / variance - 1])
    return np.clip(np.nan_to_num(found), -1e6, 1e6)


def _tilt(departures: Array, logs: Array) -> Array:
    """What to add to these log weights, to change them least and make each mean about zero."""

    def dual(tilt: Array) -> tuple[float, Array]:
        tilted = logs + tilt @ departures
        value = special.logsumexp(tilted) + _SLACK * tilt @ tilt / 2
        return value, departures @ special.softmax(tilted) + _SLACK * tilt

    start, options = np.zeros(len(departures)), {"maxiter": 100}
    found = optimize.minimize(dual, start, jac=True, method="L-BFGS-B", options=options)
    tilt = np.nan_to_num(found.x @ departures)
    # The bread cannot see a row without information, so it must not make one heavy.
    weights = special.softmax(logs + tilt)
    tilt = np.minimum(tilt, np.quantile(tilt, 1 - _HEAVY, weights=weights, method="inverted_cdf"))
    while np.sum(special.softmax(tilt) ** 2) > 1 / _FEWEST:
        tilt /= 2
    return tilt
