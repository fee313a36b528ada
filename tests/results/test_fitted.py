"""What real fits hand to the results layer."""

import pickle

import numpy as np
import pandas as pd
import pytest

import privinfer

BOUNDS = {"y": (0, 6), "x": (0, 1), "unused_salary": (0, 9)}
LEVELS = {"g": ["a", "b", "c"]}


def frame(n=6000, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.uniform(size=n)
    columns = {"y": rng.binomial(6, 0.2 + 0.4 * x), "x": x, "g": rng.choice(LEVELS["g"], n)}
    return pd.DataFrame(columns | {"unused_salary": 1.0, "unused_name": "Secret Person"})


def model(formula="y ~ x + g", data=None, family=privinfer.ols, **changes):
    data = frame() if data is None else data
    return family(formula, data, **{"bounds": BOUNDS, "levels": LEVELS} | changes)


@pytest.mark.filterwarnings("ignore::privinfer.InferenceWarning")
@pytest.mark.parametrize("cov_type", ["blb", "sandwich"])
@pytest.mark.parametrize("name", ["ols", "logit", "probit", "poisson", "rlm", "quantreg"])
def test_a_loaded_result_does_what_the_fresh_one_does(name, cov_type, tmp_path):
    formula = "I(y > 2) ~ x + g" if name in ("logit", "probit") else "y ~ x + g"
    fresh = model(formula, family=getattr(privinfer, name)).fit(
        8, cov_type=cov_type, contrasts={"b - c": "g[T.b] - g[T.c]"}, seed=1
    )
    fresh.save(tmp_path / "fit.json")
    loaded = privinfer.load(tmp_path / "fit.json")
    assert str(loaded.summary()) == str(fresh.summary())
    assert loaded.predict(frame(5)).equals(fresh.predict(frame(5)))
    assert loaded.t_test("g[T.b] = g[T.c]").pvalue == fresh.pvalues["b - c"]
    np.testing.assert_allclose(np.sqrt(np.diag(loaded.cov_params())), fresh.bse, rtol=1e-6)


def test_stored_bytes_hold_no_rows_unused_column_or_seed(tmp_path):
    sizes = []
    for n in (6000, 60000):
        res = model(data=frame(n)).fit(4, cov_type="blb", seed=918273645, file=tmp_path / str(n))
        res.predict(frame(100))
        stored = pickle.dumps(res), (tmp_path / str(n)).read_bytes()
        for secret in (b"unused", b"Secret", b"918273645", (918273645).to_bytes(4, "little")):
            assert not any(secret in content for content in stored)
        sizes.append([len(content) for content in stored])
    assert np.max(sizes) < 60000 / 8  # under one bit for each row of the larger table


@pytest.mark.parametrize(
    ("declared", "options", "named"),
    [
        ({"formula": "y ~ x"}, {}, "formula"),
        ({"family": privinfer.rlm}, {}, "model"),
        ({"bounds": BOUNDS | {"x": (0, 2)}}, {}, "bounds.x"),
        ({"levels": {"g": ["b", "a", "c"]}}, {}, "levels.g"),
        ({"data": frame(5999)}, {}, "n was 6000"),
        ({}, {"alpha": 0.1}, "alpha"),
        ({}, {"cov_type": "sandwich"}, "cov_type"),
        ({}, {"contrasts": {"twice": "2 * x"}}, "contrasts.twice"),
        ({}, {"resampling": "refit"}, "resampling"),
    ],
)
def test_fitting_once_notices_each_public_argument(declared, options, named, tmp_path):
    common = {"budget": privinfer.Budget(8), "file": tmp_path / "fit.json", "seed": 1}
    model().fit(4, **common)
    with pytest.raises(privinfer.StorageError, match=named):
        model(**declared).fit(4, **common, **options)
    assert common["budget"].spent == 4


def test_fitting_once_depends_on_no_row_and_no_unused_declaration(tmp_path):
    first = model().fit(4, file=tmp_path / "fit.json", seed=1)
    other = model(data=frame(seed=1), bounds=BOUNDS | {"unused_salary": (0, 1)})
    assert other.fit(4, file=tmp_path / "fit.json", seed=1).params.equals(first.params)
