"""Rows that could break a fit, or leak through it."""

import multiprocessing
import pickle
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import privinfer


def table(result):
    return np.column_stack([result.params, result.bse, result.conf_int(), result.pvalues])


def assert_well_formed(result):
    """An interval may be unbounded, but then it is flagged and claims nothing."""
    assert np.isfinite(result.params).all() and not np.isnan(table(result)).any()
    assert (result.bse > 0).all()
    unbounded = np.isinf(result.bse)
    assert set(result.bse.index[unbounded]) <= set(result.flags)
    assert (result.pvalues[unbounded] == 1).all()


@pytest.mark.parametrize("value", [np.inf, -np.inf, np.nan, None, pd.NA, 1e308, "?", [1]])
def test_one_bad_value_passes_in_silence(build, records, value):
    data = records(1000).astype(object)
    for row, column in enumerate(data):
        data.at[row, column] = value
    assert np.isfinite(table(build(data).fit(2, seed=0))).all()


@pytest.mark.parametrize(
    ("epsilon", "cov_type"), [(0.001, "sandwich"), (1, "blb"), (8, "sandwich"), (1e6, "blb")]
)
@pytest.mark.parametrize(
    "spoil",
    [
        lambda d: d.assign(event=d.x > 50, y=d.x / 10, count=15 * (d.x > 50)),
        lambda d: d.assign(x=7, sex="male"),
        lambda d: d.assign(x=np.nan),
        lambda d: d[:1],
    ],
    ids=["separated", "constant", "unusable", "one row"],
)
def test_degenerate_rows_give_a_table(build, records, spoil, epsilon, cov_type):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", privinfer.PrivinferWarning)
        result = build(spoil(records(300))).fit(epsilon, cov_type=cov_type, seed=0)
    assert list(result.params.index) == ["Intercept", "sex[T.male]", "x"]
    assert_well_formed(result)


@pytest.mark.parametrize("n", [1, 7, 50])
@pytest.mark.parametrize(
    "options",
    [
        {"subset": "x > 99.5 & years < 0.6"},
        {"weights": "count", "cap_residuals": False},
        {"unit": "x", "max_rows": 30},
        {"unit": "area", "max_rows": 2, "weights": "years"},
    ],
    ids=["empty subset", "zero weights", "one-row units", "three units"],
)
def test_few_rows_give_a_table_under_any_option(build, records, options, n):
    with warnings.catch_warnings(action="ignore", category=privinfer.PrivinferWarning):
        result = build(records(n), **options).fit({1: 1e6, 7: 1, 50: 100}[n], delta=1e-6, seed=0)
    assert_well_formed(result)


@pytest.mark.parametrize(
    "convert",
    [
        lambda d: d.astype({"x": "float32", "sex": object, "event": bool}),
        lambda d: d.astype({"x": "Int64", "sex": "string", "event": "boolean"}),
        lambda d: d.astype({"x": str, "sex": pd.CategoricalDtype(["male", "other", "female"])}),
        lambda d: d.assign(sex=" " + d.sex.str.title() + " "),
        lambda d: d.to_dict("list"),
        pl.from_pandas,
        pa.Table.from_pandas,
    ],
)
def test_the_same_values_give_one_result(records, declared, convert):
    data = records(2000)
    plain, converted = (
        privinfer.logit("event ~ x + sex", rows, **declared).fit(8, seed=0)
        for rows in (data, convert(data))
    )
    np.testing.assert_array_equal(table(converted), table(plain))


def test_terms_follow_the_declared_levels_alone(records, declared):
    data = records().replace({"area": {"west": "secret place"}})
    with pytest.warns(privinfer.DataWarning, match="area.*none of the declared levels") as caught:
        result = privinfer.ols("y ~ area", data, **declared).fit(4, seed=0)
    assert list(result.params.index) == ["Intercept", "area[T.south]", "area[T.west]"]
    assert list(result.flags) == ["area[T.west]"]
    assert result.nobs == len(data)
    assert "secret" not in str(result.summary()) + str(caught[0].message)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda x: "$1,200", "x: about .* are not numbers"),
        (lambda x: 12 * x, r"x: about [89]\d% .* outside the bounds \(0, 100\)"),
    ],
)
def test_a_wrong_declaration_gets_a_warning(records, declared, spoil, message):
    data = records().assign(x=lambda d: spoil(d.x))
    with pytest.warns(privinfer.DataWarning, match=message) as caught:
        privinfer.logit("event ~ x + sex", data, **declared).fit(4, seed=0)
    assert len(caught) == 1


def test_check_data_is_exact_and_says_that_it_is_not_private(records, declared):
    data = records()
    data.loc[:2, "x"], data.loc[5:8, "y"] = np.nan, 99
    check = privinfer.ols("y ~ x", data, **declared).check_data()
    counts = check.table.set_index(["column", "kind"])["count"]
    assert counts[counts > 0].to_dict() == {("x", "unusable"): 3, ("y", "clipped"): 4}
    assert str(check).startswith("NOT PRIVATE")


def test_the_second_level_is_the_event(records):
    data, bounds = records(), {"x": (0, 100)}
    data["code"] = data.event + 1
    up, down = (
        privinfer.logit("code ~ x", data, bounds=bounds, levels={"code": order}).fit(1e4, seed=0)
        for order in ([1, 2], [2, 1])
    )
    assert up.params["x"] > 0
    np.testing.assert_allclose(down.params, -up.params, rtol=1e-3)
    assert " ".join(str(up.summary()).split()).count("Event: 2") == 1


def test_a_result_holds_no_row_and_no_seed(records, declared):
    seed, sizes = 987654321987, []
    for n in (500, 50_000):
        data = records(n).assign(unused_column="unused value")
        result = privinfer.ols("y ~ x", data, **declared).fit(1, cov_type="sandwich", seed=seed)
        saved = pickle.dumps(result)
        for secret in (b"unused", str(seed).encode(), seed.to_bytes(5, "little")):
            assert secret not in saved
        assert not any(value.tobytes() in saved for value in data.y.to_numpy()[:100])
        sizes.append(len(saved))
    assert sizes[1] < sizes[0] + 1000


def _slope(model):
    np.random.seed(0)  # noqa: NPY002
    return model.fit(1).params["x"]


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning", "ignore::privinfer.DataWarning")
def test_noise_ignores_global_seeds_and_differs_between_forks(records, declared):
    model = privinfer.logit("event ~ x", records(500), **declared)
    slopes = [_slope(model), _slope(model)]
    with multiprocessing.get_context("fork").Pool(2, maxtasksperchild=1) as pool:
        slopes += pool.map(_slope, [model] * 4, chunksize=1)
    assert len(set(slopes)) == 6


def test_strict_numpy_settings_do_not_make_a_row_raise(build, records):
    model = build(records(500).assign(y=1e-310, x=1e-310))
    with np.errstate(all="raise"):
        strict = model.fit(1, seed=0)
    assert_well_formed(strict)
    np.testing.assert_array_equal(table(strict), table(model.fit(1, seed=0)))


def test_a_model_keeps_the_rows_that_it_was_made_with(records, declared):
    data = records(500)
    model = privinfer.ols("y ~ x", data, **declared)
    before = model.fit(1, seed=0)
    data.loc[len(data)] = data.loc[0]
    del data["x"]
    assert model.fit(1, seed=0).params.equals(before.params)


def test_fitting_leaves_the_data_alone(build, records):
    data = records(500).assign(x=lambda d: d.x.where(d.index > 0, 500))
    before = data.copy(deep=True)
    build(data).fit(1, seed=0)
    pd.testing.assert_frame_equal(data, before)
