"""Any text gives one of our errors, or a model that can be fitted."""

import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

import privinfer
from tests.properties import strategies as some
from tests.properties.releases import checked_fit

BOUNDS = {"y": (0, 10), "x": (0, 100), "v": (-5, 0), "t": (1e-3, 1e3)}
_rng = np.random.default_rng(0)
FRAME = {
    **{name: [*_rng.uniform(*ends, 56), *ends, None, np.inf] for name, ends in BOUNDS.items()},
    **{name: _rng.choice(levels, 60) for name, levels in some.LEVELS.items()},
}

UNARY = ["log", "log1p", "exp", "sqrt", "abs", "sin", "tan", "tanh", "floor", "sign", "expit"]
NUMBERS = st.recursive(
    st.sampled_from(["x", "v", "t", "x", "v", "t", "2", "0.5", "1e-40", "1e40", "(g == 'b')"]),
    lambda inner: (
        st.builds("{}({})".format, st.sampled_from(UNARY), inner)
        | st.builds("({} {} {})".format, inner, st.sampled_from("+-*/^%>"), inner)
        | st.builds("ifelse(flag, {}, {})".format, inner, inner)
    ),
    max_leaves=4,
)
FACTORS = NUMBERS.map("I({})".format) | st.sampled_from(
    [
        *["x", "v", "t", "g", "flag", "C(g, Sum)", "C(g, Poly)", "relevel(g, 'c')"],
        *["bs(x, knots=[1e-3, 50])", "ns(v, knots=[-2])", "poly(t, 6, raw=TRUE)"],
        *["cut(x, [-1, 0.01, 50, 100])", "offset(v)", "offset(log(t))", "offset(1e40 * x)"],
    ]
)
TERMS = st.recursive(
    FACTORS,
    lambda inner: st.builds("({} {} {})".format, inner, st.sampled_from("++++::*/-"), inner),
    max_leaves=4,
)
GRAMMATICAL = st.builds(
    "{} ~ {}{}".format,
    st.sampled_from(["I(y > 5)", "I(y > 5)", "y", "log1p(y)", "I(y / t)", "flag"]),
    TERMS,
    st.sampled_from(["", "", "", " - 1", " | g", " | g:flag"]),
)
PIECES = st.sampled_from([*BOUNDS, *some.LEVELS, *"~|+-*/:^()[],.`'\"\\ 01\n\0é", "I(", "C("])
SPLICED = st.builds(
    lambda text, at, piece: text[:at] + piece + text[at + 1 :],
    GRAMMATICAL,
    st.integers(0, 40),
    PIECES,
)


def fitted(name, formula):
    """Whether the formula gives a model. If so, that model must fit."""
    try:
        model = getattr(privinfer, name)(formula, FRAME, bounds=BOUNDS, levels=some.LEVELS)
    except privinfer.ArgumentError:
        return False
    for cov_type in ("blb", "sandwich"):
        result = checked_fit(model.fit, epsilon=50.0, cov_type=cov_type, seed=0)
        assert list(result.params.index) == model.exog_names
    return True


def test_grammatical_formulas():
    outcomes = []

    @some.seeded(300)
    @given(st.sampled_from(["ols", "logit", "poisson", "quantreg"]), GRAMMATICAL)
    def run(name, formula):
        outcomes.append(fitted(name, formula))

    run()
    assert 0.2 < np.mean(outcomes) < 1  # both branches were really tried


@some.seeded(300)
@given(SPLICED | st.lists(PIECES).map("".join).map("y ~ {}".format) | st.text())
@example("y ~ " + "(" * 5000 + "x" + ")" * 5000)
@example("y ~ (x + v + t + g)^99999999")
@example("y ~ I(9**9**9**9 * x)")
def test_damaged_formulas(formula):
    fitted("ols", formula)
