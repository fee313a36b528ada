"""Measuring text."""

import unicodedata


def display_width(text: str) -> int:
    """Columns on a terminal, where an accent takes none and an ideograph two."""
    return sum(
        0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF")
        for c in text
    )
