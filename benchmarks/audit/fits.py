"""Trials of the public functions, which see only what a reader of the result would."""

import warnings
from functools import partial

import numpy as np

import privinfer
from benchmarks.audit.bound import Trial
from benchmarks.audit.subjects import MODELS
from privinfer import blb

_ROWS = 900


def observe(function, *arguments, **options):
    """The result of a call, and the class and text of each warning that it gave."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = function(*arguments, **options)
    return result, [(type(w.message), str(w.message)) for w in caught]


def _table(function, seed, **options) -> dict[str, float]:
    result, caught = observe(function, seed=seed, **options)
    record, kinds = result._record, [kind for kind, _ in caught]
    return {
        "estimate": record.estimate[-1],
        "standard error": record.std_error[-1],
        "interval": record.half_width[-1],
        "interval over standard error": record.half_width[-1] / record.std_error[-1],
        "method": record.cov_type == "blb",
        "data warnings": kinds.count(privinfer.DataWarning),
        "inference warnings": kinds.count(privinfer.InferenceWarning),
        "flags": len(record.flags),
        "last charge": record.releases[-1].epsilon,
        "threshold or scale": record.settings.get("threshold", record.settings.get("scale", 0)),
    }


def _fits(models, epsilon, delta=0.0, **options) -> Trial:
    def draw(side, seed):
        return _table(models[side].fit, seed, epsilon=epsilon, delta=delta, **options)

    return Trial(epsilon, draw, delta)


def lone_row(model: str, **options) -> Trial:
    """Only one row has x ≠ 0, and x changes sign. An offset gives it the steepest slope.

    Its response is far above its bounds, except in a binary model, where that is unusable.
    The other rows have residuals, so that a private scale does not shrink the final fit to nothing.
    """
    bounds = {"y": (0, 1), "x": (-1, 1), "o": (-60, 0)}
    first = (np.arange(_ROWS) == 0).astype(float)
    y = first * (1 if model in ("logit", "probit") else 1000)
    frames = [{"y": y, "x": sign * first, "o": -20 - 40 * first} for sign in (1, -1)]
    models = [MODELS[model]("y ~ x - 1 + offset(o)", frame, bounds=bounds) for frame in frames]
    return _fits(models, **options)


def rare_outcome(cov_type: str) -> Trial:
    """An event goes missing, where the method check and a warning could each go either way."""
    frames = []
    for changed in (1.0, np.nan):
        y = np.zeros(1000)
        y[0], y[1:55], y[55:91] = changed, 1, np.nan
        frames.append({"y": y})
    return _fits([privinfer.logit("y ~ 1", frame) for frame in frames], 8.0, cov_type=cov_type)


def clipped_row() -> Trial:
    """The only value outside its bounds moves to the bound, which changes nothing but a count."""
    frames = [{"y": np.append(np.linspace(0, 1, 9), last)} for last in (1.0, 2.0)]
    return _fits([privinfer.ols("y ~ 1", frame, bounds={"y": (0, 1)}) for frame in frames], 1.0)


def location(function, others, epsilon: float) -> Trial:
    """One value goes from far below the bounds to far above them."""
    pair = [np.append(others, moved) for moved in (-1e6, 1e6)]

    def draw(side, seed):
        return _table(partial(function, pair[side]), seed, bounds=(0, 100), epsilon=epsilon)

    return Trial(epsilon, draw)


def bootstrap(function, field: str, usual: float, epsilon: float, **options) -> Trial:
    """An estimator whose error on a subset is set by that subset's most unusual row."""
    pair = [np.array([moved, usual, usual, usual]) for moved in (0.0, 1.0)]

    def private(rows, counts, rng):
        return np.full(len(counts), rows[np.abs(rows - usual).argmax()])

    def draw(side, seed):
        sizes = {"subsets": 2, "resamples": 20, "vectorized": True}
        run = partial(function, pair[side], lambda rows: 0, private, **sizes, **options)
        result, caught = observe(run, epsilon=epsilon, seed=seed)
        return {field: getattr(result, field), "warnings": len(caught)}

    return Trial(epsilon, draw)


FUNCTIONS = {
    "mean": partial(location, privinfer.mean, np.full(19, 50.0), 1.0),
    "median": partial(location, privinfer.median, [80.0], 4.0),
    "blb_var": partial(
        bootstrap, blb.blb_var, "variance", 0.95, 1.0, max_variance=4, smoothing=1e-3
    ),
    "blb_quant": partial(
        bootstrap, blb.blb_quant, "radius", 0.05, 2.0, radii=np.linspace(0.1, 0.9, 9)
    ),
}
_OPTIONS = {
    "BLB": {"epsilon": 6.0, "cov_type": "blb"},
    "sandwich": {"epsilon": 6.0, "cov_type": "sandwich"},
    "δ = 0.001": {"epsilon": 12.0, "delta": 1e-3},
}
FITS = {
    **{
        f"{model}, {label}": partial(lone_row, model, **options)
        for model in MODELS
        for label, options in _OPTIONS.items()
    },
    "rare outcome, auto": partial(rare_outcome, "auto"),
    "rare outcome, BLB": partial(rare_outcome, "blb"),
    "one clipped row": clipped_row,
    "poisson, ε = 1": partial(lone_row, "poisson", epsilon=1.0),
}
