"""The summary of one fit, as a statsmodels ``Summary`` whose text is escaped in every format."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any

from statsmodels.iolib import summary
from statsmodels.iolib.table import SimpleTable

from privinfer._reports import escape
from privinfer._reports.wording import (
    FLAG,
    METHODS,
    SEEDED,
    SEEDED_NOTE,
    amount,
    by_reason,
    cost,
    level,
    number,
    wrap,
)
from privinfer._results.estimates import Estimates
from privinfer._results.record import Record
from privinfer._typing import Array

_WIDTH = 78
_MODELS = {"ols": "OLS", "rlm": "RLM", "quantreg": "QuantReg"}


class TextTable(SimpleTable):
    """A ``SimpleTable`` of strings. statsmodels' own escapes little LaTeX and no HTML or CSV."""

    def __init__(
        self, rows: Sequence[Sequence[str]], headers: Sequence[str] | None, title: str, aligns: str
    ) -> None:
        self._parts = rows, headers, title, aligns
        super().__init__(**self._arguments(escape.plain))
        self.widen(_WIDTH)

    def _arguments(self, convert: Callable[[str], str]) -> dict[str, Any]:
        rows, headers, title, aligns = self._parts
        return {
            "data": [[convert(cell) for cell in row[1:]] for row in rows],
            "stubs": [convert(row[0]) for row in rows],
            "headers": headers and [convert(cell) for cell in headers],
            "title": convert(title),
            "data_aligns": aligns,
            "header_align": "r",
            "txt_fmt": {"colsep": "  ", "table_dec_below": "="},
            "ltx_fmt": {"replacements": {}},
        }

    @property
    def width(self) -> int:
        return len(self[-1].as_string("txt"))

    def widen(self, width: int) -> None:
        """Spread the text form's columns over ``width`` characters."""
        widths = self.get_colwidths("txt", **self.output_formats["txt"])
        each, first = divmod(max(width - self.width, 0), len(widths))
        self.output_formats["txt"]["colwidths"] = [widths[0] + each + first] + [
            column + each for column in widths[1:]
        ]

    def as_html(self, **options: Any) -> str:
        return SimpleTable(**self._arguments(escape.html)).as_html(**options)

    def as_latex_tabular(self, center: bool = True, **options: Any) -> str:
        arguments = self._arguments(escape.latex)
        title = arguments.pop("title")  # statsmodels would put it in a comment
        body = SimpleTable(**arguments).as_latex_tabular(False, **options)
        if title:
            body = f"\\textbf{{{title}}}\\par\\smallskip\n{body}"
        return f"\\begin{{center}}\n{body}\n\\end{{center}}" if center else body

    def as_csv(self) -> str:
        title = self._parts[2]
        return escape.csv([[title], *self.data] if title else self.data).rstrip("\n")

    def __repr__(self) -> str:
        return self.as_text()


class Summary(summary.Summary):
    """statsmodels' ``Summary``; each line of ``extra_txt`` is a paragraph."""

    @property
    def _notes(self) -> list[str]:
        return [escape.plain(line) for line in (self.extra_txt or "").split("\n") if line]

    def as_text(self) -> str:
        width = max(table.width for table in self.tables if isinstance(table, TextTable))
        notes = [wrap(note, width) for note in self._notes]
        return "\n".join([summary.summary_return(self.tables), *notes])

    def as_html(self) -> str:
        notes = [f"<p>{escape.html(note)}</p>" for note in self._notes]
        return "\n".join([summary.summary_return(self.tables, "html"), *notes])

    def as_latex(self) -> str:
        tables = [table.as_latex_tabular() for table in self.tables]
        notes = [f"\\noindent {escape.latex(note)}\\par" for note in self._notes]
        return "\n".join([*tables, r"{\footnotesize", *notes, "}"])

    def as_csv(self) -> str:
        tables = summary.summary_return(self.tables, "csv")
        return f"{tables}\n\n{escape.csv([note] for note in self._notes)}"

    def __repr__(self) -> str:
        return self.as_text()


def summarize(record: Record, alpha: float | None, title: str | None) -> Summary:
    estimates = Estimates.of(record).at(alpha)
    if title is None:
        kind = "Results" if record.design is None else "Regression Results"
        title = f"Differentially Private {model_name(record)} {kind}"
    if record.seeded:
        title = f"{title} ({SEEDED})"
    labels = [f"{label} {FLAG}" if label in record.flags else label for label in record.labels]
    tables = [_heading(record, estimates, title), coefficient_table(estimates, labels)]
    width = max(table.width for table in tables)
    for table in tables:
        table.widen(width)
    result = Summary()
    result.tables.extend(tables)
    result.add_extra_txt([escape.plain(note) for note in _notes(record, estimates)])
    return result


def model_name(record: Record) -> str:
    return _MODELS.get(record.model, record.model.replace("_", "-").capitalize())


def model_label(record: Record) -> str:
    """The name, with the quantile that tells one quantile regression from the next."""
    quantile = record.settings.get("q")
    return model_name(record) + ("" if quantile is None else f", q = {quantile}")


def coefficient_table(
    estimates: Estimates, labels: Sequence[str], null: Array | float = 0.0, title: str = ""
) -> TextTable:
    columns = estimates.value, estimates.std_error, estimates.z(null), estimates.p(null)
    rows = [
        [label, number(value, se, 4), number(se, se, 4), f"{z:.3f}", f"{p:.3f}"]
        + [number(limit, se, 4) for limit in limits]
        for label, value, se, z, p, limits in zip(labels, *columns, estimates.interval, strict=True)
    ]
    tail = estimates.alpha / 2
    headers = ["coef", "std err", "z", "P>|z|", f"[{tail:.10g}", f"{1 - tail:.10g}]"]
    return TextTable(rows, headers, title, "r")


def _heading(record: Record, estimates: Estimates, title: str) -> TextTable:
    left = [("Dep. Variable:", record.response), ("Model:", model_label(record))]
    if record.event is not None:
        left.append(("Event:", record.event))
    left.append(("Method:", METHODS[record.cov_type]))
    right = [
        ("No. Observations:", str(record.nobs)),
        ("Epsilon (ε):", amount(record.epsilon)),
        ("Delta (δ):", amount(record.delta)),
        ("Intervals:", estimates.method),
    ]
    pairs = itertools.zip_longest(left, right, fillvalue=("", ""))
    return TextTable([[*first, *second] for first, second in pairs], None, title, "rlr")


def _notes(record: Record, estimates: Estimates) -> list[str]:
    notes = [SEEDED_NOTE] if record.seeded else []
    notes.append(
        f"Privacy budget {cost(record.epsilon, record.delta)}, split as: {_split(record)}."
    )
    if record.settings:
        settings = "; ".join(
            f"{name.replace('_', ' ')} = {format(value, '.4g' if isinstance(value, float) else '')}"
            for name, value in record.settings.items()
        )
        notes.append(f"Settings: {settings}.")
    if estimates.released.all():
        notes.append(
            "Standard errors and intervals include the privacy noise. P>|z| follows the "
            f"interval: it is below {record.alpha:g} exactly when the interval excludes 0."
        )
    else:
        notes.append(
            f"These {level(estimates.alpha)} intervals and their p-values are normal "
            "approximations from the standard errors, which include the privacy noise. The fit "
            f"released {estimates.kind} intervals at {level(record.alpha)} only."
        )
    notes += [
        f"Contrast {name} = {_expression(weights, record.terms)}."
        for name, weights in record.contrasts.items()
    ]
    notes += [f"{FLAG} {', '.join(rows)}: {why}" for why, rows in by_reason(record.flags).items()]
    return notes + [f"Warning: {text}" for text in (*record.data_warnings, *record.warnings)]


def _split(record: Record) -> str:
    """The cost of each stage; `Results.privacy` lists a repeated stage's releases one by one."""
    parts = []
    for name in dict.fromkeys(release.name for release in record.releases):
        epsilon = sum(release.epsilon for release in record.releases if release.name == name)
        delta = sum(release.delta for release in record.releases if release.name == name)
        parts.append(f"{name} {epsilon:.3g}" + (f" (δ = {delta:.3g})" if delta else ""))
    return "; ".join(parts)


def _expression(weights: Sequence[float], terms: Sequence[str]) -> str:
    parts = [
        f"{'-' if weight < 0 else '+'} {'' if abs(weight) == 1 else f'{abs(weight):g} × '}{term}"
        for weight, term in zip(weights, terms, strict=True)
        if weight
    ]
    return " ".join(parts).removeprefix("+ ")
