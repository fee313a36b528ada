"""Users' text stays text, and a seeded table says so, in every format."""

import csv
import io
import shutil
import subprocess

import docx
import lxml.html
import pytest

from privinfer._reports.table import table
from tests.results.records import HOSTILE, blb, rows

PLACES = ["term", "name", "label", "response", "event", "title", "note", "flag", "warning"]


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


def everywhere(text):
    """A summary and a table with ``text`` in each place that takes a user's words."""
    at = {place: f"{text} {place}" for place in PLACES}
    res = rows(
        [at["term"], "x"],
        response=at["response"],
        event=at["event"],
        flags={"x": at["flag"]},
        warnings=(at["warning"],),
    )
    side = table({at["name"]: res}, labels={"x": at["label"]}, title=at["title"], notes=at["note"])
    summary = res.summary(title=at["title"])
    own = [at[place] for place in PLACES if place not in ("name", "label", "note")]
    return [(side, list(at.values())), (summary, own)]


def visible(html):
    return " ".join(lxml.html.fromstring(html).text_content().split())


def word_text(result, path):
    result.save(path)
    document = docx.Document(path)
    cells = [cell for row in document.tables[0].rows for cell in row.cells]
    return "\n".join(part.text for part in [*document.paragraphs, *cells])


@pytest.mark.parametrize("text", HOSTILE)
def test_html(text):
    for result, expected in everywhere(text):
        shown = visible(result.as_html())
        assert [part for part in expected if part not in shown] == []


@pytest.mark.parametrize("text", HOSTILE)
def test_csv(text):
    for result, expected in everywhere(text):
        cells = [cell for row in csv.reader(io.StringIO(result.as_csv())) for cell in row]
        assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@"))]
        assert [part for part in expected if not any(part in cell for cell in cells)] == []


def test_word(tmp_path):
    result, expected = everywhere(" ".join(HOSTILE))[0]
    shown = word_text(result, tmp_path / "t.docx")
    assert [part for part in expected if part not in shown] == []
    assert "1.000***" in shown


@needs("pandoc")
@pytest.mark.parametrize("dialect", ["gfm", "markdown"])
def test_markdown(dialect):
    cases = [everywhere(text)[0] for text in HOSTILE]
    source = "\n\n".join(result.as_markdown() for result, _ in cases)
    html = subprocess.check_output(["pandoc", "-f", dialect], input=source, encoding="utf-8")
    shown = visible(html)
    assert [part for _, expected in cases for part in expected if part not in shown] == []
    tags = {element.tag for element in lxml.html.fromstring(html).iter()}
    assert tags - {"div", "colgroup", "col"} == {
        "p",
        "strong",
        "table",
        "thead",
        "tbody",
        "tr",
        "th",
        "td",
    }
    assert html.count("<table") == len(HOSTILE)


@needs("pdflatex")
@needs("pdftotext")
def test_latex(tmp_path):
    parts = [
        result.as_latex() + r"\clearpage" for text in HOSTILE for result, _ in everywhere(text)
    ]
    source = r"\documentclass{article}\usepackage{booktabs}\pdfpagewidth=40cm\begin{document}"
    (tmp_path / "t.tex").write_text("\n".join([source, *parts, r"\end{document}"]), "utf-8")
    command = ["pdflatex", "-halt-on-error", "-no-shell-escape", "-interaction=nonstopmode", "t"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True)
    assert run.returncode == 0, run.stdout[-2000:]
    shown = subprocess.check_output(["pdftotext", "t.pdf", "-"], cwd=tmp_path, encoding="utf-8")
    for text in (HOSTILE[0], HOSTILE[2], "=1+1", "[a](b) *c*", "#1 {a}", "a--b"):
        assert shown.count(text) >= 10, text


def test_control_characters_cannot_break_a_row(tmp_path):
    odd, plain = everywhere("a\nb\r\x00\x1b\ud800c"), everywhere("a b    c")
    for (first, _), (second, _) in zip(odd, plain, strict=True):
        for method in ("as_text", "as_html", "as_latex", "as_csv"):
            assert getattr(first, method)() == getattr(second, method)()
    assert "a b    c term" in word_text(odd[0][0], tmp_path / "t.docx")


@pytest.mark.parametrize("seeded", [False, True])
def test_a_seeded_table_says_so_in_every_format(seeded, tmp_path):
    res = blb(seeded=seeded)
    side = table([blb(), res], title="Mine")
    texts = [side.as_markdown(), word_text(side, tmp_path / "t.docx"), repr(res)]
    for result in (side, res.summary(title="Mine"), res.t_test("age").summary()):
        latex = result.as_latex() if hasattr(result, "as_latex") else result.as_latex_tabular()
        uncommented = "".join(line for line in latex.splitlines() if not line.startswith("%"))
        texts += [result.as_text(), result.as_html(), result.as_csv(), uncommented]
    assert ["NOT FOR RELEASE" in text for text in texts] == [seeded] * len(texts)
