"""AboveThr and PrivMedian, on values that the user supplies."""

import contextlib
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from privinfer._arguments import check_epsilon, check_seed, number
from privinfer._budget import Budget
from privinfer._data.declarations import check_bounds
from privinfer._data.reading import quiet_arithmetic
from privinfer._data.values import read_numbers
from privinfer._errors import ArgumentError
from privinfer._location.variate import Variate
from privinfer._privacy.above_threshold import first_median_above
from privinfer._privacy.accounting import Accountant, Grant
from privinfer._privacy.medians import private_medians
from privinfer._release import check_budget
from privinfer._typing import Array


def above_threshold(
    values: Any,
    threshold: float,
    *,
    epsilon: float,
    budget: Budget | None = None,
    seed: int | None = None,
) -> int | None:
    """Find the first query whose noisy median reaches a threshold (the paper's AboveThr).

    Parameters
    ----------
    values : 2-D array
        A row for each query. One person may change at most one value in each row, as when
        the columns come from disjoint subsets. A missing value is below any threshold.
    threshold : float
        The public value to reach.
    epsilon : float
        The cost, whatever the number of queries.
    budget : Budget, optional
        Charged ``epsilon`` before a value is read.
    seed : int, optional
        For tests and teaching. A seeded result is not private.

    Returns
    -------
    int or None
        The position of that query, from 0, or None if there is none.
    """
    epsilon = check_epsilon(epsilon)
    try:
        # As a Fraction it would be compared with each cell in turn, and a NaN would warn.
        threshold = number("threshold", threshold, -math.inf, math.inf, 0.95)
    except ArgumentError:
        raise ArgumentError("threshold must be a finite number, such as threshold=0.95.") from None
    (_, size), read = _queries(values)
    grant = pay("blb.above_threshold", epsilon, budget, seed)
    with quiet_arithmetic():
        return first_median_above(size - (read() >= threshold).sum(axis=1), size, grant)


def _queries(values: Any) -> tuple[tuple[int, ...], Callable[[], Array]]:
    """The table's shape, which no cell can change, and a function that reads its numbers."""
    if isinstance(values, list | tuple):
        with contextlib.suppress(ArgumentError):
            rows = [Variate(row, "values") for row in values]
            if len({len(row) for row in rows}) == 1:
                return (len(rows), len(rows[0])), lambda: np.stack([row.read() for row in rows])
    else:
        table = values if isinstance(values, np.ndarray) else np.array(values, dtype=object)
        if table.ndim == 2 and table.size:
            return table.shape, lambda: read_numbers(table.reshape(-1)).reshape(table.shape)
    raise ArgumentError("values must be a 2-D array with a row for each query, and not empty.")


def private_median(
    values: Any,
    *,
    bounds: tuple[float, float],
    epsilon: float,
    smoothing: float | None = None,
    budget: Budget | None = None,
    seed: int | None = None,
) -> float:
    """Release a median by the inverse sensitivity mechanism (the paper's PrivMedian).

    For a median with an interval, use `privinfer.median`.

    Parameters
    ----------
    values : 1-D array
        One person may change at most one of them. Missing values are left out.
    bounds : (float, float)
        A public range, to which the values are clipped. The result lies within it.
    epsilon : float
        The cost.
    smoothing : float, optional
        The paper's ρ: points this near the median are as likely as the median itself. By
        default, one over the number of values.
    budget : Budget, optional
        Charged ``epsilon`` before a value is read.
    seed : int, optional
        For tests and teaching. A seeded result is not private.

    Returns
    -------
    float
    """
    epsilon = check_epsilon(epsilon)
    column = Variate(values, "values")
    lower, upper = np.array(check_bounds("values", bounds))[:, None]
    smoothing = check_smoothing(smoothing, len(column))
    grant = pay("blb.private_median", epsilon, budget, seed)
    with quiet_arithmetic():
        numbers = column.read()
        usable = numbers[~np.isnan(numbers), None]
        return float(private_medians(usable, lower, upper, smoothing, grant)[0])


def check_smoothing(smoothing: float | None, n: int) -> float:
    return 1 / n if smoothing is None else number("smoothing", smoothing, 1e-100, 1e100, 0.001)


def pay(label: str, epsilon: float, budget: Budget | None, seed: int | None) -> Grant:
    """Charge ``budget``, and grant all of ``epsilon`` to one mechanism."""
    seed = check_seed(seed)
    check_budget(budget)
    if budget is not None:
        budget._charge(epsilon, 0.0, label)
    return Accountant(epsilon, seed=seed).grant(label, epsilon)
