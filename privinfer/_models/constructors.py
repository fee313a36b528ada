"""The functions that make models."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from privinfer._arguments import number
from privinfer._errors import ArgumentError
from privinfer._estimators import families
from privinfer._estimators.custom import CustomFamily, Loss
from privinfer._models.model import Model

Bounds = Mapping[str, Sequence[float]] | None
Levels = Mapping[str, Sequence[Any]] | None


def ols(
    formula: str,
    data: Any,
    *,
    bounds: Bounds = None,
    levels: Levels = None,
    cap_residuals: bool = True,
) -> Model:
    """Least squares.

    Parameters
    ----------
    formula : str
        In patsy's spelling or R's, such as ``"log(wage) ~ age + I(age^2) + sex"``.
    data : DataFrame
        pandas, Polars, Arrow, Dask or rpy2, with one row for each person.
    bounds : dict
        ``(low, high)`` for each numeric column, from public knowledge. Values are clipped to it.
    levels : dict
        The levels of each factor, from public knowledge. The first is the reference.
    cap_residuals : bool
        Look privately for a size that next to no residual exceeds, and scale the noise to that.
        With False it is scaled to the response's whole range, which is safer if a handful of
        far outliers matter to the answer.
    """
    if not isinstance(cap_residuals, bool):
        raise ArgumentError("cap_residuals must be True or False.")
    family = partial(families.LeastSquaresFamily, cap_residuals=cap_residuals)
    return Model(formula, data, bounds, levels, family)


def logit(formula: str, data: Any, *, bounds: Bounds = None, levels: Levels = None) -> Model:
    """Logistic regression. The arguments are as for `ols`.

    The response is 0/1, boolean, a comparison, or has two declared levels: the second is the event.
    """
    return Model(formula, data, bounds, levels, families.LogitFamily, binary=True)


def probit(formula: str, data: Any, *, bounds: Bounds = None, levels: Levels = None) -> Model:
    """Probit regression, with a bound on the pull of very unlikely rows. See `logit`."""
    return Model(formula, data, bounds, levels, families.ProbitFamily, binary=True)


def poisson(formula: str, data: Any, *, bounds: Bounds = None, levels: Levels = None) -> Model:
    """Poisson regression of counts clipped to their bounds. The arguments are as for `ols`.

    Write an exposure into the formula, as in ``"visits ~ age + offset(log(years))"``.
    """
    return Model(formula, data, bounds, levels, families.PoissonFamily)


def rlm(
    formula: str,
    data: Any,
    *,
    bounds: Bounds = None,
    levels: Levels = None,
    threshold: float | None = None,
) -> Model:
    """Huber's robust regression. The other arguments are as for `ols`.

    Parameters
    ----------
    threshold : float, optional
        The residual, in the response's units, beyond which the loss is linear. By default it is
        1.345 times a private estimate of the residuals' scale.
    """
    if threshold is not None:
        threshold = number("threshold", threshold, 0, math.inf, 1.5)
    return Model(formula, data, bounds, levels, partial(families.RobustFamily, threshold=threshold))


def quantreg(
    formula: str, data: Any, *, bounds: Bounds = None, levels: Levels = None, q: float = 0.5
) -> Model:
    """Smoothed quantile regression, for a continuous response. See `ols` for the other arguments.

    Parameters
    ----------
    q : float
        The quantile, between 0 and 1.
    """
    family = partial(families.QuantileFamily, q=number("q", q, 1e-6, 1 - 1e-6, 0.5))
    return Model(formula, data, bounds, levels, family)


def m_estimator(
    formula: str, data: Any, *, bounds: Bounds = None, levels: Levels = None, loss: Loss
) -> Model:
    """The minimiser of your own convex `Loss`. The other arguments are as for `ols`."""
    return Model(formula, data, bounds, levels, partial(CustomFamily, loss=loss))


def glm(
    formula: str, data: Any, *, bounds: Bounds = None, levels: Levels = None, family: Any = None
) -> Model:
    """A generalised linear model. The other arguments are as for `ols`.

    Parameters
    ----------
    family : statsmodels family, optional
        ``Gaussian()`` (the default), ``Binomial()`` with the logit or probit link, or
        ``Poisson()``. They give `ols`, `logit`, `probit` and `poisson`.
    """
    from statsmodels.genmod.families import Binomial, Gaussian, Poisson, links

    listed = {
        (Gaussian, links.Identity): ols,
        (Binomial, links.Logit): logit,
        (Binomial, links.Probit): probit,
        (Poisson, links.Log): poisson,
    }
    if family is None or family in (Gaussian, Binomial, Poisson):
        family = (family or Gaussian)()
    make = listed.get((type(family), type(getattr(family, "link", None))))
    if make is None:
        raise ArgumentError(
            "family must be statsmodels' Gaussian(), Binomial(), Binomial(links.Probit()) or "
            "Poisson(): privacy needs a convex loss with known bounds. For another loss, "
            "use m_estimator."
        )
    return make(formula, data, bounds=bounds, levels=levels)
