"""A layout as Word's XML, which goes into a file of its own or into a Pandoc document."""

import io
from xml.sax.saxutils import escape as escape_xml

from privinfer._reports import escape
from privinfer._reports.extras import require
from privinfer._reports.layout import Layout, Row, Shown
from privinfer._text import display_width

# Lengths are in twentieths of a point.
_TEXT_WIDTH = 9000  # between the margins of an A4 or a Letter page
_MARGIN = 80  # on each side of a cell
_INDENT = 200
_LETTER = 11.5  # the width of a digit, or a little more, for each point of the type's size
_SIZES = (11, 10, 9, 8)
_STUB_LETTERS = 20  # the type shrinks before a label of this length wraps
_NOTE_SIZE, _LEAST_NOTE_WIDTH = 9, 4500


def word(layout: Layout) -> bytes:
    docx = require("docx", "word", "Writing a Word file")
    document = docx.Document()
    properties, page = document.core_properties, document.sections[0]
    properties.author = properties.comments = ""
    page.left_margin = page.right_margin = docx.shared.Inches(1)
    body = f"<w:body {docx.oxml.ns.nsdecls('w')}>{openxml(layout)}</w:body>"
    for element in list(docx.oxml.parse_xml(body)):
        document.element.body.sectPr.addprevious(element)
    output = io.BytesIO()
    document.save(output)
    return output.getvalue()


def openxml(layout: Layout) -> str:
    """An estimate and its error share a cell, so no wrapped label or page break parts them."""
    sections = layout.sections(typeset=True)
    size, widths = _measure([row for section in sections for row in section])
    grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
    margins = "".join(f'<w:{side} w:w="{_MARGIN}" w:type="dxa"/>' for side in ("left", "right"))
    rows = [
        _row(row, size, widths, is_head=section is sections[0], is_ruled=number == 0)
        for section in sections
        for number, row in enumerate(section)
    ]
    table = (
        f'<w:tbl><w:tblPr><w:tblW w:w="{sum(widths)}" w:type="dxa"/>'
        f"<w:tblBorders>{_rule('top', 8)}{_rule('bottom', 8)}</w:tblBorders>"
        f'<w:tblLayout w:type="fixed"/><w:tblCellMar>{margins}</w:tblCellMar></w:tblPr>'
        f"<w:tblGrid>{grid}</w:tblGrid>{''.join(rows)}</w:tbl>"
    )
    title = _run(layout.heading, _SIZES[0], bold=True)
    heading = (
        _paragraph(title, _SIZES[0], before=120, after=60, keep=True) if layout.heading else ""
    )
    spare = _TEXT_WIDTH - max(sum(widths), _LEAST_NOTE_WIDTH)
    notes = [
        _paragraph(_run(note, _NOTE_SIZE), _NOTE_SIZE, before=30, right=spare)
        for note in layout.notes
    ]
    whole = "".join([heading, table, *notes, _paragraph("", _NOTE_SIZE)])
    return whole.encode("ascii", "xmlcharrefreplace").decode()


def _measure(rows: list[Row]) -> tuple[int, list[int]]:
    """The largest type in which no number wraps, and the columns' widths in it."""
    stub = max(display_width(row.label) + 2 * row.indented for row in rows)
    letters = [
        max(display_width(text) for cell in cells for text in (cell.top + cell.marks, cell.under))
        for cells in zip(*(row.cells for row in rows), strict=True)
    ]
    for size in _SIZES:
        least, full, *widths = (
            round(count * size * _LETTER) + 2 * _MARGIN
            for count in (min(stub, _STUB_LETTERS), stub, *(count + 1 for count in letters))
        )
        if least + sum(widths) <= _TEXT_WIDTH:
            break
    widths = [max(least, min(full, _TEXT_WIDTH - sum(widths))), *widths]
    return size, [int(width * min(1, _TEXT_WIDTH / sum(widths))) for width in widths]


def _row(row: Row, size: int, widths: list[int], is_head: bool, is_ruled: bool) -> str:
    gap = 40 if is_head or row.is_tall else 10

    def content(cell: Shown) -> str:
        runs = _run(cell.top, size) + _run(cell.marks, size, raised=True)
        if cell.under:
            runs += "<w:r><w:br/></w:r>" + _run(cell.under.replace(" ", "\N{NBSP}"), size)
        return _paragraph(runs, size, gap, gap, align="center")

    label = _paragraph(_run(row.label, size), size, gap, gap, indent=_INDENT * row.indented)
    rule = f"<w:tcBorders>{_rule('top', 4)}</w:tcBorders>" if is_ruled and not is_head else ""
    cells = "".join(
        f'<w:tc><w:tcPr><w:tcW w:w="{width}" w:type="dxa"/>{rule}</w:tcPr>{paragraph}</w:tc>'
        for width, paragraph in zip(widths, [label, *map(content, row.cells)], strict=True)
    )
    return f"<w:tr><w:trPr><w:cantSplit/>{'<w:tblHeader/>' * is_head}</w:trPr>{cells}</w:tr>"


def _rule(side: str, eighths: int) -> str:
    return f'<w:{side} w:val="single" w:sz="{eighths}" w:color="auto"/>'


def _paragraph(
    runs: str,
    size: int,
    before: int = 0,
    after: int = 0,
    *,
    align: str = "left",
    indent: int = 0,
    right: int = 0,
    keep: bool = False,
) -> str:
    return (
        f"<w:p><w:pPr>{'<w:keepNext/>' * keep}"
        f'<w:spacing w:before="{before}" w:after="{after}" w:line="240" w:lineRule="auto"/>'
        f'<w:ind w:left="{indent}" w:right="{right}"/><w:jc w:val="{align}"/>'
        f'<w:rPr><w:sz w:val="{2 * size}"/></w:rPr></w:pPr>{runs}</w:p>'
    )


def _run(text: str, size: int, *, bold: bool = False, raised: bool = False) -> str:
    style = "<w:b/>" * bold + f'<w:sz w:val="{2 * size}"/>'
    style += '<w:vertAlign w:val="superscript"/>' * raised
    shown = f'<w:t xml:space="preserve">{escape_xml(escape.plain(text))}</w:t>'
    return text and f"<w:r><w:rPr>{style}</w:rPr>{shown}</w:r>"
