"""Formulas mean what they mean in statsmodels and in R."""

import json
import pickle

import numpy as np
import pytest
import statsmodels.formula.api as smf

from privinfer import _errors as errors
from privinfer._design import Design

SHARED_WITH_STATSMODELS = [
    "y ~ 1",
    "y~x+sex+region+flag",
    "np.log(y) ~ np.log(age) + I(x**2) + np.sqrt(z) + np.exp(-t)",
    "y ~ x * sex * region",
    "y ~ x:region + sex:region",
    "y ~ 0 + region + sex",
    "y ~ sex:region - 1",
    "y ~ -1 + x + x:sex",
    "y ~ region/x + z",
    "y ~ (x + z + sex)**2 - x:z",
    "y ~ (x + z + sex + flag)**3",
    "y ~ (x + z - 1)**2",
    "y ~ (sex + flag)/region",
    "y ~ C(grade) + C(region, Treatment('West'))",
    'y ~ C(region,Treatment(reference = "South")):x',
    "y ~ C(region, Treatment(2)) + C(grade, Treatment(2))",
    "y ~ C(region, Sum) + C(grade, Helmert)",
    "y ~ 0 + C(region, Sum('East')) * C(grade, Diff())",
    "y ~ C(region, Poly) * x",
    "y ~ C(region, levels=['West', 'East', 'South', 'North'])",
    "y ~ I(age > 40) + I((x > 0) & (z <= 50)) + I(~(t < 1) | (x > 9))",
    "y ~ x + (age >= 65) + I(region == 'West'):z",
    "y ~ np.where(x > 0, x, 0) + np.maximum(age - 65, 0) + np.clip(z, 10, 20) + np.abs(t - 2)",
    "y ~ I(-x ** 2 + 2 ** -t) + I(age // 10) + I(z % 7 / 2e0) + np.power(t, 3)",
    "y ~ np.log1p(z) + np.log2(age) + np.log10(t) + np.sin(2 * np.pi * x) + np.floor(x)",
    "y ~ np.where(x > 0, 'up', 'down') + np.isin(grade, [1, 5])",
    "Q('y') ~ Q('x') + Q(\"sex\")",
    "y ~ bs(age, knots=[30, 40], lower_bound=18, upper_bound=90) * sex",
    "y ~ 0 + bs(z, knots=(50,), degree=1, include_intercept=True, lower_bound=0, upper_bound=100)",
    "y ~ cr(age, knots=[30, 50], lower_bound=25, upper_bound=80) - 1",
]


@pytest.mark.parametrize("formula", SHARED_WITH_STATSMODELS)
def test_labels_order_and_values_are_statsmodels(build, frame, formula):
    theirs, design = smf.ols(formula, frame), build(formula)
    encoded = design.encode(frame)
    assert list(design.terms) == theirs.exog_names
    assert design.response == theirs.endog_names
    np.testing.assert_allclose(encoded.x.T, theirs.exog, atol=1e-12)
    np.testing.assert_allclose(encoded.y, theirs.endog)
    assert encoded.usable.all() and not encoded.counts.any()
    assert encoded.x.flags.c_contiguous and encoded.x.dtype == np.float64


@pytest.mark.parametrize(
    ("r", "python"),
    [
        ("I(x^2) + I(-z^2) + I(2^-t^2)", "I(x**2) + I(-(z**2)) + I(2**(-(t**2)))"),
        ("log(t) + log(age, 2) + log(z + 1L, base = 1e+01)", "np.log(t)+np.log2(age)+log10(z+1)"),
        ("I(x > 1 & z < 20 | !flag)", "I(((x > 1) & (z < 20)) | (flag == False))"),
        ("(x > 1) & (z < 20)", "I((x > 1) and (z < 20))"),
        ("I(!x > 1) + x > -3", "I(x <= 1) + I(x > -3)"),
        ('I(region %in% c("East", "west"))', "I((region == 'East') | (region == 'West'))"),
        ("grade %in% 1:2", "I(grade < 3)"),
        ("I(2 * z %% 7) + I(age %/% 10)", "I(2 * (z % 7)) + I(age // 10)"),
        ("ifelse(flag == TRUE, pmin(x, 3), pmax(z, t, 9))", "where(flag, minimum(x, 3), "
         "maximum(maximum(z, t), 9))"),
        ("factor(grade) + as.factor(sex)", "C(grade) + sex"),
        ('relevel(factor(region), ref = "South")', "C(region, Treatment('South'))"),
        ("relevel(grade, 3)", "C(grade, Treatment(5))"),
        ("C(region, contr.sum)", "C(region, Sum)"),
        ("(x + z + sex)^2", "x + z + sex + x:z + x:sex + z:sex"),
        ("sex + region %in% sex", "sex + region:sex"),
        ("x + sex + 0", "x + sex - 1"),
        ("poly(x, 3, raw = TRUE)", "x + I(x**2) + I(x**3)"),
        ("as.numeric(x > 0)", "I(x > 0)"),
        ("splines::bs(age, knots = c(30, 40))", "bs(age, knots=[30, 40], lower_bound=18, "
         "upper_bound=90)"),
        ("cut(z, seq(0, 100, 50), include.lowest = TRUE)", "I(z > 50)"),
        ("cut(age, c(18, 40, Inf), right = FALSE)", "I(age >= 40)"),
    ],
)  # fmt: skip
def test_r_spellings(build, frame, r, python):
    ours, expected = (build(f"y ~ {side}").encode(frame).x for side in (r, python))
    np.testing.assert_allclose(ours, expected, atol=1e-12)


def test_caret_squares_integers(build):
    assert build("y ~ 0 + I(x^2)").encode({"y": [1, 1], "x": np.array([3, 2])}).x.tolist() == [
        [9, 4]
    ]


def test_natural_spline_is_rs(build):
    # splines::ns(c(18, 35, 60, 90), knots = c(30, 50), Boundary.knots = c(20, 80)) in R 4.2.2
    expected = [
        [0.044099636, -0.117599030, 0.073499394],
        [-0.043934182, 0.579657818, -0.360723637],
        [0.465250102, 0.344518246, 0.101342763],
        [-0.551020408, 0.469387755, 1.081632653],
    ]
    design = build("y ~ ns(age, knots = c(30, 50), Boundary.knots = c(20, 80))")
    x, _, _ = design.predictors({"age": [18, 35, 60, 90]})
    np.testing.assert_allclose(x[:, 1:], expected, atol=1e-8)


@pytest.mark.parametrize(
    ("call", "labels"),
    [
        ("cut(z, c(-Inf, 12.345, Inf))", ["(-Inf,12.3]", "(12.3, Inf]"]),
        ("cut(z, c(0, 50, 1000), right = FALSE)", ["[0,50)", "[50,1e+03)"]),
        ("cut(z, c(0, 50, 100), include.lowest = TRUE)", ["[0,50]", "(50,100]"]),
        ("cut(z, [-1, 50, 100], labels=['low', 'high'])", ["low", "high"]),
    ],
)
def test_cut_labels_are_rs(build, call, labels):
    assert [column.parts[0].level for column in build(f"y ~ 0 + {call}").columns] == labels


@pytest.mark.parametrize(
    "typed",
    [
        "Sepal.Width",
        "`hours worked`",
        "Q('hours worked')",
        "âge",
        "आयु",
        "class",
        "C",
        "T",
        "in",
        "I",
    ],
)
def test_awkward_column_names(typed):
    name = "hours worked" if " " in typed else typed
    design = Design(f"y ~ {typed} + I({typed}^2)", ["y", name], {"y": (0, 1), name: (0, 9)}, None)
    assert design.terms == ("Intercept", typed, f"I({typed} ^ 2)")
    assert design.encode({"y": [1], name: [3]}).x.ravel().tolist() == [1, 3, 9]


def test_dot_is_the_declared_columns_in_the_datas_order():
    bounds = dict.fromkeys(["absent", "b", "a b", "y", "c"], (1, 2))
    columns = ["id", "a b", "y", "g", "c", "b"]
    design = Design("log(y) ~ . - Q('c')", columns, bounds, {"g": ["u", "v"]})
    assert design.terms == ("Intercept", "g[T.v]", "`a b`", "b")
    assert design.variables == ("y", "a b", "g", "b")
    assert Design("y ~ .^2", ["y", "b", "c"], bounds, None).terms[1:] == ("b", "c", "b:c")


def test_offsets_add_up_and_have_a_public_range(build):
    design = build("y ~ x + offset(log(t)) + offset(z / 100)")
    assert design.terms == ("Intercept", "x")
    assert design.offset_range == pytest.approx((np.log(0.5), np.log(4) + 1))
    encoded = design.encode({"y": [1] * 3, "x": [0] * 3, "t": [2, 99, None], "z": [50, 0, 0]})
    assert encoded.offset == pytest.approx([np.log(2) + 0.5, np.log(4), np.log(0.5)])
    assert build("y ~ x").offset_range is None


def test_columns_say_how_they_were_made(build):
    design = build("y ~ poly(x,2,raw=TRUE) + I(z>5):age + age + C(grade, Sum)")
    described = {
        column.label: (column.term, [(p.source, p.level, p.index, p.logical) for p in column.parts])
        for column in design.columns
    }
    assert described["Intercept"] == (0, [])
    assert described["poly(x, 2, raw=TRUE)[1]"] == (1, [("poly(x,2,raw=TRUE)", None, 1, False)])
    assert described["C(grade, Sum)[S.2]"] == (4, [("C(grade, Sum)", None, 1, False)])
    assert described["I(z > 5)[T.True]:age"] == (
        2,
        [("I(z>5)", "True", 0, True), ("age", None, None, False)],
    )


@pytest.mark.parametrize(
    ("formula", "binary"),
    [
        ("log(y) ~ . - z + offset(t)", False),
        ("y ~ z + log(t) - .", False),
        ("won ~ bs(age, knots=[40]) * flag + grade", True),
        ("y ~ (. - x - z - age - t)^2", False),
    ],
)
def test_a_design_survives_json_and_pickle(build, frame, formula, binary):
    design, data = build(formula, columns=["won"], binary=binary), frame.assign(won=frame.flag)
    for copy in (
        Design.from_spec(json.loads(json.dumps(design.spec, allow_nan=False))),
        pickle.loads(pickle.dumps(design)),
    ):
        assert (copy.spec, copy.terms, copy.checks) == (design.spec, design.terms, design.checks)
        np.testing.assert_array_equal(copy.encode(data).x, design.encode(data).x)
        np.testing.assert_array_equal(copy.reference().x, design.reference().x)


def test_a_design_keeps_no_unused_column_and_no_row(build, frame):
    design = build("y ~ x + sex", bounds={"unused_declared": (0, 1)}, columns=["unused_secret"])
    before = pickle.dumps(design)
    design.encode(frame)
    assert pickle.dumps(design) == before
    assert b"unused" not in before


@pytest.mark.parametrize(
    "damage",
    [
        {"formula": "y ~ __import__('os').getcwd()"},
        {"formula": 3},
        {"columns": [["y"], None]},
        {"bounds": {"y": [2, 1], "x": [0, 1]}},
        {"levels": None},
        {"extra": 1},
    ],
)
def test_a_damaged_spec_is_refused(build, damage):
    with pytest.raises(errors.StorageError, match="damaged"):
        Design.from_spec(build("y ~ x").spec | damage)
