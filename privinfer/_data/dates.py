"""One spelling for each date and time of day.

CSV readers give a column of ISO 8601 text a date or time type unless a single row fails to parse.
So the text and the typed value must be read alike.
"""

import datetime as dt
import re

import numpy as np
import pandas as pd

Moment = dt.date | dt.time | np.datetime64

_DATE = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d[\d:.+Z-]*+)?", re.ASCII)
_TIME = re.compile(r"\d\d:\d\d(?::\d\d(?:\.\d++)?)?", re.ASCII)


def spell_moment(value: Moment) -> str | None:
    """Return ISO text in UTC, to the microsecond, or None if missing or out of range."""
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]").item()
    if isinstance(value, dt.time):
        return value.isoformat()
    if value is pd.NaT or not isinstance(value, dt.date):
        return None
    if not isinstance(value, dt.datetime):
        value = dt.datetime.combine(value, dt.time())
    # A plain datetime, since pandas' subclass keeps nanoseconds.
    plain = dt.datetime.combine(value.date(), value.time())
    return (plain - (value.utcoffset() or dt.timedelta())).isoformat()


def respell(text: str) -> str:
    """Return `spell_moment` of what ``text`` names, or ``text`` if it is no ISO date or time."""
    try:
        if _DATE.fullmatch(text):
            return spell_moment(dt.datetime.fromisoformat(text)) or text
        if _TIME.fullmatch(text):
            return dt.time.fromisoformat(text).isoformat()
    except (ValueError, OverflowError):
        pass
    return text
