"""Data sets and options for replays, chosen to take a fit down each of its paths."""

import itertools
from dataclasses import dataclass, field
from functools import partial

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd

import privinfer
from benchmarks.audit import replay
from benchmarks.audit.fits import MODELS, spending_delta
from benchmarks.audit.patching import replaced
from privinfer import blb
from privinfer._estimators import shares, solver

DELTA = 1e-6
LEVELS = {"g": ["a", "b", "c"], "state": list(range(9)), "year": list(range(8))}
_BOUNDS = {"x": (0, 1000), "v": (-5, 0), "w": (0, 500)}
_PANEL = {"unit": "id", "max_rows": 3}
_SUBSET = {"subset": "v < -1 | g == 'b'"}
_BLB = {"cov_type": "blb"}

_COLUMNS = "y", "x", "v", "w", "g", "state", "year"
_ROWS = [
    (1000, 1000, -5, 500, "a", 0, 0),
    (0, 1000, -5, 500, "a", 0, 0),
    (1000, 0, 0, 500, "b", 1, 1),
    (1e9, 40, -1e308, 1e9, "c", 2, 2),
    (0, 370, -3.05, 1e-300, "b", 3, 3),  # at the peak, which the reference sample misses
    (5, 40, -2.5, 2, "a", 4, 4),
    (0, -np.inf, 7, 500, "c", 8, 7),
    (np.nan, np.nan, np.nan, np.nan, "other", 99, 99),
    (6, 40, -2.5, 500, "b", 5, 5),  # heavy and central, so that the bounds on cells are what bind
    (6, 40, -2.5, 500, "b", 6, 6),
]
# Each lists a person's rows. Rows that are alike pull together; the first two pull apart.
_PEOPLE = [
    [0] * 3,
    [1] * 40,
    [2] * 3,
    [0, 1],
    [3, 4, 6, 7, 7],
    [5],
    [0, 2, 2, 6],
    [1, 3, 3],
    [7] * 9,
    [8] * 3,
    [9] * 4,
]


@dataclass(frozen=True)
class Scene:
    """The bounds are loose: x and y fill a twentieth of theirs, and the weights far less."""

    formula: str = "y ~ x + v + g"
    units: int = 1200
    epsilon: float = 4.0
    model: dict = field(default_factory=dict)
    fit: dict = field(default_factory=dict)
    others: str = "ordinary"
    rate: float = 1.0  # the sample's share, which would otherwise need 200,000 units to fall
    partitions: int = 0  # of a Dask frame
    newton: bool = True  # False makes Newton's method miss every time


SCENES = {
    "plain": Scene(fit=_BLB),
    "offset": Scene("y ~ x * g + offset(v)", fit={"cov_type": "sandwich"}),
    "peak": Scene("y ~ I(1 / (1e-6 + (x/1e3 + v/5 + 0.24)**2 + (x/1e3 - v/5 - 0.98)**2)) - 1"),
    "steep": Scene("y ~ I(exp(x / 5)) + v"),
    "wide": Scene("y ~ x + v + state"),
    "absorbed": Scene("y ~ x + v | state + year", fit=_BLB),
    "subset": Scene(model={**_SUBSET, "weights": "w"}, fit=_BLB),
    "uncapped": Scene(model={"cap_residuals": False}),
    "alone": Scene("y ~ x", 30, 0.5, others="unusable"),
    "far cluster": Scene("y ~ x", 1200, 16.0, others="cluster"),
    "ties": Scene("y ~ x + v", others="tied"),
    "sampled": Scene("y ~ x + state", fit=_BLB, rate=0.5),
    "Dask": Scene("y ~ x", rate=0.5, partitions=2),
    "missed": Scene("y ~ x", 60, newton=False),
    "refit": Scene("y ~ x", 200, 30.0, fit={**_BLB, "resampling": "refit", "alpha": 0.3}),
    "people": Scene(model=_PANEL, fit=_BLB),
    "weighted people": Scene("y ~ x + v | state + year", 600, model={**_PANEL, "weights": "w"}),
    "sampled people": Scene("y ~ x", 600, model={**_PANEL, "cap_residuals": False}, rate=0.5),
    "margins": Scene("y ~ x * g + I(v**2)", fit={"margins": True}),
    "people's margins": Scene(
        "y ~ x * v", 600, model={**_PANEL, "weights": "w"}, fit={"margins": True}
    ),
    "people in a subset": Scene(model={**_PANEL, **_SUBSET, "weights": "w"}, fit=_BLB),
    "within": Scene("y ~ x + v + year | id", 600, model=_PANEL, fit=_BLB),
    "weighted within": Scene(
        "y ~ x + offset(v) | id", 600, model={**_PANEL, "weights": "w", "subset": "g != 'c'"}
    ),
}


def models_for(scene: str, count: int = len(MODELS), turn: int = 0) -> list[str]:
    """At most ``count`` of the models that a scene admits. Each ``turn`` takes the next ones."""
    names = ["ols"] if "within" in scene else list(MODELS)
    return [names[(turn * count + i) % len(names)] for i in range(min(count, len(names)))]


def other_rows(scene: Scene, kind: str, binary: bool, units: int, seed: int) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    ids = np.repeat(np.arange(units), rng.integers(1, 5, units) if "unit" in scene.model else 1)
    n = len(ids)
    x, v, w = rng.normal(40, 10, n), rng.uniform(-5, 0, n), rng.uniform(1, 3, n)
    y = 1.0 * (rng.random(n) < x / 200 if binary else rng.poisson(2 + np.abs(x) / 10))
    if kind == "cluster":
        x[:40], y[:40] = 900, 1 if binary else 900
    elif kind == "tied":
        v[20:], y[60:] = -2.5, 0
    elif kind == "unusable":
        y[:] = np.nan
    elif kind == "dirty":
        x, y = 90 * x - 3000, np.where(rng.random(n) < 0.3, np.nan, y)
    factors = {name: rng.choice(levels, n) for name, levels in LEVELS.items()}
    return pd.DataFrame({"y": y, "x": x, "v": v, "w": w, **factors, "id": ids})


def tables(scene: Scene, binary: bool, seed: int) -> tuple[list[pd.DataFrame], pd.DataFrame]:
    """Neighbours, and a stranger. People's rows are shuffled, since their ids fix their order."""
    shared, neighbours = other_rows(scene, scene.others, binary, scene.units - 1, seed), []
    for number, rows in enumerate(_PEOPLE if "unit" in scene.model else np.c_[: len(_ROWS)]):
        last = pd.DataFrame([_ROWS[row] for row in rows], columns=_COLUMNS).assign(id=scene.units)
        table = pd.concat([shared, last.assign(y=np.sign(last.y)) if binary else last])
        neighbours.append(
            table.sample(frac=1, random_state=number) if "unit" in scene.model else table
        )
    return neighbours, other_rows(scene, "dirty", binary, scene.units, seed + 1)


def replay_fit(model: str, name: str, delta: float, report: replay.Report, seed: int = 0) -> None:
    scene, binary = SCENES[name], model in ("logit", "probit")
    bounds = _BOUNDS | ({} if binary else {"y": (0, 1000)})

    def release(table):
        if scene.partitions:
            table = dd.from_pandas(table.reset_index(drop=True), npartitions=scene.partitions)
        made = MODELS[model](scene.formula, table, bounds=bounds, levels=LEVELS, **scene.model)
        return made.fit(scene.epsilon, delta=delta, seed=seed, progress=False, **scene.fit)

    changes = {shares.sample_rate: lambda *_: scene.rate}
    changes |= {} if scene.newton else {solver.newton: lambda *_: None}
    with spending_delta(), replaced(changes), dask.config.set(scheduler="synchronous"):
        replay.check(release, *tables(scene, binary, seed), scene.epsilon, delta, report, seed)


DESCRIPTIONS = {
    "rows": {},
    "groups": {"by": "g", **_SUBSET},
    "weights": {"by": "g", "weights": "w"},
    "people": {"by": "g", **_PANEL},
    "weighted people": {"weights": "w", **_PANEL},
    "people in a subset": {"by": "g", "weights": "w", **_PANEL, **_SUBSET},
}


def replay_description(name: str, delta: float, report: replay.Report, seed: int = 0) -> None:
    scene = Scene(model=DESCRIPTIONS[name])

    def release(table):
        declared = {"bounds": _BOUNDS | {"y": (0, 1000)}, "levels": LEVELS, **scene.model}
        made = privinfer.describe(table, ["y", "x", "state"], **declared)
        return made.fit(scene.epsilon, delta=delta, seed=seed)

    with spending_delta():
        replay.check(release, *tables(scene, False, seed), scene.epsilon, delta, report, seed)


def _noisy_mean(rows, counts, rng):
    return counts @ rows / counts.sum(axis=1) + rng.laplace(scale=0.1, size=len(counts))


_BOOTSTRAP = {"plug_in": np.mean, "private": _noisy_mean, "subsets": 8, "vectorized": True}
FUNCTIONS = {
    "mean": partial(privinfer.mean, bounds=(-50, 0)),
    "median": partial(privinfer.median, bounds=(-50, 0)),
    "blb_var": partial(blb.blb_var, **_BOOTSTRAP, max_variance=100),
    "blb_quant": partial(blb.blb_quant, **_BOOTSTRAP),
    "above_threshold": lambda values, **options: blb.above_threshold(
        [values - 1, values, values + 1], -2, **options
    ),
    "private_median": partial(blb.private_median, bounds=(-50, 0)),
}


def replay_function(name: str, report: replay.Report, seed: int = 0) -> None:
    shared, stranger = np.random.default_rng(seed).uniform(-5, 0, 1999), [np.nan, 7, -1, -1] * 500
    values = -1e308, -50, -2.5, np.median(shared), 0, np.inf, np.nan
    release = partial(FUNCTIONS[name], epsilon=2.0, seed=seed)
    neighbours = [np.append(shared, value) for value in values]
    replay.check(release, neighbours, np.array(stranger), 2.0, 0.0, report, seed)


def everything(models: int):
    """The name of each replay, and a function of a report and a seed that runs it."""
    turns = itertools.count()
    for delta in (0.0, DELTA):
        for scene in SCENES:
            for model in models_for(scene, models, next(turns)):
                yield f"{model}, {scene}, δ = {delta:g}", partial(replay_fit, model, scene, delta)
        for name in DESCRIPTIONS:
            yield f"describe, {name}, δ = {delta:g}", partial(replay_description, name, delta)
    for name in FUNCTIONS:
        yield name, partial(replay_function, name)
