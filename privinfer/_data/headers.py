"""Why a table may lack a column, judged from the names of its columns, which are public."""

import difflib
import re
from collections.abc import Callable, Collection

from privinfer._data.values import canonical

_SEPARATORS = {";": '";"', "\t": r'"\t"', "|": '"|"', ",": '","', " ": r'r"\s+"'}
# What pandas, Polars, Arrow and R call a column whose heading is empty.
_UNNAMED = re.compile(r"Unnamed: \d+|_duplicated_\d+|column_?\d+|(X\.?|V|\.\.\.)\d+|")
_MOST_SHOWN, _LONGEST = 12, 60


def why_absent(
    name: str,
    columns: Collection[str],
    advice: str = "Add it, or check its spelling.",
    spell: Callable[[str], str] = repr,
) -> str:
    """List the columns, with the likely cause, the nearest name, or else ``advice``."""
    if not columns:
        return "None of its columns has text for a name. If the file has no header, name them."
    numbers = sum(isinstance(canonical(column), float) for column in columns)
    if 2 * numbers >= len(columns):  # These would be some row's values, so they are not shown.
        return (
            "Its columns have numbers for names, so the file may have no header: give the loader "
            "the columns' names."
        )
    shown = [repr(c[:_LONGEST] + "..." * (len(c) > _LONGEST)) for c in list(columns)[:_MOST_SHOWN]]
    rest = f" and {len(columns) - len(shown):,} more" if len(columns) > len(shown) else ""
    listed = f"Its columns are {', '.join(shown)}{rest}."
    if cause := _misread(name, columns):
        return f"{listed} {cause}"
    folded = {column.casefold(): column for column in columns}
    if close := difflib.get_close_matches(name.casefold()[:100], folded, n=1):
        return f"Did you mean {spell(folded[close[0]])}? {listed}"
    unnamed = sum(bool(_UNNAMED.fullmatch(column)) for column in columns)
    if len(columns) == 1 or 2 * unnamed >= len(columns):
        return f"{listed} If a file has a title above its header, load it with skiprows."
    return f"{listed} {advice}"


def _misread(name: str, columns: Collection[str]) -> str | None:
    """Say how a loader has damaged the heading ``name``, if it has."""
    for column in columns:
        if column.startswith(("\ufeff", "ï»¿", "ÿþ", "þÿ")) or "\0" in column:
            encoding = "utf-8-sig" if column[0] in "\ufeffï" else "utf-16"
            return f'The file was read in the wrong encoding: load it with encoding="{encoding}".'
        if not name.isascii() and column == name.encode(errors="replace").decode("latin-1"):
            return 'The file was read in the wrong encoding: load it with encoding="utf-8".'
        if column.strip(" \t\xa0\"'") == name:
            return "A name has spaces or quotes around it: trim the names after loading."
        for sign, typed in _SEPARATORS.items():
            pieces = [piece.strip(" \"'") for piece in column.split(sign)]
            if name in pieces and (sign != " " or len(columns) == 1):
                return f"The file was read with the wrong separator: load it with sep={typed}."
    return None
