import io
import sys

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

from privinfer._errors import ArgumentError
from privinfer._reports.plot import plot
from tests.results.records import MARGINS, blb, rows

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def intervals(ax):
    return [np.array(lines.get_segments())[:, :, 0] for lines in ax.collections]


def test_each_fit_gets_its_intervals_and_a_legend_entry():
    ax = plot({"All": blb(), "_Young": rows(["age"], epsilon=0.5)}, labels={"age": "Age"})
    assert [label.get_text() for label in ax.get_yticklabels()] == ["Age", "sex[T.male]", "gap"]
    np.testing.assert_allclose(intervals(ax)[0], blb().conf_int()[1:])
    np.testing.assert_allclose(intervals(ax)[1], [[0.8, 1.2]])
    assert [text.get_text() for text in ax.get_legend().texts] == ["All, ε = 1", "_Young, ε = 0.5"]
    assert "95% interval; total ε = 1.5" in ax.get_xlabel()
    assert not ax.texts


def test_ratios_are_drawn_on_a_log_axis_that_was_given():
    _, ax = pyplot.subplots()
    assert plot(blb(), exponentiate=True, alpha=0.1, terms=["Intercept"], ax=ax) is ax
    np.testing.assert_allclose(intervals(ax)[0], np.exp(blb().conf_int(0.1)[:1]))
    assert ax.get_xscale() == "log"
    assert ax.get_xlabel().startswith("Odds ratio with 90% normal interval")


def test_a_seeded_plot_says_so():
    assert "NOT FOR RELEASE" in plot([blb(), blb(seeded=True)]).texts[0].get_text()


@pytest.mark.parametrize("exponentiate", [False, True])
def test_odd_labels_and_huge_intervals_are_drawn(exponentiate):
    label = r"$\nosuch{$ 50%"
    res = rows([label, "x"], half_width=[5000, 0.1], flags={label: "Too rare."})
    ax = plot({label: res, "other": rows(["z"])}, terms=[label, "x"], exponentiate=exponentiate)
    ax.figure.savefig(io.BytesIO())
    assert ax.get_yticklabels()[0].get_text() == label
    assert "flagged" in ax.get_xlabel()


@pytest.mark.parametrize("exponentiate", [False, True])
def test_an_unbounded_row_crosses_the_plot_and_does_not_set_its_scale(exponentiate):
    ax = plot(rows("ab", [1, 50], [0.1, np.inf]), exponentiate=exponentiate)
    assert ax.get_xlim() == plot(rows("a"), exponentiate=exponentiate).get_xlim()
    assert [line.get_ydata()[0] for line in ax.lines if line.get_linestyle() == ":"] == [1]
    assert "unbounded" in ax.get_xlabel()


def test_marginal_effects_are_drawn():
    ax = plot(blb(margins=MARGINS).get_margeff())
    np.testing.assert_allclose(intervals(ax)[0], [[0.008, 0.092]])
    assert ax.get_xlabel().startswith("Marginal effect with 95%")


def test_ratios_and_coefficients_do_not_share_an_axis():
    with pytest.raises(ArgumentError, match="separately"):
        plot([blb(), blb(link="identity")], exponentiate=True)


def test_without_matplotlib_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"pip install '\.\[plot\]'"):
        plot(blb())
