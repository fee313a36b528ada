"""Formula to table, beside statsmodels' non-private HC0 fit: ``python -m benchmarks.speed``.

The exit status is 1 if a bar is missed.
"""

import argparse
import sys
import timeit
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import statsmodels.formula.api as smf

from benchmarks.cases import WIDE, A, B, Case

MILLION = 1_000_000
CASES = [replace(case, formula=f"{case.formula} + region") for case in (A, B)]
Job = Callable[[], object]
Line = tuple[str, str, float, float]  # what, the measurements, their ratio, its bar


def sample(case: Case, n: int) -> pd.DataFrame:
    population = case.population()
    rows = np.random.default_rng(0).integers(len(population), size=n)
    return population.take(rows).reset_index(drop=True)


def compare(what: str, job: Job, other: Job, bar: float, repeats: int = 7) -> Line:
    """Compare median times. The jobs take turns, so that a drift in speed affects both."""
    times = [
        [timeit.timeit(each, "gc.enable()", number=1) for each in (job, other)]
        for _ in range(repeats)
    ]
    first, second = np.median(times, axis=0).tolist()
    return what, f"{first:.3f} s / {second:.3f} s", first / second, bar


def ours(case: Case, data: pd.DataFrame) -> str:
    return str(case.build(data).fit(1.0, progress=False).summary())


def theirs(case: Case, data: pd.DataFrame) -> str:
    if case.model == "ols":
        return str(smf.ols(case.formula, data).fit(cov_type="HC0").summary())
    # summary() would fit a null model as well, which is no part of the table.
    formula = case.formula.replace("I(earnings > 16)", "I(1.0 * (earnings > 16))")
    result = smf.logit(formula, data).fit(cov_type="HC0", disp=False)
    return str((result.params, result.bse, result.pvalues, result.conf_int()))


def against_statsmodels(name: str, case: Case, n: int, bar: float, repeats: int = 7) -> Line:
    data = sample(case, n)
    what = f"{name}, {n:,} rows, over statsmodels"
    return compare(what, partial(ours, case, data), partial(theirs, case, data), bar, repeats)


def text_factors(case: Case) -> Iterator[Line]:
    data = sample(case, MILLION)
    for kind in ("str", "object"):
        # By way of "str", each row gets an object of its own, which is the slow case.
        text = data.astype({"gender": "str", "region": "str"})
        text = text.astype({"gender": kind, "region": kind})
        what = f"{case.model}, `{kind}` factors over Categorical"
        yield compare(what, partial(ours, case, text), partial(ours, case, data), 2)


def scaling(case: Case) -> Iterator[Line]:
    data = sample(case, 10 * MILLION)
    what = f"{case.model}, 10 million rows over 1 million"
    yield compare(what, partial(ours, case, data), partial(ours, case, data[:MILLION]), 12)
    tracemalloc.start()
    ours(case, data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    matrix = 8 * len(data) * len(case.build(data).exog_names)
    what = f"{case.model}, 10 million rows, peak extra memory over the design matrix"
    yield what, f"{peak / 1e6:.0f} MB / {matrix / 1e6:.0f} MB", peak / matrix, 2


def lines() -> Iterator[Line]:
    for case, bar in zip(CASES, (0.6, 0.8), strict=True):
        yield against_statsmodels(case.model, case, 30_000, 3)
        yield against_statsmodels(case.model, case, MILLION, bar)
        yield from text_factors(case)
        yield from scaling(case)
    yield against_statsmodels("logit, 60 terms", WIDE, MILLION, 1, repeats=3)
    linear = replace(
        WIDE, model="ols", formula=WIDE.formula.replace("I(earnings > 16)", "earnings")
    )
    yield against_statsmodels("ols, 60 terms", linear, MILLION, 1, repeats=3)


def main() -> int:
    argparse.ArgumentParser(description=__doc__).parse_args()
    print("| what | measured | ratio | bar |\n|---|---|---|---|")
    missed = False
    for what, measured, ratio, bar in lines():
        missed |= ratio > bar
        print(f"| {what} | {measured} | {ratio:.2f} | {bar:g}{', missed' * (ratio > bar)} |")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
