"""The public functions: arguments in, one released row out."""

import os
from collections.abc import Callable
from typing import Any

import numpy as np

from privinfer._arguments import number
from privinfer._budget import Budget
from privinfer._data.declarations import check_bounds
from privinfer._data.reading import quiet_arithmetic
from privinfer._errors import DeclarationError
from privinfer._inference import checks
from privinfer._location.column import Column
from privinfer._location.means import private_mean
from privinfer._location.medians import private_median
from privinfer._location.summary import Summary
from privinfer._privacy.accounting import Accountant
from privinfer._release import release
from privinfer._reports.results import Results
from privinfer._results.record import Record
from privinfer._typing import Array

_METHODS: dict[str, tuple[Callable[[Array, int, float, Accountant], Summary], str]] = {
    "mean": (private_mean, "sandwich"),
    "median": (private_median, "rank"),
}
_NARROWEST = (
    "the interval is the narrowest that the method can give, as happens when many rows share the "
    "median (or the bounds are vastly too wide). The standard error and z reflect that resolution, "
    "not sampling. Report the interval."
)


def mean(
    x: Any,
    *,
    bounds: tuple[float, float] | None = None,
    missing: Any = None,
    epsilon: float,
    alpha: float = 0.05,
    budget: Budget | None = None,
    file: str | os.PathLike[str] | None = None,
    seed: int | None = None,
) -> Results:
    """Release the mean of a column, with a standard error and an interval.

    The estimate is a sum over a count, both with Laplace noise. The standard error and the
    interval allow for that noise as well as for sampling.

    Parameters
    ----------
    x : Series, 1-D array or list
        One value for each person. Its length is public. Missing and unparseable values are left
        out, so the result is about the population whose values are present.
    bounds : (float, float)
        A public range, not read off the data. Values are clipped to it, and the noise grows in
        proportion to its length.
    missing : list, optional
        Codes that mean missing, such as ``[-9, 999]``, inside the bounds or outside.
    epsilon : float
        The whole cost: the estimate, its error, and a check for unusable or clipped values.
    alpha : float
        The interval has level 1 − α.
    budget : Budget, optional
        Charged ``epsilon`` before a value is read.
    file : path, optional
        Save the result here, and reload it for free when the same call is made again.
    seed : int, optional
        For tests and teaching. A seeded result is not private.

    Returns
    -------
    Results
        One row, labelled ``"mean"``.

    Examples
    --------
    >>> result = privinfer.mean(data["age"], bounds=(18, 90), epsilon=0.5)  # doctest: +SKIP
    """
    return _fit("mean", x, bounds, missing, epsilon, alpha, budget, file, seed)


def median(
    x: Any,
    *,
    bounds: tuple[float, float] | None = None,
    missing: Any = None,
    epsilon: float,
    alpha: float = 0.05,
    budget: Budget | None = None,
    file: str | os.PathLike[str] | None = None,
    seed: int | None = None,
) -> Results:
    """Release the median of a column, with a standard error and an interval.

    The estimate comes from the inverse sensitivity mechanism. The interval comes from a private
    sign test, and covers for every distribution and sample size, ties included. The standard
    error is its half-width over the normal quantile, and errs on the high side. When many
    rows share the median the interval can shrink almost to that value; the row is then flagged.

    Parameters
    ----------
    x, missing, epsilon, alpha, budget, file, seed
        As for `mean`.
    bounds : (float, float)
        A public range, not read off the data. Values are clipped to it. Generous bounds cost
        little.

    Returns
    -------
    Results
        One row, labelled ``"median"``.
    """
    return _fit("median", x, bounds, missing, epsilon, alpha, budget, file, seed)


def _fit(
    model: str,
    x: Any,
    bounds: tuple[float, float] | None,
    missing: Any,
    epsilon: float,
    alpha: float,
    budget: Budget | None,
    file: str | os.PathLike[str] | None,
    seed: int | None,
) -> Results:
    column, alpha = Column(x, "x", missing), number("alpha", alpha, 1e-12, 0.999, 0.05)
    name, n = column.name, len(column)
    if bounds is None:
        raise DeclarationError(
            f"The {model} needs a public range for {name!r}. Add bounds=(lowest, highest), "
            "from what you know without looking at the data."
        )
    low, high = check_bounds(name, bounds)
    middle, radius = low / 2 + high / 2, high / 2 - low / 2
    method, cov_type = _METHODS[model]

    @quiet_arithmetic()
    def compute(accountant: Accountant) -> Record:
        values, listed, counts = column.usable((low, high))
        grant = accountant.grant("data checks", checks.SHARE * accountant.epsilon)
        # The advice to call check_data() is for a model, and there is none here.
        texts = checks.data_warnings(listed, counts, n, grant)
        complaints = tuple(text.partition(" check_data()")[0] for text in texts)

        # The clip holds the sensitivity exactly, whatever the division rounds to.
        scaled = np.clip((values - middle) / radius, -1, 1)
        found = method(scaled, n, alpha, accountant)
        # Rounding on the way back must not take the interval off a value that many rows share.
        rounding = 4 * np.spacing(max(-low, high))
        std_error = np.array([radius * found.std_error + rounding])
        return Record(
            model=model,
            link="identity",
            response=name,
            event=None,
            design=None,
            nobs=n,
            epsilon=accountant.epsilon,
            delta=0.0,
            alpha=alpha,
            seeded=seed is not None,
            cov_type=cov_type,
            terms=(model,),
            estimate=np.clip([middle + radius * found.estimate], low, high),
            std_error=std_error,
            half_width=np.array([radius * found.half_width + rounding]),
            releases=tuple(accountant.releases),
            covariance=np.square(std_error)[None],
            flags={model: _NARROWEST} if found.narrowest else {},
            warnings=_cautions(found),
            settings={"lower_bound": low, "upper_bound": high},
            data_warnings=complaints,
        )

    request = {"model": model, "column": name, "bounds": [low, high], "n": n, "alpha": alpha}
    return release(
        compute,
        request=request | ({"missing": column.missing} if column.missing else {}),
        label=f"{model} of {name}",
        epsilon=epsilon,
        delta=0.0,
        seed=seed,
        budget=budget,
        file=file,
    )


def _cautions(found: Summary) -> tuple[str, ...]:
    if found.half_width < 1 + abs(found.estimate):
        return ()
    return (
        "The interval holds the whole declared range, so the estimate says next to nothing. "
        "It needs more usable rows or a larger epsilon.",
    )
