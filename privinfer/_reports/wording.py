"""The phrases and number formats that summaries, tables and plots share."""

import math
import textwrap

SEEDED = "SEEDED: NOT FOR RELEASE"
SEEDED_NOTE = f"{SEEDED}. Anyone who knows the seed can remove the noise. Fit without a seed."
FLAG = "†"
METHODS = {
    "blb": "little bootstraps (BLB)",
    "sandwich": "private sandwich",
    "rank": "private ranks",
}


def amount(value: float) -> str:
    """An ε or δ, to all the digits that anyone would type."""
    return f"{value:.10g}"


def cost(epsilon: float, delta: float) -> str:
    return f"ε = {amount(epsilon)}" + (f", δ = {amount(delta)}" if delta else "")


def level(alpha: float) -> str:
    return f"{100 * (1 - alpha):.10g}%"


def by_reason(flags: dict[str, str]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for label, reason in flags.items():
        groups.setdefault(reason, []).append(label)
    return groups


def wrap(note: str, width: int) -> str:
    """Fill a paragraph of a text table without parting "ε = 1" or "p < 0.05"."""
    for sign in "=<±":
        note = note.replace(f" {sign} ", f"\0{sign}\0")
    filled = textwrap.fill(
        note, width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
    )
    return filled.replace("\0", " ")


def number(value: float, spread: float, decimals: int, figures: int = 2) -> str:
    """``value`` to ``decimals`` places, or to more if its standard error needs them.

    The standard error, ``spread``, keeps ``figures`` significant figures, and numbers that
    share a spread share their places. Only zero prints as zero.
    """
    if not math.isfinite(value):
        return str(float(value))
    known = 0 < spread < math.inf
    places = max(decimals, figures - 1 - _exponent(spread)) if known else decimals
    if value == 0:
        return f"{0:.{min(places, max(decimals, 7))}f}"
    if round(float(value), places) == 0:
        places = 1 - _exponent(value)
    if abs(value) >= 1e9 or (places > max(decimals, 7) and abs(value) < 1e-3):
        needed = _exponent(value) - _exponent(spread) + 1 if known else 0
        return f"{value:.{min(max(needed, 2), 12)}e}"
    return f"{value:.{min(places, max(decimals, 12))}f}"


def _exponent(value: float) -> int:
    return math.floor(math.log10(abs(value)))
