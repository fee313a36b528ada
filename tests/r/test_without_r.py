"""The Python half of the bridge, which needs no R."""

import json
import subprocess
import sys

import pytest

from privinfer.r import _operations, _protocol
from privinfer.r._source import r_source
from privinfer.r._wording import r_wording


def ask(operation, version=_protocol.VERSION):
    request = {"version": version, "operation": operation, "arguments": {}, "columns": {}}
    return json.loads(_protocol.handle(json.dumps(request).encode(), []))


def test_privinfer_imports_without_rpy2_and_activate_says_what_to_run():
    code = """
import sys
sys.modules["rpy2"] = None
import privinfer, privinfer.r
try:
    privinfer.r.activate()
except privinfer.PrivinferError as error:
    print(error)
"""
    assert "pip install '.[r]'" in subprocess.check_output([sys.executable, "-c", code], text=True)


def test_another_version_of_the_r_package_is_refused():
    assert ask("ping")["error"] is None
    assert ask("ping", version=0)["error"]["class"] == ["setup_error"]


def test_the_text_of_a_foreign_exception_never_reaches_r(monkeypatch):
    monkeypatch.setitem(_operations.OPERATIONS, "ping", lambda _: float("a private value"))
    error = ask("ping")["error"]
    assert error["class"] == ["internal_error"]
    assert "ValueError" in error["message"]
    assert "private value" not in error["message"]


@pytest.mark.parametrize(
    ("python", "r"),
    [
        ("np.log(y)~I(x**2)+a:b-1", "log(y) ~ I(x^2) + a:b - 1"),
        ("I(-x / 2*np.pi)", "I(-x/2 * pi)"),
        ("Q('hours worked')", "`hours worked`"),
        ("C(g)", "factor(g)"),
        ("C(g, Treatment('a**b'))", 'C(g, Treatment("a**b"))'),
        ("bs(x, knots=[30, 50])", "bs(x, knots = c(30, 50))"),
        ("I(g in ('a',) and not x > 1)", 'I(g %in% c("a") & !x > 1)'),
        ("np.where(b == True, np.minimum(x, 3), 0)", "ifelse(b == TRUE, pmin(x, 3), 0)"),
    ],
)
def test_formulas_are_respelt_for_r(python, r):
    assert r_source(python) == r
    assert r_source(r) == r


@pytest.mark.parametrize(
    ("python", "r"),
    [
        (
            'bounds={"a b": (0, 1e3), "c": (-1, 1)}',
            "bounds = list(`a b` = c(0, 1e3), c = c(-1, 1))",
        ),
        ('levels={"g": ["True", "[x]"]}', 'levels = list(g = c("True", "[x]"))'),
        ('Use cov_type="blb", or n=50_000.', 'Use cov_type = "blb", or n = 50000.'),
        ("q must be small, such as q=0.5.", "tau must be small, such as tau = 0.5."),
        ("The fit's check_data() isn't None", "The fit's dp_check_data() isn't NULL"),
        ('Raise ε, or use unit="δ".', 'Raise epsilon, or use unit = "δ".'),
        ('load it with encoding="utf-8-sig".', 'load it with fileEncoding = "UTF-8-BOM".'),
        ("as in fit(epsilon, margins=True)", "as in dp_glm(..., margins = TRUE)"),
        ("/data/True/n=1/[a].json is damaged", None),
        ("No.\n    y ~ x[1] + True\n        ^^^^", None),
    ],
)
def test_messages_are_respelt_for_r(python, r):
    assert r_wording(python) == (r or python)
