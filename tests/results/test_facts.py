"""What summaries and tables take from a fit's design."""

import dataclasses

from privinfer import Results, table
from tests.results.records import MARGINS, cells, designed

PANEL = {"unit": "id", "max_rows": 8, "weights": "w", "subset": "z > 0.5"}


def panel():
    formula = "y ~ x + offset(log(t)) | id + year"
    return designed(formula, options=PANEL, nobs=545, nused=4101.7, capped=True, rsquared=0.1234)


def test_a_summary_says_how_the_rows_were_used():
    text = " ".join(str(panel().summary()).split())
    for fact in (
        "id fixed effects: Yes",
        "year fixed effects: Yes",
        "Offset: log(t)",
        "Weights: w",
        "Subset: z > 0.5",
        "Observations (approx.): 4102",
        "Number of ids: 545",
        "Max rows per id: 8",
        "Within R-squared: 0.123",
        "Influence capped: Yes",
        "errors are clustered by id",
    ):
        assert fact in text


def test_a_table_says_so_for_each_fit():
    plain = designed("y ~ x | year", nused=18000.2, rsquared=0.3)
    result = table([panel(), plain, designed("y ~ x")], labels={"year": "Year"})
    footer = {label: row[::3] for label, row in cells(result).items()}
    expected = {
        "id fixed effects": ["Yes", "No", "No"],
        "Year fixed effects": ["Yes", "Yes", "No"],
        "Offset": ["log(t)", "", ""],
        "Weights": ["w", "", ""],
        "Subset": ["z > 0.5", "", ""],
        "Unit (cluster)": ["id", "", ""],
        "Influence capped": ["Yes", "", ""],
        "Observations": ["", "", "30000"],
        "Observations (approx.)": ["4102", "18000", ""],
        "Rows in the data": ["", "30000", ""],
        "Number of ids": ["545", "", ""],
        "Max rows per id": ["8", "", ""],
        "R-squared": ["", "0.300", ""],
        "Within R-squared": ["0.123", "", ""],
    }
    assert {label: footer[label] for label in expected} == expected
    assert "(1): Privacy covers all the rows of one id" in str(result)


def test_an_impossible_count_is_not_shown():
    fits = [designed("y ~ x", nused=count) for count in (-20.0, 30100.0)]
    assert cells(table(fits))["Observations (approx.)"][::3] == ["0", "30000"]


def test_a_long_condition_goes_under_the_table():
    subset = "z > 0.5 & x < 8 & h == 'yes'"
    res = designed("y ~ x", options={"subset": subset})
    for output in (table(res), res.summary()):
        assert f"\nSubset: {subset}." in str(output)
        assert str(output).count(subset) == 1


def test_an_interaction_has_one_row_in_either_order():
    fits = [designed("y ~ g * x + x:z"), designed("y ~ z:x + x * g", 2.0)]
    shown = cells(table(fits, labels={"z:x": "Both"}))
    for row in ("g[T.b]:x", "g[T.c]:x", "Both"):
        assert shown[row][::3] == ["1.000", "2.000"]
    assert not {"x:g[T.b]", "x:z", "z:x"} & shown.keys()
    assert cells(table(fits, terms=["x:g[T.b]"]))["g[T.b]:x"][::3] == ["1.000", "2.000"]


def test_reference_levels_get_rows_on_request():
    fits = [designed("y ~ g * x"), designed("y ~ C(h, Treatment('yes')) + x")]
    result = table(fits, reference=True, labels={"g[T.a]": "A"})
    assert list(cells(result))[1:5] == ["Intercept", "A", "g[T.b]", "g[T.c]"]
    assert cells(result)["A"][::3] == ["ref.", ""]
    assert cells(result)["C(h, Treatment('yes'))[T.yes]"][::3] == ["", "ref."]
    assert str(result).count("ref.") == 2
    assert "ref." not in str(table(fits))
    assert "ref." not in str(table(fits, terms=["x"], reference=True))
    for formula in ("y ~ g - 1", "y ~ C(g, Sum)", "y ~ x | g"):
        assert "ref." not in str(table(designed(formula), reference=True))


def test_marginal_effects_have_reference_levels_too():
    res = designed("y ~ h + x", margins=dataclasses.replace(MARGINS, labels=("x", "h[T.yes]")))
    assert list(cells(table(res.get_margeff(), reference=True)))[1:4] == [
        "x",
        "h[T.no]",
        "h[T.yes]",
    ]


def test_a_record_under_other_labels_keeps_its_outline():
    def label(column):
        return "".join(part.source + (part.level or "") for part in column.parts) or "(Intercept)"

    record = designed("y ~ g + x")._record
    res = Results(dataclasses.replace(record, terms=("(Intercept)", "x", "gb", "gc")), label)
    assert list(cells(table(res, reference=True)))[1:6] == ["(Intercept)", "x", "ga", "gb", "gc"]
    assert list(res.wald_test_terms().table.index) == ["(Intercept)", "x", "g"]
