"""The models and losses under audit, and access to the objective that a fit minimises."""

from functools import partial
from unittest import mock

import numpy as np

import privinfer
from privinfer._design import rows
from privinfer._design.sources import MemorySource
from privinfer._estimators import custom, losses, stages
from privinfer._privacy.norms import GroupNorm
from privinfer._privacy.objective import RowBounds


def _log_cosh(width: float) -> privinfer.Loss:
    return privinfer.Loss(lambda eta, y: np.tanh((eta - y) / width), 1, smoothness=1 / width)


# glm only chooses among the first four.
MODELS = {
    "ols": privinfer.ols,
    "logit": privinfer.logit,
    "probit": privinfer.probit,
    "poisson": privinfer.poisson,
    "rlm": privinfer.rlm,
    "quantreg": partial(privinfer.quantreg, q=0.7),
    "m_estimator": partial(privinfer.m_estimator, loss=_log_cosh(20)),
}

# Each takes responses of 0 and 1.
LOSSES = {
    "logistic": losses.Logistic(reach=40),
    "probit": losses.Probit(lipschitz=3, reach=40),
    "Poisson": losses.Poisson(largest=1, reach=40),
    "Huber": losses.Huber(lipschitz=0.5),
    "check, q = 0.5": losses.SmoothedCheck(q=0.5, bandwidth=0.1),
    "check, q = 0.9": losses.SmoothedCheck(q=0.9, bandwidth=0.1),
    "tabulated": custom.tabulate(_log_cosh(0.25), (0, 1), rows.Scaling()),
}


def cube(dimension: int) -> RowBounds:
    return RowBounds(np.eye(dimension), GroupNorm.maximum(dimension))


class GivenRows(MemorySource):
    """Rows that are already in the fitted basis, with the package's weights for `cube`."""

    def __init__(self, z, y, offset, usable=True) -> None:
        z = np.array(z, float, ndmin=2)
        self.n = z.shape[1]
        y, offset, usable = (np.broadcast_to(a, self.n) for a in (y, offset, usable))
        weight = rows.row_weights(cube(len(z)).norm(z), usable)
        self.rows = rows.Rows(z, y.astype(float), weight, offset.astype(float))


def objective_of(minimise, dimension: int):
    """The function from θ to the gradient and Hessian that ``minimise`` gives Newton, at b = 0."""
    with mock.patch.object(stages, "newton", lambda derivatives, *_: derivatives):
        return minimise(np.zeros(dimension))
