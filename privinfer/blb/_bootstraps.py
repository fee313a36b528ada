"""BootVar, BLBvar and BLBquant."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from privinfer._arguments import check_alpha, check_choice, check_epsilon, check_seed, number
from privinfer._budget import Budget
from privinfer._errors import ArgumentError, InferenceWarning
from privinfer._privacy.medians import rows_needed
from privinfer._release import warn
from privinfer._typing import Array
from privinfer.blb._aggregates import release_radius, release_variance, second_moments
from privinfer.blb._mechanisms import check_smoothing, pay
from privinfer.blb._released import ConfidenceSet, Variance
from privinfer.blb._resampling import NORMS, Estimator, PlugIn, Private, subset_distances
from privinfer.blb._subsets import Layout, count_rows, resample_count, whole_number

_SMALL_SUBSET = 10
_TRY_IT = "or the estimator failed on most subsets: try it with boot_var on made-up rows."


def boot_var(
    data: Any,
    plug_in: PlugIn,
    private: Private,
    *,
    n: int | None = None,
    resamples: int | None = None,
    vectorized: bool = False,
    seed: int | None = None,
) -> float:
    """Bootstrap n times the mean squared error (the paper's BootVar). NOT PRIVATE.

    This is what `blb_var` computes on each subset. It hides no failure of the callables, so use
    it on made-up or public rows to test them and to choose ``max_variance``.

    Parameters
    ----------
    data, plug_in, private, vectorized
        As for `blb_var`.
    n : int, optional
        The size of each resample; by default, the number of rows in ``data``.
    resamples : int, optional
        By default √n · rows / ln n, kept between 100 and 10,000.
    seed : int, optional
        Makes the result repeatable.

    Returns
    -------
    float
    """
    estimator, rows = Estimator(plug_in, private, vectorized), count_rows(data)
    n = rows if n is None else whole_number("n", n, least=rows)
    resamples = resample_count(resamples, n, n // rows)
    errors = estimator.errors(data, n, resamples, np.random.default_rng(check_seed(seed)))
    return float(second_moments(NORMS["ball"](errors), n))


def blb_var(
    data: Any,
    plug_in: PlugIn,
    private: Private,
    *,
    epsilon: float,
    max_variance: float,
    smoothing: float | None = None,
    subsets: int | None = None,
    resamples: int | None = None,
    vectorized: bool = False,
    budget: Budget | None = None,
    seed: int | None = None,
    progress: bool | None = None,
) -> Variance:
    """Release the mean squared error of a private estimator (the paper's BLBvar).

    The call costs ``epsilon``. It does not release your estimate, whose cost is yours to add.

    Parameters
    ----------
    data : array, Series, DataFrame or list, or a tuple of these
        One row for each person. The number of rows, the columns and their types are public,
        so set each type yourself: one that is guessed from the values depends on every row.
    plug_in : callable
        ``plug_in(rows)`` gives the statistic without noise, as a number or a 1-D array.
        ``rows`` is a subset of ``data``, of the same type.
    private : callable
        ``private(rows, counts, rng)`` gives the private estimate on a data set of n rows in
        which row i occurs ``counts[i]`` times, with noise from the NumPy generator ``rng``.
        Privacy needs only that both callables depend on nothing but their arguments and public
        values, and keep or send nothing. If one raises, or returns NaN or the wrong shape, the
        error counts as infinite. What they print, warn or log is dropped.
    epsilon : float
        The cost of this call.
    max_variance : float
        A public upper bound on n times the mean squared error. With the default number of
        subsets it may be some thousands of times too large.
    smoothing : float, optional
        The paper's ρ, the resolution of that variance; by default 1/n. Keep it far below
        the variance.
    subsets : int, optional
        By default 10·ln(n)/ε, and at least 5.
    resamples : int, optional
        For each subset. By default n^1.5 / (subsets · ln n), kept between 100 and 10,000.
    vectorized : bool
        If true, ``counts`` has a row for each of several resamples, and ``private`` returns an
        estimate for each row.
    budget : Budget, optional
        Charged ``epsilon`` before a row is read.
    seed : int, optional
        For tests and teaching. A seeded result is not private.
    progress : bool, optional
        Whether to show a bar; by default, when the sizes promise a long run.

    Returns
    -------
    Variance
    """
    estimator, epsilon = Estimator(plug_in, private, vectorized), check_epsilon(epsilon)
    n = count_rows(data)
    max_variance = number("max_variance", max_variance, 1e-100, 1e100, 100)
    smoothing = check_smoothing(smoothing, n)
    if smoothing > max_variance / 10:
        raise ArgumentError(
            f"smoothing ({smoothing:g}) is too coarse for max_variance={max_variance:g}. Pass a "
            "smoothing far below the variance that you expect."
        )
    layout = _layout(n, epsilon, subsets, resamples, progress)
    # n·ρ stands for the variance's likely size, as it does in the paper's default ρ = 1/n.
    needed = rows_needed(math.log(max(max_variance / (n * smoothing), 1)), epsilon, 0.05)
    if layout.subsets < needed:
        _warn(
            f"With {layout.subsets} subsets, the result may well land anywhere up to "
            f"max_variance. Pass subsets={needed} or more, or a smaller max_variance."
        )

    grant = pay("blb.blb_var", epsilon, budget, seed)
    distances = subset_distances(data, estimator, layout, "ball", grant.accountant, progress)
    variance = release_variance(distances, n, max_variance, smoothing, grant)
    result = Variance(variance=variance, **_public(layout, epsilon, seed))
    if variance >= 0.99 * max_variance - 2 * smoothing:
        _warn(f"The variance is at the top of its range. Raise max_variance; {_TRY_IT}", result)
    return result


def blb_quant(
    data: Any,
    plug_in: PlugIn,
    private: Private,
    *,
    epsilon: float,
    alpha: float = 0.05,
    sets: str = "interval",
    radii: ArrayLike | None = None,
    subsets: int | None = None,
    resamples: int | None = None,
    vectorized: bool = False,
    budget: Budget | None = None,
    seed: int | None = None,
    progress: bool | None = None,
) -> ConfidenceSet:
    """Release a set that holds a private estimator's error (the paper's BLBquant).

    The call costs ``epsilon``. It does not release your estimate, whose cost is yours to add.

    Parameters
    ----------
    data, plug_in, private, epsilon, subsets, resamples, vectorized, budget, seed, progress
        As for `blb_var`.
    alpha : float
        The set is meant to hold the truth with probability 1 − α.
    sets : {"interval", "ball", "box"}
        An interval for a single number; for a vector, a Euclidean ball or a cube.
    radii : 1-D array, optional
        The public candidates for the radius, in the estimator's units, in increasing order. The
        default is the paper's, 1/n, 2/n, ..., 1, which suits data on a scale near 1. Each
        candidate that is too small is a chance to stop early, so do not make them much finer
        than you need: ``numpy.geomspace`` with steps of 2–5% suits any scale.

    Returns
    -------
    ConfidenceSet
    """
    estimator, epsilon = Estimator(plug_in, private, vectorized), check_epsilon(epsilon)
    alpha, sets = check_alpha(alpha), check_choice("sets", sets, list(NORMS))
    n = count_rows(data)
    candidates = np.arange(1, n + 1) / n if radii is None else _check_radii(radii)
    layout = _layout(n, epsilon, subsets, resamples, progress)
    if alpha * layout.resamples < 1:
        raise ArgumentError(
            f"{layout.resamples:,} resamples cannot resolve alpha={alpha:g}. Pass "
            f"resamples={5 / alpha:.0f} or more."
        )
    # Each radius that no subset finds large enough stops the search with about this chance.
    if math.exp(-epsilon * layout.subsets / 8) > 1 / min(len(candidates), n):
        _warn(
            f"With {layout.subsets} subsets, the search may well stop at a radius that is too "
            "small. Leave subsets out, or pass more."
        )

    grant = pay("blb.blb_quant", epsilon, budget, seed)
    distances = subset_distances(data, estimator, layout, sets, grant.accountant, progress)
    radius = release_radius(distances, candidates, alpha, grant)
    result = ConfidenceSet(radius=radius, sets=sets, alpha=alpha, **_public(layout, epsilon, seed))
    if math.isinf(radius):
        shape = " (a vector needs sets='ball' or 'box')" if sets == "interval" else ""
        _warn(f"No radius was large enough{shape}. Pass larger radii; {_TRY_IT}", result)
    return result


def _layout(
    n: int, epsilon: float, subsets: int | None, resamples: int | None, progress: bool | None
) -> Layout:
    if not isinstance(progress, bool | None):
        raise ArgumentError("progress must be True, False or None.")
    layout = Layout.choose(n, epsilon, subsets, resamples)
    if layout.subset_size < _SMALL_SUBSET:
        _warn(
            f"Each of the {layout.subsets:,} subsets has only {layout.subset_size} rows, so the "
            "error is likely to be understated. More rows or a larger epsilon would help."
        )
    return layout


def _check_radii(radii: ArrayLike) -> Array:
    try:
        values = np.array(radii, dtype=float)
    except (TypeError, ValueError, OverflowError):
        values = np.empty(0)
    usable = values.ndim == 1 and values.size and np.isfinite(values).all()
    if not (usable and values[0] > 0 and (np.diff(values) > 0).all()):
        raise ArgumentError(
            "radii must be positive, finite and increasing, such as "
            "radii=numpy.geomspace(0.01, 100, 300)."
        )
    return values


def _public(layout: Layout, epsilon: float, seed: int | None) -> dict[str, Any]:
    return {
        "epsilon": epsilon,
        "nobs": layout.n,
        "subsets": layout.subsets,
        "resamples": layout.resamples,
        "seeded": seed is not None,
    }


def _warn(text: str, result: object = None) -> None:
    """Warn at the user's line. If a filter makes it an error, what was paid for goes with it."""
    warning = InferenceWarning(text)
    if result is not None:
        warning.result = result  # type: ignore[attr-defined]
    warn(warning)
