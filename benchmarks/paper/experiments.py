"""Which methods run on which samples. Every result is a row of one table."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from tqdm import tqdm

from benchmarks.paper.tasks import Mean, Median
from benchmarks.paper.trial import Sample, Trial

TOTALS = (5, 8, 10)
ABLATION_TOTALS = (2, 5, 8)
SWEEP_TOTAL = 8
HISTOGRAM_N = 300
RATIO_RESAMPLES = 500
MAIN_KEYS = ["experiment", "task", "epsilon", "n"]
K_VALUES, R_VALUES, C_VALUES = (4, 6, 10, 14), (10, 50, 300, 1000), (0.1, 0.3, 1, 3, 10)

BOOTSTRAP, QUANT, VAR = "Non-private bootstrap", "Percentile + BLBquant", "Normal + BLBvar"
LAPLACE, GVDP, PACKAGED = "Normal + LaplaceVariance", "GVDP", "privinfer"
METHODS = {
    BOOTSTRAP: Trial.nonprivate_bootstrap,
    QUANT: Trial.blb_quant,
    VAR: Trial.blb_var,
    GVDP: Trial.gvdp,
    PACKAGED: Trial.packaged,
}
ABLATIONS = {
    "BLBvar": Trial.blb_var,
    "BLBvar, exact median": Trial.exact_var,
    "BLBvar, upsampled": lambda trial: trial.blb_var(distances=trial.upsampled()),
    "BLBquant": Trial.blb_quant,
    "BLBquant, exact median": Trial.exact_quant,
    "BLBquant, upsampled": lambda trial: trial.blb_quant(distances=trial.upsampled()),
}


@dataclass(frozen=True)
class Size:
    sizes: tuple[int, ...]
    trials: int
    most_resamples: int


FULL = {
    "mean": Size((100, HISTOGRAM_N, 500, 1000), 400, 1000),
    "median": Size((100, 300, 500, 1000), 300, 1000),
    "logistic": Size((2000, 4000, 8000), 80, 200),
}
QUICK = {
    "mean": Size((HISTOGRAM_N, 1000), 6, 100),
    "median": Size((300, 1000), 4, 100),
    "logistic": Size((2000, 4000), 2, 40),
}


def jobs(task):
    """Yield (total ε, labels, method) for everything that runs on one sample of ``task``."""
    methods = METHODS | ({LAPLACE: Trial.laplace_variance} if task.name == "mean" else {})
    for total in TOTALS:
        for name, method in methods.items():
            yield total, {"experiment": "main", "method": name}, method
    if task.name != "mean":
        return
    for total in ABLATION_TOTALS:
        for name, method in ABLATIONS.items():
            yield total, {"experiment": "ablation", "method": name}, method
    for k in K_VALUES:
        labels = {"experiment": "sweep", "K": k}
        for r in R_VALUES:
            yield SWEEP_TOTAL, labels | {"method": VAR, "R": r}, partial(Trial.blb_var, k=k, r=r)
        for c in C_VALUES:
            method = partial(Trial.blb_quant, k=k, c=c)
            yield SWEEP_TOTAL, labels | {"method": QUANT, "c": c}, method


def run(logistic, sizes, seed):
    records = []
    for number, task in enumerate([Mean(), Median(), logistic]):
        size, planned = sizes[task.name], list(jobs(task))
        cases = [(n, index) for index in range(size.trials) for n in size.sizes]
        for n, index in tqdm(cases, desc=task.name, disable=None):
            rng = np.random.default_rng([seed, number, n, index])
            sample, trials = Sample(task, n, size.most_resamples, rng), {}
            for total, labels, method in planned:
                if total not in trials:
                    trials[total] = Trial(sample, total)
                coverage, width = method(trials[total])
                result = {"coverage": float(coverage), "width": width}
                records.append({"task": task.name, "n": n, "epsilon": total} | labels | result)
    return pd.DataFrame(records)


def median_error(values):
    """The median's standard error, from the ranks two standard deviations either side of it."""
    reach = min(len(values) ** -0.5, 0.5)
    low, high = np.quantile(values, [0.5 - reach, 0.5 + reach])
    return (high - low) / 4


def width_ratios(table):
    """Each main method's median width over the non-private one, and that ratio's standard error.

    The methods share their samples, so the error comes from resampling whole trials.
    """
    rng, found = np.random.default_rng(0), []
    for _, rows in table.query("experiment == 'main'").groupby(["task", "epsilon", "n"]):
        widths = {name: group.to_numpy() for name, group in rows.groupby("method")["width"]}
        plain = widths[BOOTSTRAP]
        picks = rng.integers(len(plain), size=(RATIO_RESAMPLES, len(plain)))
        for name, width in widths.items():
            again = np.median(width[picks], axis=1) / np.median(plain[picks], axis=1)
            ratio = {"ratio": np.median(width) / np.median(plain), "ratio_se": again.std(ddof=1)}
            found.append(dict(rows.iloc[0][MAIN_KEYS]) | {"method": name} | ratio)
    return pd.DataFrame(found)


def summarize(table):
    keys = [*MAIN_KEYS, "method", "K", "R", "c"]
    summary = table.groupby(keys, dropna=False, sort=False).agg(
        coverage=("coverage", "mean"),
        coverage_se=("coverage", "sem"),
        mean_width=("width", "mean"),
        mean_width_se=("width", "sem"),
        median_width=("width", "median"),
        median_width_se=("width", median_error),
    )
    summary = summary.reset_index().merge(width_ratios(table), "left", [*MAIN_KEYS, "method"])
    return summary.sort_values(MAIN_KEYS, kind="stable")
