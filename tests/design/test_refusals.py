"""A formula gives a design or one of our errors, which names the cause and the fix."""

import contextlib
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from privinfer._design import Design
from privinfer._errors import ArgumentError, DeclarationError, FormulaError
from privinfer._formula.functions import FUNCTIONS


@pytest.mark.parametrize(
    ("term", "alternative"),
    [
        ("center(x)", "I(x - 40)"),
        ("standardize(x)", "I((x - 40) / 10)"),
        ("scale(x)", "I((x - 40) / 10)"),
        ("poly(x, 2)", "raw=TRUE"),
        ("bs(x, df=4)", "knots="),
        ("ns(x, 3)", "knots="),
        ("cr(x, knots=[1], constraints='center')", "ns("),
        ("cut(x, 4)", "break points"),
        ("I(x - x.mean())", "I(x - 40)"),
        ("I(x - np.mean(x))", "I(x - 40)"),
        ("I(log(t).std())", "public numbers"),
        ("I(x / max(x))", "pmax"),
        ("x.shift()", "one person's record"),
        ("pd.qcut(x, 4)", "break points"),
    ],
)
def test_transforms_across_rows_are_refused(build, term, alternative):
    with pytest.raises(FormulaError, match="depends on other rows") as caught:
        build(f"y ~ {term}")
    assert alternative in str(caught.value)


@pytest.mark.parametrize(
    "template",
    ["open({}, 'w')", "I(__import__('os').mkdir({}))", "np.save({}, x)", "I((lambda: open({}))())"],
)
def test_a_formula_cannot_run_code(build, tmp_path, template):
    with pytest.raises(FormulaError):
        build("y ~ " + template.format(repr(str(tmp_path / "made"))))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("formula", "message", "place"),
    [
        ("y ~ x + agee", "Did you mean age?", "agee"),
        ("y ~ x - nothing", "no column named", "nothing"),
        ("y ~ log(x", "never closed", "("),
        ("y ~ x)", "no partner", ")"),
        ("y ~ x z", "backticks", "z"),
        ("y ~ x ~ z", "one ~", "~"),
        ("y ~ d$x", "without its data frame", "$"),
        ("y ~ x[0]", "another row", "["),
        ("y ~ x + x^2", "I(x^2)", "^"),
        ("y ~ (x - 1)**2", "I(x**2)", "**"),
        ("y ~ x / 10", "inside I()", "10"),
        ("y ~ I(sex = 'male')", "unknown or repeated", "sex = 'male'"),
        ("y ~ I(1 < x < 3)", "Join two comparisons", "<"),
        ("y ~ x + (1 | region)", "Random effects", "1 | region"),
        ("y ~ ordered(region)", "treatment contrasts", "ordered(region)"),
        ("y ~ log(sex)", "this is a factor", "sex"),
        ("y ~ as.numeric(grade)", "its position", "as.numeric(grade)"),
        ("y ~ I(sex == 'other')", "'female', 'male'", "'other'"),
        ("y ~ I(x == 'male')", "declared in levels", "'male'"),
        ("y ~ C(region, Treatment('Mars'))", "not one of the declared", "Treatment('Mars')"),
        ("y ~ C(region, levels=['East'])", "only reorder", "['East']"),
        ("y ~ bs(age, knots=[5])", "between the boundaries, 18 and 90", "[5]"),
        ("y ~ bs(age, knots=z)", "written out", "z"),
        ("y ~ x:offset(t)", "interaction", "offset(t)"),
        ("y ~ 'x'", "backticks or Q()", "'x'"),
        ("y ~ y + x", "also a predictor", "y"),
        ("y + z ~ x", "one response", "y + z"),
        ("~ x", "A formula is a response", "~"),
        ("y ~ . - x - z - age - t - sex - region - grade - flag", "none is left", "."),
        ("y ~ 0", "no terms", "y ~ 0"),
        ("y ~ log(z)", "not finite", "log(z)"),
        ("y ~ I(1 / (x - 3.3))", "x = 3.3", "I(1 / (x - 3.3))"),
        ("y ~ I(1 / (x * x - 2))", "not finite", "I(1 / (x * x - 2))"),
        ("y ~ I(t / (z - age))", "not finite", "I(t / (z - age))"),
        ("y ~ tan(t)", "t = 1.5708", "tan(t)"),
        ("y ~ I(x * 9**9**9)", "not finite", "I(x * 9**9**9)"),
        ("y ~ exp(2 * z):exp(age)", "not finite", "exp(age)"),
        ("log(x) ~ z", "not finite", "log(x)"),
        ("y ~ x + offset(log(z))", "not finite", "offset(log(z))"),
        ("y ~ cut(z, c(0, 50, 100))", "no bin at z = 0", "cut(z, c(0, 50, 100))"),
        ("y ~ x + z + I(x - 2 * z)", "collinear", "I(x - 2 * z)"),
        ("y ~ grade + I(grade > 1)", "collinear", "I(grade > 1)"),
        ("y ~ cr(age, knots=[40])", "- 1", "cr(age, knots=[40])"),
        ("y ~ I(age > 90)", "constant", "I(age > 90)"),
        ("I(y > 50) ~ x", "response I(y > 50) is constant", "I(y > 50)"),
        ("region ~ x", "needs two", "region"),
    ],
)
def test_mistakes_are_named_and_pointed_at(build, formula, message, place):
    with pytest.raises(FormulaError, match=re.escape(message)) as caught:
        build(formula)
    *_, line, carets = str(caught.value).splitlines()
    assert line[carets.index("^") : len(carets)] == place


def test_two_terms_cannot_share_a_label(build):
    with pytest.raises(FormulaError, match="both be labelled Intercept"):
        build("y ~ Intercept", bounds={"Intercept": (0, 1)})


NAMES = [f"v{i}" for i in range(600)]


@pytest.mark.parametrize(
    ("right", "message"),
    [
        pytest.param(f"({' + '.join(NAMES[:26])})^20", "500 terms", id="power"),
        pytest.param(" * ".join(NAMES[:40]), "500 terms", id="product"),
        pytest.param(":".join(f"I({name} > 0.5)" for name in NAMES[:20]), "500 terms", id="cells"),
        pytest.param(":".join(NAMES[:21]), "at most 20", id="order"),
        pytest.param(
            "+".join(f"cr({v}, knots=seq(0.002, 0.9, 0.002))" for v in NAMES[:400]),
            "500 terms",
            id="knots",
        ),
        pytest.param(" + ".join(NAMES[:500]), "500 columns", id="sum"),
        pytest.param("a * b", "500 terms", id="levels"),
        pytest.param("(" * 5000 + "x" + ")" * 5000, "nests", id="brackets"),
        pytest.param("I(" * 5000 + "x" + ")" * 5000, "nests", id="calls"),
        pytest.param("I(" + "-" * 9000 + "x)", "nests", id="signs"),
        pytest.param("I(x" + "+x" * 9000 + ")", "nests", id="chain"),
        pytest.param("x + " * 6000 + "x", "characters", id="length"),
        pytest.param("I(x %in% 1:1e12)", "at most 500", id="run"),
        pytest.param("poly(x, 1e9, raw=TRUE)", "from 1 to 10", id="degree"),
    ],
)
def test_limits(build, right, message):
    with pytest.raises(FormulaError, match=message):
        build(f"y ~ {right}", dict.fromkeys(NAMES, (0, 1)), dict.fromkeys("ab", range(400)))


def test_the_largest_designs_are_accepted(build):
    assert len(build("y ~ " + " + ".join(NAMES[:499]), dict.fromkeys(NAMES, (0, 1))).terms) == 500
    assert len(build("y ~ g", levels={"g": range(500)}).terms) == 500


def test_every_missing_declaration_is_listed_with_its_line():
    formula = "log(pay) ~ age + C(job) + I(sex == 'f') + code"
    with pytest.raises(DeclarationError) as caught:
        Design(formula, ["pay", "age", "job", "sex", "code"], {"code": (0, 1)}, None)
    for line in (
        'bounds={"pay": (lower, upper)}',
        'levels={"job": [reference, other, ...], "sex": [reference, other, ...]}',
        'bounds={"age": (lower, upper)}',
        'levels={"age": [reference, other, ...]}',
    ):
        assert line in str(caught.value)
    assert "code" not in str(caught.value)


@pytest.mark.parametrize(
    "pair",
    [
        *[(5, 1), (2, 2), (0, np.inf), (np.nan, 1), (-1e308, 1e308), (0, 10**400), (0, None)],
        *[None, 5, "01", ("0", "1"), (0, 1, 2), {0, 1}, np.zeros((2, 2)), np.array(1.0), (0, 1j)],
    ],
)
def test_bad_bounds(build, pair):
    with pytest.raises(DeclarationError, match="bounds for 'x'"):
        build("y ~ x", bounds={"x": pair})


@pytest.mark.parametrize(
    "levels",
    [
        *[[], ["a"], "ab", {"a", "b"}, None, ["a", None], ["a", np.nan], ["a", ["b"]]],
        *[["a", " a"], [1, "1.0"], [True, 1], [2**53, 2**53 + 1], range(501), range(10**30)],
    ],
)
def test_bad_levels(build, levels):
    with pytest.raises(DeclarationError, match="levels for 'g'"):
        build("y ~ g", levels={"g": levels})


def test_declarations_of_the_wrong_kind(build):
    with pytest.raises(DeclarationError, match="uses it as a factor"):
        build("y ~ factor(x)")
    with pytest.raises(DeclarationError, match="both bounds and levels"):
        Design("y ~ x", ["y", "x"], {"y": (0, 1), "x": (0, 1)}, {"x": [0, 1]})
    with pytest.raises(DeclarationError, match="bounds must be a dict"):
        Design("y ~ 1", ["y"], [(0, 1)], None)
    with pytest.raises(FormulaError, match="must be text"):
        Design(None, ["y"], None, None)


WORDS = ["x", "z", "t", "sex", "region", "grade", "flag", "0", "1", "2", "0.5", "1e308", "Inf"]
WORDS += ["'male'", "TRUE", "NULL", "Sum", "c(1, 2)", "c(-9, 1, 200)", "[]"]
SIGNS = ["+", "-", "*", "/", ":", "^", "%%", "//", "%in%", ">", "==", "!=", "&", "|"]
KEYWORDS = ["", "", "", "knots=", "degree=", "raw=", "levels=", "labels=", "ref=", "lower_bound="]
EXPRESSIONS = st.recursive(
    st.sampled_from(WORDS),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from(SIGNS), inner)
        | st.builds(
            lambda name, first, rest: f"{name}({', '.join([first, *map(''.join, rest)])})",
            st.sampled_from(sorted(FUNCTIONS)),
            inner,
            st.lists(st.tuples(st.sampled_from(KEYWORDS), inner), max_size=2),
        )
    ),
    max_leaves=6,
)
SOUP = st.lists(st.sampled_from([*WORDS, *SIGNS, *"()[],.~!=`'\\ ", "I(", "C("])).map("".join)


@settings(max_examples=600, derandomize=True, deadline=None, database=None)
@given(st.just("y") | EXPRESSIONS, EXPRESSIONS | EXPRESSIONS.map("I({})".format) | SOUP | st.text())
def test_any_formula_gives_a_design_or_our_error(build, frame, left, right):
    design = None
    with contextlib.suppress(ArgumentError):
        design = build(f"{left} ~ {right}")
    if design is not None:
        encoded = design.encode(frame)
        assert encoded.x.shape == (len(design.terms), len(frame))
        assert np.isfinite(encoded.x).all() and np.isfinite(encoded.y).all()
