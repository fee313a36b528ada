"""Encoding rows, counting what was wrong with them, and reading new rows for prediction."""

import subprocess
import sys
from collections import Counter

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from scipy import special

from privinfer._data.frames import Frame
from privinfer._design import Design
from privinfer._errors import ArgumentError, DeclarationError, FormulaError


def counted(design, data):
    totals = Counter()
    for check, count in zip(design.checks, design.encode(data).counts, strict=True):
        totals[check.column, check.kind] += count
    return dict(+totals)


@pytest.mark.parametrize("ends", [(0, 100), (-5, 0)])
def test_numbers_are_clipped_to_both_ends(build, ends):
    design = build("x ~ z", bounds={"x": ends, "z": ends})
    wild = [np.inf, -np.inf, 1e308, -1e308, *ends]
    encoded = design.encode({"x": wild, "z": wild})
    assert encoded.x[1].tolist() == encoded.y.tolist() == [*ends[::-1], *ends[::-1], *ends]
    assert design.response_range == ends
    assert counted(design, {"x": wild, "z": wild}) == {("x", "clipped"): 4, ("z", "clipped"): 4}


@pytest.mark.parametrize("bad", [np.nan, None, pd.NA, "1,5", "$1,200", [1]])
@pytest.mark.parametrize("name", ["y", "x", "region", "t"])
def test_one_bad_value_changes_only_its_own_row(build, frame, name, bad):
    design = build("log(y) ~ bs(x, knots=[0]) * region + offset(log(t))")
    column = frame[name].to_numpy(object, copy=True)
    column[7] = bad
    data = {**frame, name: column}
    clean, dirty = design.encode(frame), design.encode(data)
    assert np.flatnonzero(~dirty.usable).tolist() == [7]
    assert not dirty.x[:, 7].any()
    assert (dirty.y[7], dirty.offset[7]) == (design.response_range[0], design.offset_range[0])
    for before, after in zip(clean[:3], dirty[:3], strict=True):
        assert_array_equal(np.delete(before, 7, -1), np.delete(after, 7, -1))
    assert counted(design, data) == {(name, "unusable"): 1}


def test_a_row_adds_at_most_one_to_each_count(build):
    design = build("y ~ x + I(x**2) + sex + x:sex")
    counts = design.encode({"y": [99], "x": ["?"], "sex": [0]}).counts
    assert [check.column for check in design.checks] == [*"yyyyxxxx", "sex", "sex"]
    assert counts.tolist() == [0, 0, 0, 1, 0, 1, 0, 0, 0, 1]
    assert "not parsed" in design.checks[5].cause


@pytest.mark.parametrize(
    "formula", ["y ~ {}", "y ~ {}:region", "{} ~ x", "y ~ x + offset({})", "y ~ bs({})"]
)
def test_a_term_that_is_not_finite_between_sample_points(build, formula):
    design = build(formula.format("log(abs(z - floor(z) - 0.25) + (z < 50.1 | z > 50.4))"))
    data = {"y": [1, 1], "x": [0, 0], "region": ["East"] * 2, "z": [50.25, 3]}
    encoded = design.encode(data)
    assert encoded.usable.tolist() == [False, True]
    assert np.isfinite(encoded.x).all() and np.isfinite(encoded.y).all()
    assert counted(design, data) == {("(formula)", "unusable"): 1}


def test_a_guarded_transform_is_finite(build):
    encoded = build("y ~ where(x > 0, log(x), 0)").encode({"y": [1, 1, 1], "x": [-1, 0, np.e]})
    assert encoded.usable.all() and encoded.x[1].tolist() == [0, 0, 1]


def test_the_response_is_clipped_to_its_public_range(build):
    design = build("I(z %% 7) ~ x")
    low, high = design.response_range
    y = design.encode({"z": [np.nextafter(7, 0), 7], "x": [0, 0]}).y
    assert y.tolist() == [high, low] and low == 0 and 6.99 < high < np.nextafter(7, 0)


@pytest.mark.parametrize(
    ("left", "declared", "values", "event"),
    [
        ("w", {}, [0, 1, 2], "1"),
        ("w", {}, [False, "True", None], "1"),
        ("w", {"bounds": {"w": (0, 1)}}, [0.0, 1.0, 2], "1"),
        ("w", {"levels": {"w": ["yes", "no"]}}, ["Yes", "no", "maybe"], "no"),
        ("w", {"levels": {"w": [1, 2]}}, [1, 2, 0], "2"),
        ("w", {"levels": {"w": [True, False]}}, [False, True, None], "True"),
        ("I(w > 3)", {"bounds": {"w": (0, 9)}}, [3, 99, None], "True"),
        ("(w == 'b')", {"levels": {"w": ["a", "b", "c"]}}, ["c", "b", "d"], "True"),
        ("ifelse(w > 3, 1, 0)", {"bounds": {"w": (0, 9)}}, [3, 4, None], "1"),
    ],
)
def test_binary_responses(build, left, declared, values, event):
    design = build(f"{left} ~ 1", **declared, columns=() if declared else ["w"], binary=True)
    encoded = design.encode({"w": values})
    assert (design.event, design.response_range) == (event, (0, 1))
    assert (encoded.y.tolist(), encoded.usable.tolist()) == ([0, 1, 0], [True, True, False])


def test_responses_that_are_not_binary(build):
    for left in ("y", "I(z / 99)"):
        with pytest.raises(FormulaError, match="0 or 1"):
            build(f"{left} ~ x", binary=True)
    with pytest.raises(DeclarationError, match="'w'"):
        build("w ~ x", columns=["w"])
    assert (build("y ~ x").event, build("sex ~ x").event) == (None, "male")


@pytest.mark.parametrize(
    "convert",
    [
        lambda frame: frame.set_axis([5] * len(frame)),
        lambda frame: frame.convert_dtypes(),
        lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
        lambda frame: frame.astype(object),
        lambda frame: frame.astype(str),
        lambda frame: frame.astype("category"),
        lambda frame: frame.to_dict("list"),
        lambda frame: dict(frame.set_axis(frame.index[::-1])),
        lambda frame: frame.to_records(),
        pa.table,
        pa.RecordBatch.from_pandas,
        pl.from_pandas,
    ],
)
def test_any_table_in_any_chunks_gives_the_same_rows(build, frame, convert):
    design = build("y ~ x * region + grade + flag")
    table = Frame(convert(frame))
    pieces = [design.encode(chunk).x for chunk in table.chunks(design.variables, 128)]
    assert len(table) == len(frame) and set(frame.columns) <= set(table.columns)
    assert [piece.shape[1] for piece in pieces] == [128, 128, 44]
    assert_array_equal(np.hstack(pieces), design.encode(frame).x)


def test_chunks_are_views_and_the_data_is_not_changed(build):
    data = {"y": np.array([99.0, np.nan]), "sex": pd.Categorical([None, "male"])}
    (chunk,) = Frame(data).chunks(["y", "sex"], 2)
    build("y ~ sex").encode(chunk)
    assert np.shares_memory(chunk["y"], data["y"])
    assert_array_equal(data["y"], [99, np.nan])
    assert data["sex"].codes.tolist() == [-1, 0]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (None, "must be a pandas"),
        ("survey.csv", "not a str"),
        (np.zeros((3, 2)), "must be a pandas"),
        (pl.LazyFrame({"x": [1]}), "collect"),
        (pd.DataFrame({"x": []}), "no rows"),
        ({}, "no rows"),
        ({"x": [1, 2], "y": [1]}, "same number of rows"),
        ({"x": np.zeros((2, 2))}, "one-dimensional"),
        ({"x": "ab"}, "one value for each row"),
    ],
)
def test_bad_tables(data, message):
    with pytest.raises(ArgumentError, match=message):
        Frame(data)


def test_an_empty_partition_is_encoded(build, frame):
    design = build("y ~ log(t) + sex * region + bs(x)")
    assert not list(Frame(frame[:0], allow_empty=True).chunks(design.variables, 10))
    assert design.encode(frame[:0]).x.shape == (len(design.terms), 0)


def test_a_repeated_column_name_matters_only_if_it_is_used(build):
    assert build("y ~ x", columns=["z"]).variables == ("y", "x")
    with pytest.raises(ArgumentError, match="more than one column named 'x'"):
        build("y ~ x", columns=["x"])


def test_polars_and_arrow_need_not_be_installed():
    script = """
import sys
sys.modules.update(polars=None, pyarrow=None)
import pandas as pd
from privinfer._design import Design
design = Design("y ~ g", ["y", "g"], {"y": (0, 1)}, {"g": ["a", "b"]})
assert design.predictors(pd.DataFrame({"g": ["b", "a"]}))[0].tolist() == [[1, 1], [1, 0]]
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_predictors_keep_every_row_and_the_index(build):
    new = pd.DataFrame(
        {"x": [1, np.nan, 1, 99], "sex": ["male", "male", "other", "female"], "t": 1},
        index=["d", "a", "a", "b"],
    )
    x, offset, index = build("y ~ x + sex + offset(t)").predictors(new)
    assert_array_equal(x, [[1, 1, 1], [np.nan] * 3, [np.nan] * 3, [1, 0, 10]])
    assert_array_equal(offset, [1, np.nan, np.nan, 1])
    assert index.equals(new.index)


def test_predictors_of_other_shapes(build, frame):
    design = build("y ~ x + sex")
    assert design.predictors({"x": 2, "sex": "male"})[0].tolist() == [[1, 1, 2]]
    assert design.predictors({"x": [2, 3], "sex": "male"})[0].tolist() == [[1, 1, 2], [1, 1, 3]]
    assert_array_equal(design.predictors(frame.iloc[0])[0], design.predictors(frame[:1])[0])
    assert design.predictors(frame[:0])[0].shape == (0, 3)
    assert build("y ~ 1").predictors(frame[["x"]])[0].shape == (len(frame), 1)
    assert design.predictors({"x": np.ones(70_000), "sex": "male"})[0].min() == 1
    with pytest.raises(ArgumentError, match="no column named 'sex'"):
        design.predictors({"x": [1]})


def test_the_callers_error_settings_do_not_let_a_row_raise():
    design = Design("y ~ expit(800 * x)", ["y", "x"], {"y": (0, 1), "x": (-1, 1)}, None)
    with np.errstate(all="raise"), special.errstate(all="raise"):
        assert design.encode({"y": [0, 1], "x": [0.1, -1]}).usable.all()
