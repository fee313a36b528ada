"""Each injected fault, against the checks that should notice it."""

from functools import partial

from benchmarks.audit import bound, densities, faults, fits, mechanisms, replay, scenes
from benchmarks.audit.subjects import LOSSES

ERROR = 1e-3

# Each probe gives the ε that it finds, over the ε claimed. Above 1, the claim is refuted.


def by_sampling(name: str, draws: int) -> float:
    trial = (mechanisms.SIMPLE | mechanisms.OBJECTIVE | fits.FITS)[name]()
    return bound.audit(trial, draws, ERROR).bound / trial.epsilon


def by_density() -> float:
    return densities.objective_loss(LOSSES["logistic"], 1.0, 0.125)


def by_replay(model: str, formula: str, setting: str) -> float:
    """Infinite if something other than a sensitivity is wrong."""
    report = replay.Report()
    scenes.replay_fit(model, formula, setting, report)
    if any(not problem.startswith("sensitivity") for problem in report.problems):
        return float("inf")
    return max(report.used.values())


# The fault, and its probes by kind of check.
FAULTS = {
    "halved noise": (
        faults.halved_noise,
        {
            "sampling": partial(by_sampling, "K-norm sums, max norm", 2000),
            "density": partial(densities.binned_quantile_loss, 1.0, 0.5, 1),
        },
    ),
    "halved scale of b": (
        faults.halved_scale,
        {
            "sampling": partial(by_sampling, "objective, logistic", 1000),
            "density": by_density,
            "replay": partial(by_replay, "logit", "plain", "alone"),
        },
    ),
    "dropped row weight": (
        faults.dropped_weight,
        {
            "sampling": partial(by_sampling, "objective, row outside the domain", 500),
            "density": by_density,
            "replay": partial(by_replay, "logit", "peak", "sandwich"),
        },
    ),
    "missing ridge": (
        faults.missing_ridge,
        {
            "sampling": partial(by_sampling, "objective, only curved row", 1000),
            "density": by_density,
            "replay": partial(by_replay, "ols", "plain", "alone"),
        },
    ),
    "unclipped response": (
        faults.unclipped_response,
        {
            "sampling": partial(by_sampling, "poisson, ε = 1", 100),
            "replay": partial(by_replay, "poisson", "plain", "sandwich"),
        },
    ),
    "warning from an exact count": (
        faults.exact_warning,
        {
            "sampling": partial(by_sampling, "one clipped row", 100),
            "replay": partial(by_replay, "ols", "plain", "BLB"),
        },
    ),
    "noisy release left off the account": (
        faults.unrecorded_release,
        {"replay": partial(by_replay, "ols", "plain", "BLB")},
    ),
}
