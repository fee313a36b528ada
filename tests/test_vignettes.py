"""The Python vignettes run, their prose is true, and their committed pages are current."""

import re
import runpy
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[1] / "vignettes"
RENDERER = runpy.run_path(str(FOLDER / "render.py"))


def run(name, folder):
    variables = RENDERER["render"](name, folder)
    page = (folder / f"{name}.md").read_text("utf-8")
    for link in re.findall(r"\]\((output/.+?)\)", page):
        assert (folder / link).stat().st_size > 0
    assert not re.search(r"^(?!Data|Inference)\w*Warning: ", page.replace("\nWarning", ""), re.M)
    return variables, page


# The vignettes use no seed, so each claim checked here is ten or more standard errors from failing.
def test_the_first_table(tmp_path):
    variables, page = run("first_table", tmp_path)
    assert variables["res"].params["lncoins"] < 0
    assert "| Log coinsurance |" in page
    assert "Total privacy cost: ε = 2." in page


def test_the_report(tmp_path):
    variables, page = run("report", tmp_path)
    for name in ("Basic", "With region"):
        assert -0.35 < variables["fits"][name].params["gender[T.female]"] < -0.1
    for text in ("Same numbers: True", "has 0 of 4 left", "Total privacy cost: ε = 4."):
        assert text in page


@pytest.mark.parametrize("name", RENDERER["VIGNETTES"])
def test_the_committed_page_matches_its_source(name):
    page = (FOLDER / f"{name}.md").read_text("utf-8")
    stale = [text for _, text in RENDERER["cells"](name) if text not in page]
    assert not stale, "run: python vignettes/render.py"
    for link in re.findall(r"\]\((?!http)([\w./-]+)\)", page):
        assert (FOLDER / link).exists()
