from functools import partial

import numpy as np
import pandas as pd
import pytest

import privinfer
from benchmarks.cases import LOG_COSH

BOUNDS = {"x": (0, 100), "y": (-10, 20), "count": (0, 15), "years": (0.5, 2)}
LEVELS = {"sex": ["female", "male"], "area": ["north", "south", "west"]}
MODELS = {
    "ols": partial(privinfer.ols, "y ~ x + sex"),
    "logit": partial(privinfer.logit, "event ~ x + sex"),
    "probit": partial(privinfer.probit, "event ~ x + sex"),
    "poisson": partial(privinfer.poisson, "count ~ x + sex + offset(log(years))"),
    "rlm": partial(privinfer.rlm, "y ~ x + sex"),
    "quantreg": partial(privinfer.quantreg, "y ~ x + sex"),
    "m_estimator": partial(privinfer.m_estimator, "y ~ x + sex", loss=LOG_COSH),
}


@pytest.fixture
def declared():
    return {"bounds": dict(BOUNDS), "levels": dict(LEVELS)}


@pytest.fixture(scope="session")
def records():
    def make(n=4000, seed=0):
        rng = np.random.default_rng(seed)
        x, male = rng.integers(0, 101, n).astype(float), rng.random(n) < 0.5
        years = rng.integers(2, 9, n) / 4
        return pd.DataFrame(
            {
                "x": x,
                "sex": np.where(male, "male", "female"),
                "area": rng.choice(LEVELS["area"], n),
                "years": years,
                "y": 2 + 0.05 * x + male + rng.normal(size=n),
                "event": (0.02 * x - 1 + 0.5 * male + rng.logistic(size=n) > 0).astype(int),
                "count": rng.poisson(years * np.exp(0.005 * x + 0.2 * male)),
            }
        )

    return make


@pytest.fixture(params=MODELS)
def build(request, declared):
    """Each kind of model in turn, as a function of the data."""
    return partial(MODELS[request.param], **declared)
