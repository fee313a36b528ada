"""Data sets and options for replays, chosen to take a fit down each of its paths."""

from functools import partial

import numpy as np

import privinfer
from benchmarks.audit import replay
from benchmarks.audit.subjects import MODELS
from privinfer import blb

LEVELS = {"g": ["a", "b", "c"]}
FORMULAS = {
    "plain": "y ~ x + g",
    "interaction": "y ~ x * g + offset(v)",
    # The reference sample misses the peak, so only its weight keeps a row there in bounds.
    "peak": "y ~ I(1 / (1e-4 + (x/100 + v/5 + 0.24)**2 + (x/100 - v/5 - 0.98)**2))",
}
# The values that the first row takes, as (y, x, v, g).
_ROWS = [
    (1, 100, -5, "a"),
    (0, 0, 0, "b"),
    (1, 0, -5, "c"),
    (500, np.inf, -1e308, "c"),
    (-50, -1e9, 0, "a"),
    (1, 37, -3.05, "b"),
    (0, 37, -3.05, "b"),
    (np.nan, np.nan, np.nan, "other"),
]
# The number of rows, the kind of the other rows, and the arguments of `fit`.
SETTINGS = {
    "BLB": (600, "ordinary", {"epsilon": 8, "cov_type": "blb"}),
    "sandwich": (300, "ordinary", {"epsilon": 1, "cov_type": "sandwich"}),
    "δ > 0": (300, "ordinary", {"epsilon": 2, "delta": 1e-6}),
    "alone": (40, "unusable", {"epsilon": 0.5}),
    "residual cap": (6000, "ordinary", {"epsilon": 8}),
    "rare outcome": (1500, "rare", {"epsilon": 60}),
    "refit": (60, "ordinary", {"epsilon": 200, "cov_type": "blb", "resampling": "refit"}),
}


def _frame(n, kind, binary, seed):
    rng = np.random.default_rng(seed)
    x, v = rng.uniform(0, 100, n), rng.uniform(-5, 0, n)
    y = rng.random(n) < 0.2 + x / 200 if binary else abs(8 + x / 20 + rng.normal(0, 3.5, n))
    if kind == "rare":
        y = (np.arange(n) < 6) * (1 if binary else 100)
    elif kind == "unusable":
        y = np.full(n, np.nan)
    elif kind == "dirty":
        x, y = 3 * x - 100, np.where(rng.random(n) < 0.3, np.nan, y)
    return {"y": y.astype(float), "x": x, "v": v, "g": rng.choice(LEVELS["g"], n).astype(object)}


def _with_first(frame, row):
    changed = {name: column.copy() for name, column in frame.items()}
    for column, value in zip(changed.values(), row, strict=True):
        column[0] = value
    return changed


def replay_fit(model: str, formula: str, setting: str, report: replay.Report, seed: int = 0):
    n, kind, options = SETTINGS[setting]
    binary = model in ("logit", "probit")
    bounds = {"y": (0, 1 if binary else 100), "x": (0, 100), "v": (-5, 0)}

    def release(frame):
        made = MODELS[model](FORMULAS[formula], frame, bounds=bounds, levels=LEVELS)
        return made.fit(**options, seed=seed, progress=False)

    shared, stranger = _frame(n, kind, binary, seed), _frame(n, "dirty", binary, seed + 1)
    neighbours = [_with_first(shared, row) for row in _ROWS]
    replay.check(release, neighbours, stranger, options["epsilon"], options.get("delta", 0), report)


def _noisy_mean(rows, counts, rng):
    return counts @ rows / counts.sum(axis=1) + rng.laplace(scale=0.1, size=len(counts))


_BOOTSTRAP = {"plug_in": np.mean, "private": _noisy_mean, "subsets": 8, "vectorized": True}
FUNCTIONS = {
    "mean": partial(privinfer.mean, bounds=(-5, 0)),
    "median": partial(privinfer.median, bounds=(-5, 0)),
    "blb_var": partial(blb.blb_var, **_BOOTSTRAP, max_variance=100),
    "blb_quant": partial(blb.blb_quant, **_BOOTSTRAP),
    "private_median": partial(blb.private_median, bounds=(-5, 0)),
}


def replay_function(name: str, report: replay.Report, seed: int = 0):
    rng = np.random.default_rng(seed)
    shared, stranger = rng.uniform(-5, 0, 99), np.tile([np.nan, 7, -1, -1], 25)
    values = (-1e308, -5, -2.5, np.median(shared), 0, np.inf, np.nan)
    neighbours = [np.append(value, shared) for value in values]
    release = partial(FUNCTIONS[name], epsilon=2.0, seed=seed)
    replay.check(release, neighbours, stranger, 2.0, 0.0, report)
