"""Private warnings about declarations that do not match their columns."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from privinfer._privacy.accounting import Grant
from privinfer._privacy.sums import noise_ceiling, noisy_sums
from privinfer._typing import Array, IntArray

if TYPE_CHECKING:
    from privinfer._data.reading import Check

SHARE = 0.03  # of a fit's ε
_FALSE_ALARM = 1e-4  # for each fit on clean data
_MATERIAL = 0.005  # a smaller share of the rows is not worth a warning


def data_warnings(
    checks: Sequence["Check"], counts: Array | IntArray, n: int, grant: Grant
) -> tuple[str, ...]:
    """A message for each count that is clearly above its noise.

    Sensitivity: a row adds 0 or 1 to each count, so replacing it moves each by at most 1.
    Cost: ``grant.epsilon``.
    """
    noisy = noisy_sums(counts.astype(float), 1.0, grant)
    ceiling = noise_ceiling(len(checks), _FALSE_ALARM) / grant.epsilon
    return tuple(
        f"{check.column}: about {min(count / n, 1):.0%} of rows (a noisy count) "
        f"{check.cause} check_data() has the exact count."
        for check, count in zip(checks, noisy, strict=True)
        if count > max(ceiling, _MATERIAL * n)
    )
