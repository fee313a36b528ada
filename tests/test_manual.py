"""The README's example runs, also from a built wheel, and the manual's links lead somewhere."""

import re
import runpy
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from benchmarks import datasets

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("vignettes/*.md")]

# These use no seed, so about 1 run in 10,000 gets a false alarm.
pytestmark = pytest.mark.filterwarnings("ignore::privinfer.DataWarning")


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.S)


def test_the_example(capsys):
    code = re.search(r"```python\n(.*?)```", PAGES[0].read_text("utf-8"), re.S)[1]
    variables = {"df": datasets.load("CPSSW8")}
    exec(code, variables)
    assert "gender[T.male]" in capsys.readouterr().out
    assert variables["res"].params["education"] == pytest.approx(0.36, abs=0.08)


def test_the_demo(capsys):
    runpy.run_path(str(ROOT / "vignettes" / "demo.py"))
    assert re.search(r"^lncoins +-0\.\d+ ", capsys.readouterr().out, re.M)


def test_the_demo_runs_from_a_wheel(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path)
    code = (ROOT / "vignettes" / "demo.py").read_text() + "print(privinfer.__file__)"
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, encoding="utf-8")
    assert "lncoins" in printed
    assert str(tmp_path) in printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", prose(page)):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", prose(linked), re.M)
            assert anchor in [re.sub(r"[^\w\- ]", "", t.lower()).replace(" ", "-") for t in titles]
