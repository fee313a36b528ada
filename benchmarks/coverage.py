"""Coverage and width of the intervals on real data: ``python -m benchmarks.coverage``.

Samples are drawn with replacement from each data set, and statsmodels' fit to all of it is the
truth. The exit status is 1 if a bar is missed.
"""

import argparse
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np

import privinfer
from benchmarks.cases import CASES, ON_BLB, WIDE, WIDEST, Case
from benchmarks.reference import Reference

Z = 1.959964
_REFERENCE_DRAWS = 15  # enough for a median width


@dataclass(frozen=True)
class Outcome:
    """One row for each draw and one column for each term."""

    case: Case
    terms: list[str]
    error: np.ndarray
    half_width: np.ndarray
    reference_error: np.ndarray
    reference_half_width: np.ndarray
    on_blb: float

    @property
    def coverage(self) -> np.ndarray:
        return (np.abs(self.error) <= self.half_width).mean(axis=0)

    @property
    def reference_coverage(self) -> np.ndarray:
        return (np.abs(self.reference_error) <= self.reference_half_width).mean(axis=0)

    @property
    def width(self) -> np.ndarray:
        return np.median(self.half_width, axis=0) / np.nanmedian(self.reference_half_width, axis=0)

    @property
    def blown_up(self) -> int:
        """Fits with an interval over 3 times its median width."""
        return int((self.half_width > 3 * np.median(self.half_width, axis=0)).any(axis=1).sum())

    def misses(self) -> list[str]:
        case, missed = self.case, []
        if case.rare:
            if (self.coverage < self.reference_coverage - 0.03).any():
                missed.append("coverage")
        elif self.coverage.min() < 0.92 or self.coverage.mean() < 0.935:
            missed.append("coverage")
        if self.width.max() > WIDEST.get(case.name, np.inf):
            missed.append("width")
        if case.name in ON_BLB and self.on_blb < 1:
            missed.append("method")
        if case.name == "A" and self.blown_up > len(self.error) / 500:
            missed.append("long intervals")
        return missed

    def row(self) -> str:
        case, coverage = self.case, _span(self.coverage, ".3f")
        if case.rare:
            coverage += f" (non-private {_span(self.reference_coverage, '.3f')})"
        cells = [case.name, case.model, f"{case.n:,}", f"{case.epsilon:g}", f"{self.on_blb:.1%}"]
        cells += [coverage, f"{self.coverage.mean():.3f}", _span(self.width, ".2f")]
        return f"| {' | '.join(cells)} | {self.blown_up} | {', '.join(self.misses())} |"


def _span(values: np.ndarray, style: str) -> str:
    return f"{values.min():{style}}–{values.max():{style}}"


def simulate(case: Case, draws: int, seed: int = 0) -> Outcome:
    population = case.population()
    reference = Reference(case, population)
    truth = reference.fit()[0]
    generator = np.random.default_rng([seed, *case.name.encode()])
    fits, plain = [], []
    for draw in range(draws):
        rows = generator.integers(len(population), size=case.n)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", privinfer.PrivinferWarning)
            fits.append(
                case.build(population.take(rows)).fit(
                    case.epsilon,
                    seed=int(generator.integers(2**62)),
                    progress=False,
                    **case.fit_options,
                )
            )
        if case.rare or draw < (_REFERENCE_DRAWS if case.n < 500_000 else 1):
            plain.append(reference.fit(rows))
    limits = np.array([fit.conf_int().loc[reference.terms] for fit in fits])
    coefficients, errors = np.array(plain).swapaxes(0, 1)
    return Outcome(
        case,
        reference.terms,
        limits.mean(axis=2) - truth,
        np.ptp(limits, axis=2) / 2,
        coefficients - truth,
        Z * errors,
        float(np.mean([fit.cov_type == "blb" for fit in fits])),
    )


def main() -> int:
    known = {case.name: case for case in (*CASES, WIDE)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"any of {list(known)}".replace("%", "%%"))
    parser.add_argument("--draws", type=int, default=400)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(known):
        parser.error(f"no such case: {sorted(unknown)}")
    cases = [known[name] for name in arguments.cases] or CASES

    print("| case | model | n | ε | on BLB | coverage | mean | width | over 3× | missed |")
    print("|---" * 10 + "|")
    missed = False
    with ProcessPoolExecutor(arguments.jobs) as pool:
        run = partial(simulate, draws=arguments.draws, seed=arguments.seed)
        for outcome in pool.map(run, cases):
            print(outcome.row(), flush=True)
            missed |= bool(outcome.misses())
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
