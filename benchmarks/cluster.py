"""A Parquet data set larger than its workers' memory: ``python -m benchmarks.cluster``.

It writes CPSSW8, resampled, to a temporary folder and fits it on two local workers of 1 GB each.
"""

import argparse
import resource
import tempfile
import time
from pathlib import Path

import dask.dataframe as dd
import numpy as np
from dask.distributed import Client, LocalCluster

from benchmarks.reference import Reference
from benchmarks.speed import CASES

_ROWS_A_FILE = 500_000


def _peak_memory() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=50_000_000)
    n = parser.parse_args().rows
    population, generator = CASES[0].population(), np.random.default_rng(0)
    options = {"n_workers": 2, "threads_per_worker": 1, "memory_limit": "1GB"}
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalCluster(host="127.0.0.1", dashboard_address=None, **options) as cluster,
        Client(cluster) as client,
    ):
        for start in range(0, n, _ROWS_A_FILE):
            rows = generator.integers(len(population), size=min(_ROWS_A_FILE, n - start))
            population.take(rows).to_parquet(Path(folder, f"{start:012}.parquet"), index=False)
        for case in CASES:
            start = time.perf_counter()
            result = case.build(dd.read_parquet(folder)).fit(1.0)
            seconds = time.perf_counter() - start
            reference = Reference(case, population)
            errors = (result.params[reference.terms] - reference.fit()[0]) / result.bse
            print(
                f"{case.model}: {result.nobs:,} rows in {seconds:.0f} s by {result.cov_type}; "
                f"every term within {errors.abs().max():.1f} standard errors of the truth; "
                f"peak memory of a worker {max(client.run(_peak_memory).values()) / 1e6:.0f} MB"
            )


if __name__ == "__main__":
    main()
