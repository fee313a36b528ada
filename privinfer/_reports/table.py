"""A regression table of several fits side by side."""

import os
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

from privinfer import _files
from privinfer._arguments import check_choice, number
from privinfer._errors import ArgumentError
from privinfer._reports import formats, wording
from privinfer._reports.comparison import Column, Comparison, Entry, Fits, compare, texts
from privinfer._reports.formats import Cell, Layout
from privinfer._reports.summary import model_label
from privinfer._reports.wording import FLAG, SEEDED_NOTE, amount

_STARS = (0.05, 0.01, 0.001)
_METHODS = {"blb": "BLB"}
_SUFFIXES = {
    ".txt": formats.text,
    ".md": formats.markdown,
    ".html": formats.html_page,
    ".tex": formats.latex,
    ".csv": lambda layout: f"\ufeff{formats.csv(layout)}",  # tells Excel that it is UTF-8
}


class Table:
    """A laid-out table, as `table` returns it. Print it, show it in a notebook, or save it."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout

    def as_text(self) -> str:
        """Aligned plain text."""
        return formats.text(self._layout)

    def as_markdown(self) -> str:
        """A pipe table, for GitHub, pandoc and Quarto."""
        return formats.markdown(self._layout)

    def as_html(self) -> str:
        """One ``<table>`` element, with inline styles."""
        return formats.html(self._layout)

    def as_latex(self) -> str:
        """A ``tabular``, in a float if there is a title. It needs the booktabs package."""
        return formats.latex(self._layout)

    def as_csv(self) -> str:
        """CSV, with each number in a cell of its own."""
        return formats.csv(self._layout)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table in the format that the file's name ends with.

        Parameters
        ----------
        path : str or path-like
            Ends with ``.txt``, ``.md``, ``.html``, ``.tex``, ``.csv`` or ``.docx``. Word needs
            the extra ``privinfer[word]``.
        """
        target = _files.check_path("path", path)
        suffix = os.path.splitext(path)[1].lower()
        if suffix == ".docx":
            content = formats.word(self._layout)
        elif suffix in _SUFFIXES:
            content = (_SUFFIXES[suffix](self._layout).rstrip("\n") + "\n").encode()
        else:
            raise ArgumentError(
                f"The file's name gives the format: end it with {', '.join(_SUFFIXES)} or .docx."
            )
        _files.write(target, content)

    __repr__ = as_text
    _repr_html_ = as_html
    _repr_latex_ = as_latex


def table(
    results: Fits,
    *,
    names: Sequence[str] | None = None,
    terms: Sequence[str] | None = None,
    labels: Mapping[str, str] | None = None,
    uncertainty: str = "se",
    alpha: float | None = None,
    exponentiate: bool | Sequence[bool] = False,
    stars: bool | Sequence[float] = True,
    digits: int = 3,
    title: str | None = None,
    notes: Sequence[str] = (),
) -> Table:
    """Lay out fits side by side, with each one's ε and their total. This spends nothing.

    Parameters
    ----------
    results : Results, or a list or dict of them
        A dict's keys head the columns.
    names : list of str, optional
        Column heads; by default (1), (2), ...
    terms : list of str, optional
        The rows to show, in order; by default every term and then every contrast.
    labels : dict, optional
        Text to show in place of a term or a response. Unused keys are allowed, so one dict
        serves a whole report.
    uncertainty : {"se", "ci"}
        Standard errors or confidence intervals under the estimates.
    alpha : float, optional
        As in `Results.conf_int`. The stars follow the intervals at this level.
    exponentiate : bool or list of bool
        True shows odds ratios for logit models and rate ratios for log-link models, and leaves
        the others. A list chooses for each result.
    stars : bool or list of float
        The p-values below which a star is added; True means 0.05, 0.01 and 0.001.
    digits : int
        Decimal places. An estimate gets more if it or its standard error would print as zero.
    title : str, optional
    notes : list of str
        Paragraphs to add under the table.

    Returns
    -------
    Table
        With ``as_text``, ``as_markdown``, ``as_html``, ``as_latex``, ``as_csv`` and ``save``.
    """
    intervals = check_choice("uncertainty", uncertainty, ("se", "ci")) == "ci"
    if isinstance(digits, bool) or not isinstance(digits, Integral) or not 0 <= digits <= 15:
        raise ArgumentError("digits must be a whole number from 0 to 15.")
    cuts = _cuts(stars)
    fits = compare(
        results, names=names, terms=terms, labels=labels, alpha=alpha, exponentiate=exponentiate
    )
    body = [
        (
            fits.label(term),
            [_cell(column.entries.get(term), intervals, cuts, digits) for column in fits.columns],
        )
        for term in fits.terms
    ]
    return Table(
        Layout(
            title="" if title is None else str(title),
            names=[column.name for column in fits.columns],
            intervals=intervals,
            body=body,
            footer=_footer(fits, intervals),
            notes=_notes(fits, intervals, cuts) + texts("notes", notes),
            seeded=fits.seeded,
        )
    )


def _cuts(stars: Any) -> list[float]:
    if isinstance(stars, bool):
        return list(_STARS) if stars else []
    if isinstance(stars, str) or not isinstance(stars, Iterable):
        raise ArgumentError("stars must be True, False or p-values, such as [0.1, 0.05, 0.01].")
    return sorted({number("stars", cut, 0, 1, 0.05) for cut in stars}, reverse=True)


def _cell(entry: Entry | None, intervals: bool, cuts: list[float], digits: int) -> Cell | None:
    if entry is None:
        return None
    shown = (entry.lower, entry.upper) if intervals else (entry.std_error,)
    value, *spread = (wording.number(x, entry.std_error, digits, 1) for x in (entry.value, *shown))
    marks = "*" * sum(entry.p < cut for cut in cuts) + FLAG * entry.flagged
    return Cell(value, marks, spread)


def _footer(fits: Comparison, intervals: bool) -> list[tuple[str, list[str]]]:
    def describe(column: Column) -> dict[str, str]:
        record = column.record
        return {
            "Response": fits.label(record.response),
            "Event": record.event or "",
            "Model": model_label(record),
            "Estimate": column.scale,
            "Method": _METHODS.get(record.cov_type, record.cov_type),
            "Interval": column.interval,
            "Observations": str(record.nobs),
            "Privacy ε": amount(record.epsilon),
            "Privacy δ": amount(record.delta),
        }

    columns = fits.columns
    wanted = {
        "Event": any(column.record.event not in (None, "True", "1") for column in columns),
        "Estimate": any(column.exponentiated for column in columns),
        "Interval": intervals or any(column.interval.endswith("normal") for column in columns),
        "Privacy δ": any(column.record.delta for column in columns),
    }
    facts = [describe(column) for column in columns]
    return [(key, [fact[key] for fact in facts]) for key in facts[0] if wanted.get(key, True)]


def _notes(fits: Comparison, intervals: bool, cuts: list[float]) -> list[str]:
    spread = "Confidence intervals in brackets" if intervals else "Standard errors in parentheses"
    if not intervals and any(column.exponentiated for column in fits.columns):
        spread += " (delta method for ratios)"
    notes = [SEEDED_NOTE] if fits.seeded else []
    notes.append(f"{spread}; they include the privacy noise.")
    if cuts:
        notes.append(", ".join(f"{'*' * i} p < {cut:g}" for i, cut in enumerate(cuts, 1)) + ".")
    notes.append(f"Differentially private. Total privacy cost: {fits.total}.")
    for column in fits.columns:
        record = column.record
        shown = {term: record.flags[term] for term in fits.terms if term in record.flags}
        notes += [
            f"{FLAG} {column.name}, {', '.join(map(fits.label, flagged))}: {reason}"
            for reason, flagged in wording.by_reason(shown).items()
        ]
        notes += [f"Warning, {column.name}: {w}" for w in (*record.data_warnings, *record.warnings)]
    return notes
