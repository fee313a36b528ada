"""How near a fit at ε = 10,000 is to statsmodels': ``python -m benchmarks.agreement``."""

import numpy as np

from benchmarks.cases import CASES
from benchmarks.reference import Reference


def main() -> None:
    found: dict[str, list[tuple[float, float]]] = {}
    for case in CASES:
        population = case.population()
        rows = np.random.default_rng(0).integers(len(population), size=case.n)
        reference = Reference(case, population)
        params, bse = reference.fit(rows)
        fit = case.build(population.take(rows)).fit(1e4, seed=0)
        gap = np.abs((fit.params[reference.terms] - params) / bse).max()
        error = np.abs(fit.bse[reference.terms] / bse - 1).max()
        found.setdefault(case.model, []).append((gap, error))

    print("| model | cases | coefficients, in SE | standard errors |\n|---|---|---|---|")
    for model, figures in found.items():
        gap, error = np.max(figures, axis=0)
        print(f"| `{model}` | {len(figures)} | {gap:.3f} | {error:.1%} |")


if __name__ == "__main__":
    main()
