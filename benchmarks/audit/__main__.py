"""The long privacy audit. It exits with status 1 if a claim is refuted or a fault is missed.

python -m benchmarks.audit [--scale 1] [--seed 0] [--only sampling replay density faults]
"""

import argparse
import itertools
import sys
import time

from benchmarks.audit import bound, densities, fits, mechanisms, replay, scenes, teeth
from benchmarks.audit.subjects import LOSSES, MODELS

# The chance that any one of the sampled bounds exceeds a true claim.
FAMILY_ERROR = 0.01
# Trials, with their draws on each neighbour.
GROUPS = [
    (mechanisms.SIMPLE, 30_000),
    (mechanisms.OBJECTIVE, 8_000),
    (fits.FUNCTIONS, 5_000),
    (fits.FITS, 1_000),
]


def _row(*cells) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def _header(*cells) -> None:
    print()
    _row(*cells)
    print("|" + "---|" * len(cells))


def sampling(options) -> bool:
    error, sound = FAMILY_ERROR / sum(len(trials) for trials, _ in GROUPS), True
    _header("trial", "draws", "claim", "lower bound", "share of the claim", "statistic", "hits")
    for trials, draws in GROUPS:
        draws = max(round(draws * options.scale), 20)
        for name, make in trials.items():
            trial = make()
            found = bound.audit(trial, draws, error, options.seed)
            figures = f"{trial.epsilon:g}", f"{found.bound:.2f}"
            share = f"{found.bound / trial.epsilon:.0%}"
            _row(name, draws, *figures, share, found.statistic, found.hits)
            sound &= found.bound <= trial.epsilon
    return sound


def replays(options) -> bool:
    report = replay.Report()
    for scene in itertools.product(MODELS, scenes.FORMULAS, scenes.SETTINGS):
        scenes.replay_fit(*scene, report, options.seed)
    reports = {"fit": report} | {name: replay.Report() for name in scenes.FUNCTIONS}
    for name in scenes.FUNCTIONS:
        scenes.replay_function(name, reports[name], options.seed)
    _header("function", "pairs of neighbours", "release", "largest share of its ε needed")
    for function, report in reports.items():
        for name, used in report.used.items():
            _row(function, report.pairs, name, f"{used:.4f}")
    problems = [problem for report in reports.values() for problem in report.problems]
    print(*problems, sep="\n")
    return not problems


def density(options) -> bool:
    grid = list(itertools.product((0.05, 1, 8, 100), (0.02, 0.125, 0.25, 0.5)))
    _header("exact loss over the claim", "δ = 0, ε = 1", "δ = 0, largest", "δ = 1e-6, largest")
    found = []
    for name, loss in LOSSES.items():
        pure = {(e, j): densities.objective_loss(loss, e, j) / e for e, j in grid}
        gaussian = [
            densities.gaussian_objective_loss(loss, e, 1e-6, j) / e for e, j in grid if e < 10
        ]
        found += [max(pure.values()), max(gaussian)]
        _row(name, *(f"{share:.4f}" for share in (pure[1, 0.125], *found[-2:])))
    cases = itertools.product((0.1, 1, 6), (0.01, 0.5, 0.9), (0, 1, 4))
    found.append(max(densities.binned_quantile_loss(*case) / case[0] for case in cases))
    _row("binned quantile", "", f"{found[-1]:.4f}", "")
    return max(found) <= 1 + 1e-9


def faults(options) -> bool:
    kinds, caught = ("sampling", "density", "replay"), True
    _header("ε found over ε claimed", *kinds)
    for name, (fault, probes) in teeth.FAULTS.items():
        with fault():
            found = {kind: probe() for kind, probe in probes.items()}
        _row(name, *(f"{found[kind]:.3g}" if kind in found else "" for kind in kinds))
        caught &= min(found.values()) > 1.01
    return caught


PARTS = {"replay": replays, "density": density, "faults": faults, "sampling": sampling}


def main(arguments=None) -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the sampled draws")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    options = parser.parse_args(arguments)
    failed = [name for name in options.only if not PARTS[name](options)]
    verdict = f"FAILED: {', '.join(failed)}" if failed else "Passed"
    print(f"\n{verdict} ({time.process_time():.0f} s of CPU)")
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
