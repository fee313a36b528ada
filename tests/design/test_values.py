"""How a value is read depends on that value alone: not on its dtype, nor on its neighbours."""

import datetime
import io
from collections import UserString
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.csv
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from privinfer._data.declarations import check_levels
from privinfer._data.values import Levels, read_numbers
from privinfer._errors import DeclarationError

NAN, INF = np.nan, np.inf


def objects(values):
    return np.fromiter(values, object, len(values))


ODD_VALUES = [
    *[(value, 1) for value in (1, 1.0, "1", " 1.0\t", "+1e0", True, "TRUE", np.True_, b"1")],
    *[(value, 1) for value in (Decimal(1), Fraction(1), np.float32(1), np.str_("1"), 1 + 0j)],
    *[(value, INF) for value in (INF, "inf", "Infinity", "1e999", 10**400, Decimal("1e999"))],
    (-(10**400), -INF),
    (2**53 + 1, 2.0**53),
    (str(2**53 + 1), 2.0**53),
    *[(value, NAN) for value in (None, NAN, pd.NA, pd.NaT, Decimal("sNaN"), np.ma.masked)],
    *[(value, NAN) for value in ("", "nan", "1,5", "$1,200", "1_0", "0x1", "1\0x", "\ud800", "١")],
    *[(value, NAN) for value in ([1], (1,), {1: 1}, {1}, np.ones(1), np.ones(2), object(), 1j)],
    *[(value, NAN) for value in (b"\xff", UserString("1"), np.timedelta64(1, "ns"))],
    *[(value, NAN) for value in (datetime.date(2020, 1, 1), np.datetime64(1, "ns"))],
]


@pytest.mark.parametrize(
    "container", [list, objects, lambda v: pd.Series(objects(v), dtype=object)]
)
@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("copies", [1, 3])  # Repeated objects are grouped before they are read.
def test_each_kind_of_value(container, step, copies):
    values, expected = zip(*ODD_VALUES[::step] * copies, strict=True)
    assert_array_equal(read_numbers(container(values)), expected)
    assert_array_equal(
        Levels([0, 1]).read(container(values)), np.where(np.equal(expected, 1), 1, -1)
    )


NUMBERS = [0, 1, None, 7, 1]
TEXT = ["0", "1", None, " 7.0", "1"]
NUMBER_COLUMNS = {
    **{
        str(dtype): pd.Series(NUMBERS, dtype=dtype)
        for dtype in (float, "float32", "float16", "Int64", "UInt8", "Float32", object, "category")
    },
    **{dtype: pd.Series(NUMBERS, dtype=dtype) for dtype in ("int64[pyarrow]", "Sparse[float]")},
    **{d: pd.Series(TEXT, dtype=d) for d in ("str", "string[python]", "string[pyarrow]")},
    "complex": np.array([0, 1, 1j, 7, 1]),
    "longdouble": np.array([0, 1, NAN, 7, 1], np.longdouble),
    "big-endian": np.array([0, 1, NAN, 7, 1], ">f8"),
    "masked": np.ma.array([0, 1, 1, 7, 1], mask=[0, 0, 1, 0, 0]),
    "unicode": np.array(TEXT, "U"),
    "bytes": np.array(TEXT, "S"),
    "strided": objects([value for value in NUMBERS for _ in range(2)])[::2],
    "arrow int": pa.chunked_array([NUMBERS[:2], NUMBERS[2:]]),
    "arrow decimal": pa.array(NUMBERS, pa.decimal128(5, 2)),
    "arrow view": pa.array(TEXT, pa.string_view()),
    "arrow dictionary": pa.array(TEXT).dictionary_encode(),
    "arrow view dictionary": pa.DictionaryArray.from_arrays(
        [0, 1, None, 3, 4], pa.array(TEXT, pa.string_view())
    ),
    "arrow dictionaries": pa.chunked_array(
        [pa.array(part).dictionary_encode() for part in (TEXT[:2], TEXT[2:])]
    ),
    "polars int": pl.Series(NUMBERS),
    "polars decimal": pl.Series(NUMBERS).cast(pl.Decimal(5, 2)),
    "polars text": pl.Series(TEXT),
    "polars categorical": pl.Series(TEXT, dtype=pl.Categorical),
    "polars object": pl.Series(NUMBERS, dtype=pl.Object),
}


@pytest.mark.parametrize("storage", NUMBER_COLUMNS)
@pytest.mark.parametrize("rows", [slice(None), slice(2, 3), slice(1, 4), slice(0, 0)], ids=str)
def test_the_same_numbers_in_any_storage(storage, rows):
    column = NUMBER_COLUMNS[storage][rows]
    assert_array_equal(read_numbers(column), np.array([0, 1, NAN, 7, 1])[rows])
    assert_array_equal(Levels(["7", True]).read(column), np.array([-1, 1, -1, 0, 1])[rows])


TEXT_STORAGE = [
    list,
    objects,
    *[lambda v, d=d: pd.Series(v, dtype=d) for d in ("str", "string[python]", "string[pyarrow]")],
    lambda v: pa.chunked_array([v[:1], v[1:]], pa.string()),
    lambda v: pl.Series(v, dtype=pl.String),
]


@pytest.mark.parametrize(
    "store",
    [*TEXT_STORAGE, lambda v: pd.Categorical(v, ["x", "unseen", " Male ", "FEMALE", "male"])],
)
def test_the_same_factor_in_any_storage(store):
    column = store(["male", " Male ", None, "FEMALE", "x"] * 20)
    assert Levels(["female", "male"]).read(column).tolist() == [1, 1, -1, 0, -1] * 20


@pytest.mark.parametrize("store", TEXT_STORAGE)
def test_text_that_pandas_would_merge_stays_apart(store):
    for values in (["a\0b", "a"] * 40, ["a", "a\0b"] * 40):
        assert Levels(["a", "b"]).read(store(values)).tolist() == [-(v != "a") for v in values]


@pytest.mark.parametrize(
    "column",
    [
        pd.Series(pd.to_datetime([0, 1])),
        pd.Series(pd.to_datetime([0, 1], utc=True)),
        pd.Series(pd.to_timedelta([0, 1])),
        pd.period_range("2020", periods=2),
        pd.cut([0, 1], 2),
        np.zeros(2, "i4,i4"),
        pa.array([0, 2**62], pa.timestamp("s")),
        pa.array([-(2**31), 2**31 - 1], pa.date32()),
        pa.array([-1, 2**31 - 1], pa.time32("s")),
        pa.array([-1, 2**62], pa.time64("ns")),
        pl.Series([-(2**62), 2**62]).cast(pl.Datetime("ms")),
        pa.array([[0], [1]]),
        pa.array([None, None]),
        pa.array([b"\xff", b"\xfe"]).view(pa.string()),
        pl.Series([0, 1]).cast(pl.Date),
        pl.Series([[0], [1]]),
    ],
)
def test_dates_and_nested_values_are_not_numbers(column):
    assert_array_equal(read_numbers(column), [NAN, NAN])
    assert_array_equal(Levels([0, 1]).read(column), [-1, -1])


@pytest.mark.parametrize("store", [list, pd.Series, pd.array, pa.array, pl.Series])
def test_a_null_does_not_change_how_its_neighbours_are_read(store):
    levels = Levels([2**53 + 1, 1])
    for value, code in ((2**53 + 1, 0), (2**53, 0), (True, 1)):
        for column in (store([value, value]), store([value, None])):
            assert (read_numbers(column)[0], levels.read(column)[0]) == (float(value), code)


def test_case_matters_only_when_the_levels_differ_by_it():
    assert Levels(["a", "A", "b"]).read(["A", " a", "B"]).tolist() == [1, 0, -1]
    assert Levels(["Straße", "\u00e9"]).read(["STRASSE", "E\u0301"]).tolist() == [0, 1]


def test_text_that_looks_missing_can_be_a_level():
    levels = check_levels("g", ["None", "NA"])
    assert levels.read(["None", "NA", None, NAN]).tolist() == [0, 1, -1, -1]


@pytest.mark.parametrize("text", ["nan", " NaN", "-nan"])
def test_the_text_that_a_typo_makes_of_nan_cannot_be_a_level(text):
    with pytest.raises(DeclarationError, match="recode"):
        check_levels("g", [1, text])


@pytest.mark.parametrize(
    "read",
    [
        lambda text: pyarrow.csv.read_csv(io.BytesIO(text)),
        lambda text: pyarrow.csv.read_csv(io.BytesIO(text)).to_pandas(),
        lambda text: pl.read_csv(text, try_parse_dates=True),
    ],
)
@pytest.mark.parametrize(
    "levels",
    [
        ["2020-01-31", "1960-02-01"],
        ["2020-01-31 10:00", "2020-01-31 11:00"],
        ["2020-01-31T00:30:00+01:00", "2020-01-31T00:30:00+02:00"],
        ["1960-01-31 10:00:00.123456789", "1960-01-31 10:00:00.223456789"],
        ["12:30", "00:00"],
        ["12:30:01", "23:59:59"],
    ],
)
def test_a_typo_does_not_change_how_a_files_dates_are_read(read, levels):
    for last, code in ((levels[0], 0), ("typo", -1), ("", -1)):
        text = "".join(f"{value},0\n" for value in ["day", *levels, last])
        assert Levels(levels).read(read(text.encode())["day"]).tolist() == [0, 1, code]


def test_the_same_dates_in_any_storage():
    days = np.array(["2020-01-31", "NaT", "1960-02-01", "2000-01-01"], "M8[D]")
    series = pd.Series(days.astype("M8[ns]"))
    zoned = series.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")
    for column in (
        *(days, days.astype(">M8[s]"), list(days), days.tolist(), days.astype(str)),
        *(series, series.astype("category"), list(series), zoned, list(zoned)),
        *(pa.array(days), pa.array(zoned), pl.Series(days), pl.from_pandas(zoned)),
    ):
        assert Levels(["1960-02-01", "2020-01-31"]).read(column).tolist() == [1, -1, 0, -1]


def test_fractional_levels_match_in_single_precision():
    column = np.array([0.1, 0.7, 0.3], np.float32)
    for stored in (column, column.astype(float), column.astype(object), list(column)):
        assert Levels([0.7, 0.1]).read(stored).tolist() == [1, 0, -1]


VALUES = (
    st.sampled_from([value for value, _ in ODD_VALUES] + ["a", "A ", "a\0", "a\0b"])
    | st.floats()
    | st.integers()
    | st.text("01.e- aA\0", max_size=4)
)


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.lists(VALUES, min_size=1, max_size=8))
def test_no_row_affects_another(values):
    for read in (read_numbers, Levels([0, 1, "a"]).read):
        alone = [read([value])[0] for value in values]
        assert_array_equal(read(objects(values)), alone)
        assert_array_equal(read(objects(values * 2)), alone * 2)
        assert_array_equal(read(values), alone)


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(st.lists(st.floats() | st.integers(-(2**63), 2**63 - 1), min_size=1, max_size=8))
def test_numbers_and_their_text_agree_to_the_last_bit(values):
    assert_array_equal(read_numbers(pd.Series(map(str, values))), read_numbers(pd.Series(values)))
