"""Real refits beside the linearised bootstrap, on case A: ``python -m benchmarks.refit``.

Each pair of fits shares its sample and its seed. The exit status is 1 if any term's median width
or standard error differs by more than 10%.
"""

import argparse
import sys
import time

import numpy as np

from benchmarks.cases import A


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=20)
    draws = parser.parse_args().draws
    population, generator = A.population(), np.random.default_rng(0)
    found: dict[str, list] = {"linear": [], "refit": []}
    seconds: dict[str, list] = {"linear": [], "refit": []}
    for seed in range(draws):
        model = A.build(population.take(generator.integers(len(population), size=A.n)))
        for resampling in found:
            start = time.perf_counter()
            fit = model.fit(A.epsilon, resampling=resampling, seed=seed, progress=False)
            seconds[resampling].append(time.perf_counter() - start)
            found[resampling].append([np.ptp(fit.conf_int().to_numpy(), axis=1), fit.bse])

    ratios = np.median(found["refit"], axis=0) / np.median(found["linear"], axis=0)
    for name, ratio in zip(("width", "standard error"), ratios, strict=True):
        print(f"{name}, refit over linear: {ratio.min():.3f} to {ratio.max():.3f}")
    for resampling, times in seconds.items():
        print(f"{resampling}: {np.median(times):.3f} s a fit")
    return int(np.abs(ratios - 1).max() > 0.1)


if __name__ == "__main__":
    sys.exit(main())
