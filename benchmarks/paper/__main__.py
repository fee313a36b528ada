"""Reproduce the paper's experiments: python -m benchmarks.paper [--quick] [--output DIR]."""

import argparse
import tempfile
import time
from pathlib import Path

from benchmarks.paper import experiments, plots
from benchmarks.paper.tasks import Logistic

FIGURES = Path(__file__).parents[2] / "docs" / "figures"


def main(arguments=None):
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a few trials, to check the code")
    parser.add_argument(
        "--output",
        type=Path,
        help="where to write (default: docs/figures; a temporary directory with --quick or "
        "--folktables)",
    )
    parser.add_argument(
        "--folktables",
        type=Path,
        help="a CSV with columns AGEP, SCHL, WKHP, SEX and PINCP, to use in place of CPSSW8",
    )
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args(arguments)

    if options.folktables is None:
        logistic = Logistic.from_cps()
    else:
        try:
            logistic = Logistic.from_folktables(options.folktables)
        except (OSError, ValueError, TypeError) as error:
            parser.error(f"cannot use {options.folktables}: {error}")
    directory = options.output
    if directory is None:
        scratch = options.quick or options.folktables
        directory = Path(tempfile.mkdtemp(prefix="privinfer-paper-")) if scratch else FIGURES
    directory.mkdir(parents=True, exist_ok=True)

    start = time.process_time()
    sizes = experiments.QUICK if options.quick else experiments.FULL
    table = experiments.run(logistic, sizes, options.seed)
    summary = experiments.summarize(table)
    summary.to_csv(directory / "paper-results.csv", index=False, float_format="%.4g")
    plots.draw_all(table, summary, logistic.source, directory)

    shown = summary.query("experiment == 'main' and epsilon == 8").dropna(axis=1, how="all")
    print(shown.drop(columns="experiment").to_string(index=False, float_format="%.3f"))
    print(f"Wrote paper-* to {directory} in {time.process_time() - start:.0f} s of CPU.")


if __name__ == "__main__":
    main()
