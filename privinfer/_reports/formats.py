"""One layout of a side-by-side table, written as text, Markdown, HTML, LaTeX, CSV or Word."""

import io
from dataclasses import dataclass
from typing import Any, NamedTuple

from privinfer._reports import escape
from privinfer._reports.extras import require
from privinfer._reports.wording import SEEDED, wrap
from privinfer._text import display_width


class Cell(NamedTuple):
    value: str
    marks: str  # stars, and the sign of a flagged term
    spread: list[str]  # a standard error, or two limits


Row = list[tuple[str, str]]  # the text of each cell, and the marks that follow it


@dataclass(frozen=True)
class Layout:
    """A table's content. All of it is raw text, which each format escapes."""

    title: str
    names: list[str]
    intervals: bool
    body: list[tuple[str, list[Cell | None]]]
    footer: list[tuple[str, list[str]]]
    notes: list[str]
    seeded: bool

    @property
    def heading(self) -> str:
        if self.seeded:
            return f"{self.title} ({SEEDED})" if self.title else SEEDED
        return self.title

    def sections(self) -> tuple[list[Row], list[Row], list[Row]]:
        """The rows of the head, the body and the foot, which rules divide."""
        brackets = "[{}]" if self.intervals else "({})"
        body = []
        for label, cells in self.body:
            body.append([(label, ""), *((c.value, c.marks) if c else ("", "") for c in cells)])
            body.append(
                _row("", [brackets.format(", ".join(c.spread)) if c else "" for c in cells])
            )
        return [_row("", self.names)], body, [_row(*row) for row in self.footer]


def _row(label: str, cells: list[str]) -> Row:
    return [(cell, "") for cell in (label, *cells)]


def text(layout: Layout) -> str:
    sections = layout.sections()
    room = max(len(marks) for row in sections[1] for _, marks in row)

    def cell(content: str, marks: str) -> str:
        # A closing bracket hangs where the stars do, so that the digits line up.
        hang = content[-1] if content.endswith((")", "]")) else ""
        return escape.plain(content.removesuffix(hang)) + (hang + marks).ljust(max(room, 1))

    grids = [
        [[escape.plain(row[0][0]), *(cell(*parts) for parts in row[1:])] for row in section]
        for section in sections
    ]
    rows = [row for grid in grids for row in grid]
    widths = [max(map(display_width, column)) for column in zip(*rows, strict=True)]

    def line(row: list[str]) -> str:
        first, *gaps = (
            " " * (width - display_width(c)) for c, width in zip(row, widths, strict=True)
        )
        cells = (gap + c for gap, c in zip(gaps, row[1:], strict=True))
        return "  ".join([row[0] + first, *cells]).rstrip()

    total = sum(widths) + 2 * len(layout.names)
    lines = [escape.plain(layout.heading)] if layout.heading else []
    for rule, grid in zip("=--", grids, strict=True):
        lines += [rule * total, *map(line, grid)]
    notes = [wrap(escape.plain(note), max(total, 78)) for note in layout.notes]
    return "\n".join([*lines, "=" * total, *notes])


def markdown(layout: Layout) -> str:
    lines = [
        "| " + " | ".join(escape.markdown(content + marks) for content, marks in row) + " |"
        for section in layout.sections()
        for row in section
    ]
    lines.insert(1, "|:---|" + ":---:|" * len(layout.names))
    heading = [f"**{escape.markdown(layout.heading)}**"] if layout.heading.strip() else []
    notes = [escape.markdown_paragraph(note) for note in layout.notes]
    return "\n\n".join([*heading, "\n".join(lines), *notes])


def html(layout: Layout) -> str:
    def line(row: Row, head: bool, rule: str) -> str:
        style = f"padding:0.1em 1em;{rule}"
        tag, scope = ("th", ' scope="col"') if head else ("td", "")
        cells = [
            f'<th scope="row" style="{style}text-align:left;font-weight:normal">'
            f"{escape.html(row[0][0])}</th>"
        ]
        for content, marks in row[1:]:
            # Marks take no width, so that they do not push the digits off centre.
            raised = (
                marks and f'<sup style="display:inline-block;width:0;line-height:0">{marks}</sup>'
            )
            cells.append(
                f'<{tag}{scope} style="{style}text-align:center;white-space:nowrap">'
                f"{escape.html(content)}{raised}</{tag}>"
            )
        return f"<tr>{''.join(cells)}</tr>"

    lines = ['<table class="privinfer" style="border-collapse:collapse">']
    if layout.heading:
        heading = escape.html(layout.heading)
        lines.append(f'<caption style="font-weight:bold;padding:0.3em">{heading}</caption>')
    for tag, section in zip(("thead", "tbody", "tbody"), layout.sections(), strict=True):
        head = tag == "thead"
        rules = [f"border-top:{1 + head}px solid;", *[""] * (len(section) - 1)]
        rows = [line(row, head, rule) for row, rule in zip(section, rules, strict=True)]
        lines += [f"<{tag}>", *rows, f"</{tag}>"]
    notes = "<br>\n".join(map(escape.html, layout.notes))
    # With max-width 0, long notes wrap instead of widening the table.
    style = "border-top:2px solid;padding:0.3em 0;text-align:left;font-size:85%;max-width:0"
    span = len(layout.names) + 1
    lines.append(f'<tfoot><tr><td colspan="{span}" style="{style}">{notes}</td></tr></tfoot>')
    return "\n".join([*lines, "</table>"])


def html_page(layout: Layout) -> str:
    title = escape.html(layout.heading or "Regression table", in_body=False)
    return f'<!DOCTYPE html>\n<meta charset="utf-8">\n<title>{title}</title>\n{html(layout)}'


def latex(layout: Layout) -> str:
    def cell(content: str, marks: str) -> str:
        raised = marks and rf"\rlap{{\textsuperscript{{{escape.latex(marks)}}}}}"
        return escape.latex(content) + raised

    # The table is boxed so that its notes can take its width. Stars hang in the gaps.
    columns = r"c@{\hspace{1.5em}}" * len(layout.names)
    lines = [rf"\sbox0{{\begin{{tabular}}{{l{columns}}}"]
    for rule, section in zip(("top", "mid", "mid"), layout.sections(), strict=True):
        rows = [" & ".join(cell(*parts) for parts in row) + r" \\" for row in section]
        lines += [rf"\{rule}rule", *rows]
    lines += [r"\bottomrule", r"\end{tabular}}"]
    lines += [r"\begin{minipage}{\wd0}\usebox0\par\smallskip\footnotesize\raggedright"]
    lines += [*(rf"{escape.latex(note)}\par" for note in layout.notes), r"\end{minipage}"]
    heading = escape.latex(layout.heading)
    if layout.title:
        start = [r"\begin{table}[htbp]", r"\centering", rf"\caption{{{heading}}}\smallskip"]
        return "\n".join([*start, *lines, r"\end{table}"])
    start = [rf"\textbf{{{heading}}}\par\smallskip"] if heading else []
    return "\n".join([r"\begin{center}", *start, *lines, r"\end{center}"])


def csv(layout: Layout) -> str:
    """A number has its own cell: a spreadsheet reads "(0.2)" as −0.2, and "0.2**" as text."""
    parts = ["estimate", "marks", *(["lower", "upper"] if layout.intervals else ["std err"])]
    blank = [""] * len(parts)
    rows = [["term", *(f"{name} {part}" for name in layout.names for part in parts)]]
    for label, cells in layout.body:
        groups = [[c.value, c.marks, *c.spread] if c else blank for c in cells]
        rows.append([label, *(item for group in groups for item in group)])
    for label, facts in layout.footer:
        rows.append([label, *(item for fact in facts for item in (fact, *blank[1:]))])
    notes = [layout.title, *layout.notes] if layout.title else layout.notes
    return escape.csv(rows + [[note, *[""] * (len(rows[0]) - 1)] for note in notes])


def word(layout: Layout) -> bytes:
    docx = require("docx", "word", "Writing a Word file")
    document = docx.Document()
    properties = document.core_properties
    properties.author = properties.comments = ""
    if layout.heading:
        document.add_paragraph().add_run(escape.plain(layout.heading)).bold = True
    grid = document.add_table(rows=0, cols=len(layout.names) + 1)
    for section in layout.sections():
        for number, row in enumerate(section):
            cells = grid.add_row().cells
            for column, (cell, (content, marks)) in enumerate(zip(cells, row, strict=True)):
                paragraph = cell.paragraphs[0]
                paragraph.paragraph_format.space_after = 0
                if column:
                    paragraph.alignment = docx.enum.text.WD_ALIGN_PARAGRAPH.CENTER
                paragraph.add_run(escape.plain(content))
                if marks:
                    paragraph.add_run(marks).font.superscript = True
            if number == 0:
                _rule(docx, cells, "top")
    _rule(docx, cells, "bottom")
    for note in layout.notes:
        paragraph = document.add_paragraph()
        paragraph.paragraph_format.space_after = 0
        paragraph.add_run(escape.plain(note)).font.size = docx.shared.Pt(9)
    output = io.BytesIO()
    document.save(output)
    return output.getvalue()


def _rule(docx: Any, cells: Any, side: str) -> None:
    """python-docx has no call for a cell's border, so write its XML."""
    border = f'<w:{side} w:val="single" w:sz="6" w:color="auto"/>'
    element = f"<w:tcBorders {docx.oxml.ns.nsdecls('w')}>{border}</w:tcBorders>"
    for cell in cells:
        cell._tc.get_or_add_tcPr().append(docx.oxml.parse_xml(element))
