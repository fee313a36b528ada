"""What the mean and the median have in common."""

from typing import NamedTuple, Self

from scipy import special


class Centre(NamedTuple):
    """An estimate and its error, once released."""

    estimate: float
    std_error: float
    half_width: float
    narrowest: bool = False  # whether the method could have given no shorter interval

    @classmethod
    def from_interval(cls, estimate: float, half_width: float, alpha: float) -> Self:
        """With the standard error at which a normal interval would be the same."""
        return cls(estimate, half_width / -float(special.ndtri(alpha / 2)), half_width)
