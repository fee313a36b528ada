"""Numbers that a file's format has moved off the value that they stand for."""

import math
from collections.abc import Iterable

import numpy as np

# The least number of a SAS transport file, which pandas.read_sas gives for each 0 in one.
SAS_ZERO = 16.0**-65
# A number with no more digits than this may have been typed, so it stands for itself.
_TYPED_DIGITS = 7


def stand_ins(points: Iterable[float]) -> dict[float, float]:
    """Map what each point becomes in 16 or 32 bits back to the point.

    One odd row can widen a column's type, so the rule goes by the value: 0.20000000298 stands for
    0.2 in a column of any type. Whole numbers, short decimals and the points stand for themselves.
    """
    exact = {
        point for point in map(float, points) if math.isfinite(point) and not point.is_integer()
    }
    found: dict[float, float] = {}
    if not exact:
        return found
    with np.errstate(all="ignore"):
        pairs = [(float(kind(p)), p) for p in exact for kind in (np.float16, np.float32)]
    for narrow, point in sorted(pairs, key=lambda pair: (abs(pair[0] - pair[1]), pair)):
        typed = narrow.is_integer() or float(f"{narrow:.{_TYPED_DIGITS}g}") == narrow
        if not typed and narrow not in exact:
            found.setdefault(narrow, point)
    return found
