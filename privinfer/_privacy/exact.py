"""Exact samplers of integers. docs/noise.md has their distributions.

Each compares −ln U with rational numbers, for a uniform U whose bits are drawn as they are
needed. Floating point settles a comparison only when it is far from close. The others are
settled in decimal arithmetic with error bounds, at whatever precision they take.
"""

import decimal
import functools
import math
from collections.abc import Callable, Iterator
from fractions import Fraction

import numpy as np

from privinfer._privacy.noise import Noise
from privinfer._typing import Array, IntArray

# The error allowed to a float logarithm and the arithmetic about it: over 100 times theirs.
_MARGIN = 2.0**-40
_WORD = 64
# A proposal's heaviest candidate gets this many tickets, and each gets a little over its due.
_TICKETS, _SURPLUS = 2**32, 1 + 2.0**-16


def coin(noise: Noise, exponent: Fraction, factor: Fraction = Fraction(1)) -> bool:
    """True with probability factor·exp(−exponent), or always if that is over 1."""
    word = noise.bits(_WORD)
    logs = math.log(factor.numerator), math.log(factor.denominator)
    level = float(exponent) - logs[0] + logs[1]
    margin = _MARGIN * (1 + abs(level) + sum(logs))
    if -math.log((word + 1) / 2**_WORD) > level + margin:
        return True
    if word and -math.log(word / 2**_WORD) < level - margin:
        return False
    brackets = _brackets(noise, word, factor)
    return next(low > exponent for low, high in brackets if not low <= exponent <= high)


def geometric(noise: Noise, rate: Fraction, count: int) -> list[int]:
    """Draws of ⌊−ln U / rate⌋, so that P(g) ∝ exp(−rate·g) for g = 0, 1, …"""
    words, scale = noise.words(count), float(1 / rate)
    least = -np.log((words + 1.0) * 2.0**-_WORD)
    # From word + 1 to word, the logarithm moves by at most 1/word.
    most = least + 1 / np.maximum(words, 1)
    low, high = np.floor((least - _MARGIN) * scale), np.floor((most + _MARGIN) * scale)
    settled = (low == high) & (words > 0)
    draws: list[int] = np.where(settled, low, 0).astype(np.int64).tolist()
    for index in np.flatnonzero(~settled):
        brackets = _brackets(noise, int(words[index]))
        draws[index] = next(a // rate for a, b in brackets if a // rate == b // rate)
    return draws


def laplace(noise: Noise, rate: Fraction, count: int) -> list[int]:
    """Integers with P(v) ∝ exp(−rate·|v|)."""
    draws = geometric(noise, rate, 2 * count)
    return [up - down for up, down in zip(draws[:count], draws[count:], strict=True)]


def gaussian(noise: Noise, variance: Fraction, count: int) -> list[int]:
    """Integers with P(v) ∝ exp(−v²/(2·variance)), as in Canonne, Kamath and Steinke (2020)."""
    rate = Fraction(1, math.isqrt(math.floor(variance)) + 1)
    peak, spread = variance * rate, 2 * variance
    draws: list[int] = []
    while len(draws) < count:
        proposals = laplace(noise, rate, count - len(draws))
        draws += [v for v in proposals if coin(noise, (abs(v) - peak) ** 2 / spread)]
    return draws


def max_norm(noise: Noise, rate: Fraction, count: int) -> list[int]:
    """An integer vector with P(v) ∝ exp(−rate·max|v|).

    It is uniform in a cube whose radius has P(r) ∝ (2r + 1)^count · exp(−rate·r). By
    ``cube_numbers``, that radius is a weighted offset plus count + 1 geometrics.
    """
    weights = cube_numbers(count)
    logs = np.array([math.log(weight) for weight in weights])
    offset = choose(noise, np.arange(count + 1), rate, logs, weights.__getitem__)
    radius = offset + sum(geometric(noise, rate, count + 1))
    return [noise.below(2 * radius + 1) - radius for _ in range(count)]


@functools.lru_cache(maxsize=64)
def cube_numbers(k: int) -> tuple[int, ...]:
    """The Eulerian numbers of type B: Σ (2r + 1)^k·q^r = Σ B[j]·q^j / (1 − q)^(k + 1)."""
    row = [1]
    for size in range(1, k + 1):
        pairs = enumerate(zip([*row, 0], [0, *row], strict=True))
        row = [(2 * j + 1) * same + (2 * (size - j) + 1) * less for j, (same, less) in pairs]
    return tuple(row)


@np.errstate(under="ignore")
def choose(
    noise: Noise, scores: IntArray, rate: Fraction, log_weights: Array, weight: Callable[[int], int]
) -> int:
    """An index with probability proportional to weight(i)·exp(−rate·scores[i]).

    Weights are positive. ``log_weights`` are their logarithms to within 1e-6, and only shape a
    proposal: each index holds a whole number of tickets that is over its due, and an exact coin
    turns down the excess.
    """
    logs = log_weights - float(rate) * (scores - scores.min())
    best = int(logs.argmax())
    tickets = (_TICKETS * _SURPLUS * np.exp(logs - logs[best])).astype(np.int64) + 1
    ends = np.cumsum(tickets)
    while True:
        index = int(ends.searchsorted(noise.below(int(ends[-1])), side="right"))
        factor = Fraction(_TICKETS * weight(index), int(tickets[index]) * weight(best))
        if coin(noise, rate * int(scores[index] - scores[best]), factor):
            return index


def _brackets(
    noise: Noise, word: int, factor: Fraction = Fraction(1)
) -> Iterator[tuple[Fraction, Fraction]]:
    """Ever closer bounds on ln(factor/U), where U is uniform and begins with the bits ``word``."""
    bits = _WORD
    while True:
        word, bits = (word << _WORD) + noise.bits(_WORD), bits + _WORD
        if word:
            context = decimal.Context(bits // 3, decimal.ROUND_HALF_EVEN, -(10**9), 10**9, traps=[])
            ratio = context.divide(factor.numerator << bits, factor.denominator * word)
            value = Fraction(context.ln(ratio))
            # The quotient and the logarithm are both correctly rounded.
            error = (1 + abs(value)) / 10 ** (context.prec - 1)
            yield value - error - Fraction(1, word), value + error
