"""Coverage, width and time of privinfer.mean and privinfer.median.

    python -m benchmarks.location [--draws 400]

Each case also runs BLBquant on the paper's private estimator, as benchmarks.paper does, to show
why the two functions take their intervals from elsewhere.
"""

import argparse
import time
import warnings

import numpy as np
import pandas as pd
from statsmodels.datasets import randhie

import privinfer
from benchmarks import datasets
from benchmarks.paper.tasks import BOUNDS, TRUNCATED_GAUSSIAN, Mean, Median

POPULATION = 1_000_001
# (population, n, total ε)
CASES = [
    ("truncated Gaussian", 100, 1),
    ("truncated Gaussian", 100, 8),
    ("truncated Gaussian", 1000, 0.1),
    ("truncated Gaussian", 1000, 1),
    ("truncated Gaussian", 1000, 8),
    ("truncated Gaussian", 1000, 1e4),
    ("truncated Gaussian", 100_000, 0.1),
    ("bounds ±1000", 1000, 8),
    ("40% missing", 1000, 8),
    ("earnings (skewed)", 1000, 1),
    ("earnings (skewed)", 10_000, 1),
    ("age (ties)", 1000, 8),
    ("age (ties)", 10_000, 1),
    ("doctor visits (both)", 1000, 1),
    ("doctor visits (both)", 1000, 8),
    ("1% ones", 4000, 1),
]


def populations():
    """Each population's values and declared bounds."""
    gaussian = TRUNCATED_GAUSSIAN.ppf((np.arange(POPULATION) + 0.5) / POPULATION)
    cps = datasets.load("CPSSW8")
    return {
        "truncated Gaussian": (gaussian, BOUNDS),
        "bounds ±1000": (gaussian, (-1000, 1000)),
        "40% missing": (np.where(np.arange(POPULATION) % 5 < 2, np.nan, gaussian), BOUNDS),
        "earnings (skewed)": (cps["earnings"].to_numpy(float), (2, 75)),
        "age (ties)": (cps["age"].to_numpy(float), (21, 64)),
        "doctor visits (both)": (randhie.load_pandas().data["mdvis"].to_numpy(float), (0, 80)),
        "1% ones": ((np.arange(100) == 0).astype(float), (0, 1)),
    }


def blb_covers(task, x, epsilon, truth, rng):
    span = task.bounds[1] - task.bounds[0]
    found = privinfer.blb.blb_quant(
        x,
        task.plug_in,
        task.private(epsilon / 2),
        epsilon=epsilon / 2,
        radii=np.geomspace(span * 1e-5, span, 300),
        resamples=100,
        vectorized=True,
        seed=int(rng.integers(2**63)),
    )
    return found.contains(task.repeat(x, epsilon / 2, 1, rng)[0], truth)


def measure(task, values, n, epsilon, draws, with_blb):
    truth = getattr(np, f"nan{task.name}")(values)
    rng = np.random.default_rng(0)
    covered, widths, plain, blb = [], [], [], []
    for seed in range(draws):
        x = rng.choice(values, n)
        low, high = task.release(x, epsilon, seed)[0].conf_int().iloc[0]
        covered.append(low <= truth <= high)
        widths.append(high - low)
        usable = x[~np.isnan(x)]
        if task.name == "mean":
            plain.append(2 * 1.96 * usable.std(ddof=1) / np.sqrt(len(usable)))
        else:  # the sign test's interval
            reach = 0.98 / np.sqrt(len(usable))
            plain.append(np.ptp(np.quantile(usable, [0.5 - reach, 0.5 + reach])))
        if with_blb:
            blb.append(blb_covers(task, x, epsilon, truth, np.random.default_rng([1, seed])))
    return {
        "coverage": np.mean(covered),
        "width": np.median(widths),
        "non-private": np.median(plain),
        "BLBquant": np.mean(blb) if blb else np.nan,
    }


def seconds(function, n):
    x = np.random.default_rng(0).normal(size=n)
    times = []
    for _ in range(3):
        start = time.process_time()
        function(x, bounds=(-10, 10), epsilon=1)
        times.append(time.process_time() - start)
    return min(times)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=400)
    draws = parser.parse_args().draws
    warnings.simplefilter("ignore", privinfer.PrivinferWarning)
    known = populations()
    for kind in (Mean, Median):
        rows = {}
        for name, n, epsilon in CASES:
            values, bounds = known[name]
            with_blb = 1 <= epsilon <= 8 and n * epsilon >= 4000 and n <= 4000
            with_blb &= not np.isnan(values).any()
            rows[name, n, epsilon] = measure(kind(bounds), values, n, epsilon, draws, with_blb)
        table = pd.DataFrame(rows).T.rename_axis([kind.name, "n", "ε"])
        print(table.to_string(float_format="{:.3g}".format, na_rep=""))
        for n in (1000, 10**6, 10**7):
            print(f"{n:>12,} rows: {seconds(getattr(privinfer, kind.name), n):.3f} s")


if __name__ == "__main__":
    main()
