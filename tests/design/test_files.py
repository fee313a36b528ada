"""Real files, and the manual's recipes for loading them."""

import io
import re
from decimal import Decimal
from enum import Enum
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyreadstat
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from privinfer._data.frames import Frame
from privinfer._data.reading import NumberReader
from privinfer._design import Design
from privinfer._errors import ArgumentError, FormulaError

MANUAL = (Path(__file__).parents[2] / "docs" / "formulas.md").read_text("utf-8")
LOAD, EUROPEAN = re.findall(r"```python\n(.*?)```", MANUAL.partition("### Loading")[2], re.S)

SURVEY = pd.DataFrame(
    {
        "ill": [0.0, 1, 0, 1, 0, 1],
        "visits": [0.0, 2, 0, 0, 1, 1],
        "dose": [0.1, 0.2, 0.3, 0.2, 0.1, 0.3],
        "age": [30.0, 40, 50, 60, -9, np.nan],
        "cover": ["None", "Privé", "None", "Privé", "None", "None"],
    }
)
DECLARED = {
    "bounds": {"visits": (0, 9), "dose": (0.1, 0.3), "age": (18, 90)},
    "levels": {"cover": ["None", "Privé"]},
    "missing": {"age": [-9, "Refused"]},
}


def encode(data, formula="ill ~ I(visits > 0) + I(dose <= 0.2) + age + cover", **declared):
    """The encoded rows, and the cause of each fault that they have."""
    table = Frame(data)
    design = Design(formula, table.columns, binary=True, **DECLARED | declared)
    (encoded,) = map(design.encode, table.chunks(design.variables, 100))
    found = zip(design.checks, encoded.counts, strict=True)
    return encoded, [f"{check.column} {check.cause}" for check, count in found if count]


def load(text, recipe=LOAD):
    names = {"pd": pd, "path": io.BytesIO(text.encode() if isinstance(text, str) else text)}
    exec(recipe, names)
    return names["df"]


def stata(path):
    narrow = SURVEY.astype({"dose": "float32", "ill": "int8"})
    narrow.to_stata(path, version=118, value_labels={"age": {-9: "Refused"}})


def spss(path):
    coded = SURVEY.assign(cover=(SURVEY.cover == "None") + 1)
    labels = {"cover": {1: "Privé", 2: "None"}, "age": {-9: "Refused"}}
    pyreadstat.write_sav(coded, path, variable_value_labels=labels, missing_ranges={"age": [-9]})


def sas(path):
    pyreadstat.write_xport(SURVEY, path, file_format_version=5)


@pytest.mark.parametrize(
    ("write", "read"),
    [
        (stata, pd.read_stata),
        (stata, lambda p: pd.read_stata(p, convert_missing=True, convert_categoricals=False)),
        (stata, lambda p: pyreadstat.read_dta(p)[0]),
        (spss, pd.read_spss),
        (spss, lambda p: pyreadstat.read_sav(p, user_missing=True, apply_value_formats=True)[0]),
        (sas, lambda p: pd.read_sas(p, format="xport", encoding=None)),
        (sas, lambda p: pyreadstat.read_xport(p)[0]),
        (SURVEY.to_csv, lambda p: load(Path(p).read_bytes())),
        (SURVEY.astype({"dose": "float32"}).to_parquet, pl.read_parquet),
    ],
)
def test_a_file_gives_the_rows_that_were_written(tmp_path, write, read):
    write(path := str(tmp_path / "survey"))
    encoded, causes = encode(read(path))
    assert causes == ["age are missing."]
    assert encoded.usable.tolist() == [True] * 4 + [False] * 2
    assert encoded.y[:4].tolist() == [0, 1, 0, 1]
    assert encoded.x[1:, :4].tolist() == [
        [0, 1, 0, 0],
        [1, 1, 0, 1],
        [0, 1, 0, 1],
        [30, 40, 50, 60],
    ]


@pytest.mark.parametrize("narrow", [np.float32, np.float16])
@pytest.mark.parametrize("store", [np.asarray, list, lambda v: v.astype(float), pa.array])
@pytest.mark.parametrize(
    "term",
    [
        *["I(dose <= 0.2)", "I(dose == 0.3)", "I(0.1 < dose)", "I(dose %in% c(0.1, 0.3))"],
        *["cut(dose, [0, 0.2, 0.3])", "where(dose > 0.2, 1, 0)", "I(100 * dose > 20)"],
    ],
)
def test_a_narrow_number_equals_the_threshold_that_it_stands_for(narrow, store, term):
    data = {**SURVEY, "dose": store(SURVEY.dose.to_numpy(narrow))}
    encoded, causes = encode(data, f"ill ~ {term}")
    assert_array_equal(encoded.x, encode(SURVEY, f"ill ~ {term}")[0].x)
    assert not causes


def test_narrow_numbers_in_a_subset_and_as_codes():
    data = SURVEY.assign(age=[30, 99.9, 999999999, 40, 50, 60]).astype({"dose": "f4", "age": "f4"})
    options = {"subset": "dose <= 0.2 | visits == 0", "missing": {"age": [99.9, 999999999]}}
    encoded, causes = encode(data, "ill ~ age", **options)
    assert np.flatnonzero(encoded.usable).tolist() == [0, 3, 4] and causes == ["age are missing."]


def test_a_number_that_could_be_meant_is_left_alone():
    meant = [0.2000001, 1000.5, 2.0**24, 0.25]
    reader = NumberReader("x", (0, 1e9), thresholds=[0.2, 1000.4, 2**24 + 1, 0.25000001])
    assert reader.read(np.array(meant)).values.tolist() == meant


BINS = pd.cut([20, 50, np.nan, 40], [17, 40, 90])
Colour = Enum("Colour", ["RED", "BLUE"])
QUARTERS = pd.Series(pd.PeriodIndex(["2020Q1", "2020Q2", None, "2020Q1"], freq="Q"))


@pytest.mark.parametrize(
    ("column", "levels"),
    [
        *[(BINS, v) for v in (["(17, 40]", "(40, 90]"], ["(17,40]", "(40,90]"], BINS.categories)],
        (pd.arrays.IntervalArray(BINS), ["(17, 40]", "(40, 90]"]),
        (["(17.0, 40.0]", "(40.0, 90.0]", "[17, 40]", "(17, 40]"], ["(17, 40]", "(40, 90]"]),
        (pa.array(pd.Series(BINS)), ["(17, 40]", "(40, 90]"]),
        (QUARTERS, ["2020Q1", "2020Q2"]),
        (pa.array(QUARTERS), ["2020Q1", "2020Q2"]),
        ([Colour.RED, Colour.BLUE, None, Colour.RED], list(Colour)),
    ],
)
def test_a_value_matches_the_level_that_it_prints_as(column, levels):
    encoded, _ = encode({"ill": [0] * 4, "g": column}, "ill ~ g", levels={"g": levels}, missing={})
    assert encoded.x.tolist() == [[1, 1, 0, 1], [0, 1, 0, 0]]


@pytest.mark.parametrize("store", [list, lambda v: np.array(v * 40, object)[:100]])
def test_no_cell_raises_or_warns(store):
    odd = store([b"Priv\xe9", "Priv\udce9", "\ud800", Decimal("sNaN"), 10**400, "(1e999, nan]"])
    data = dict.fromkeys(SURVEY, odd)
    encoded, causes = encode(data, subset="age > 0 | cover == 'None'", weights="visits")
    assert not encoded.usable.any() and np.isfinite(encoded.x).all()
    assert any("encoding" in cause for cause in causes)


def test_typeset_numbers_are_read_and_other_dates_are_named():
    assert NumberReader("x", None).read(["−1.5", "４２"]).values.tolist() == [-1.5, 42]
    levels = {"wave": ["2020-01-31", "2021-01-31"]}
    data = {"ill": [0], "wave": ["31/01/2020"]}
    assert "Dates must" in encode(data, "ill ~ wave", levels=levels, missing={})[1][0]


def test_a_level_that_pandas_loses_is_named():
    _, causes = encode(pd.read_csv(io.StringIO(SURVEY.to_csv())), "ill ~ cover")
    assert len(causes) == 1 and '"None"' in causes[0] and "keep_default_na=False" in causes[0]


def test_the_recipe_for_european_numbers_reads_each_value_alone():
    cells = ["7.570", "1.234.567,89", "0,125", "-12,5", "12", "7 570,5", "7'570", "1O", ""]
    text = "id,pay\n" + "".join(f'1,"{cell}"\n' for cell in cells)
    pay = NumberReader("pay", None).read(load(text, LOAD + EUROPEAN)["pay"]).unclipped
    assert_allclose(pay, [7570, 1234567.89, 0.125, -12.5, 12, 7570.5, 7570, np.nan, np.nan])


@pytest.mark.filterwarnings("ignore::pandas.errors.ParserWarning")
def test_a_comma_after_each_row_does_not_shift_the_columns():
    header, *rows = SURVEY.to_csv(index=False).splitlines()
    encoded, _ = encode(load("\n".join([header, *(row + "," for row in rows)])))
    assert_array_equal(encoded.x, encode(SURVEY)[0].x)


CSV = SURVEY.to_csv(index=False)


@pytest.mark.parametrize(
    ("text", "encoding", "message"),
    [
        (CSV.replace(",", ";"), "utf-8", 'columns are \'ill;visits;.*sep=";"'),
        (CSV.replace(",", "\t"), "utf-8", r'sep="\\t"'),
        (CSV.replace(",", "|"), "utf-8", r'sep="\|"'),
        ("Health survey\n" + CSV, "utf-8", "'Health survey'.*title above"),
        ("Health survey,,,,\n" + CSV, "utf-8", "title above"),
        (CSV.replace(",", ", "), "utf-8", "spaces"),
        (CSV.partition("\n")[2], "utf-8", "no header"),
        ("\ufeff" + CSV, "utf-16-le", "utf-16"),
    ],
)
def test_a_misread_file_gets_its_columns_and_the_cause(text, encoding, message):
    data = pd.read_csv(io.BytesIO(text.encode(encoding)), encoding="latin-1", dtype=str)
    with pytest.raises(FormulaError, match=message) as error:
        encode(data, missing={})
    assert "quotes." not in str(error.value) and "30.0" not in str(error.value)


class Stream:
    def __init__(self, source):
        self.source = source

    def __arrow_c_stream__(self, requested_schema=None):
        return self.source.__arrow_c_stream__(requested_schema)


@pytest.mark.parametrize("stream", [Stream, lambda table: table.to_reader(max_chunksize=2)])
def test_an_arrow_stream_is_a_table(stream):
    assert_array_equal(encode(stream(pa.table(SURVEY)))[0].x, encode(SURVEY)[0].x)


def test_a_stream_that_fails_does_not_quote_a_row():
    def batches():
        yield pa.record_batch({"x": [1]})
        raise ValueError("secret")

    with pytest.raises(ArgumentError, match="failed") as error:
        Frame(pa.RecordBatchReader.from_batches(pa.schema({"x": pa.int64()}), batches()))
    assert "secret" not in str(error.value)


def test_what_cannot_be_read_says_what_to_call():
    with pd.read_csv(io.StringIO(CSV), chunksize=2) as pieces:
        for data, fix in [(pieces, r"\.read\(\)"), ("a.csv", "Load the"), ((SURVEY, 0), "alone")]:
            with pytest.raises(ArgumentError, match=fix):
                Frame(data)
