"""One fit, from rows to released values. Every charge to its budget is granted from here down."""

from dataclasses import dataclass, replace

import numpy as np

from privinfer._data.faults import Check
from privinfer._design.basis import Structure
from privinfer._design.design import Design
from privinfer._design.effects import Effects
from privinfer._design.source import Source
from privinfer._estimators.estimate import Estimate, Gradients, release_estimate, survey
from privinfer._estimators.families import Family, Settings
from privinfer._estimators.losses import ConvexLoss
from privinfer._estimators.pilots import prepare
from privinfer._estimators.shares import divide, sample_rate
from privinfer._estimators.stages import Setting, Stages
from privinfer._estimators.start import find_start
from privinfer._inference import blb
from privinfer._inference.bread import release_bread
from privinfer._inference.checks import data_warnings
from privinfer._inference.fitted import Fitted
from privinfer._inference.goodness import r_squared
from privinfer._inference.margins import release_margins
from privinfer._inference.refit import refit_factors
from privinfer._inference.sandwich import Errors, capped_slopes, release_errors, undo_ridge
from privinfer._models.plan import ROWS_OF_A_LEVEL, Bootstraps, census_costs, plan_bootstraps
from privinfer._models.progress import Progress
from privinfer._models.recording import to_record
from privinfer._privacy.accounting import Accountant, Grant
from privinfer._privacy.norms import squared_lengths
from privinfer._privacy.sums import integer_deviation, noisy_integers
from privinfer._results.record import Record
from privinfer._typing import Array

# The median subset misses what lies in the tail if one unit there has more than this many times
# the variance of a whole subset.
_HEAVIEST_UNIT = 4.5
_MOST_LEVERAGE = 2.0  # or this many times its curvature in one direction
_FEWEST_EVENTS = 4  # that a subset must expect
_RARE_LEVEL = "some term rests on rows too rare for most subsets to hold"
_SECOND_READ = 2.0  # only a sample this many times larger is worth reading the table again for


@dataclass(frozen=True)
class Job:
    """The public arguments of one fit, already checked."""

    design: Design
    family: Family
    structure: Structure
    cap: bool
    alpha: float
    cov_type: str
    contrasts: dict[str, tuple[float, ...]]
    resampling: str
    effects: Effects | None  # if margins are asked for
    seeded: bool
    checks: tuple[Check, ...]  # the wording of the design's

    @property
    def margins(self) -> bool:
        """Whether any marginal effect needs a release of its own."""
        return self.effects is not None and bool(self.effects.averaged)


def run(job: Job, source: Source, accountant: Accountant, progress: Progress) -> Record:
    design, seed = job.design, accountant.key()
    setting, about_data = _census(job, source, accountant, seed)
    available = accountant.remaining
    sample = source.sample(setting.rate, seed)

    progress.announce("locating the data")
    known = design, job.family, job.structure
    start = find_start(
        *known, sample, setting.sampled, setting.rows_per_unit, setting.shares, accountant
    )
    if job.family.unit is None:
        curvature = job.family.curvature(start.scale, start.mean)
        shares = divide(*known, setting.sampled, accountant, available, job.margins, curvature)
        setting = replace(setting, shares=shares)
    stages = Stages(setting, sample, start, accountant)
    fitted, settings, warnings = _fit(job, stages, source, progress)
    margins = job.effects and release_margins(fitted, start, job.effects, job.alpha)
    return to_record(
        fitted,
        job.alpha,
        job.contrasts,
        accountant,
        margins=margins,
        seeded=job.seeded,
        settings=settings,
        warnings=warnings,
        data_warnings=about_data,
    )


def _census(
    job: Job, source: Source, accountant: Accountant, seed: int
) -> tuple[Setting, tuple[str, ...]]:
    """Release how many units and rows are in use, and what is wrong with the others.

    Sensitivity: a unit adds at most 1 to the count of units, and ``max_rows`` to that of rows.
    """
    design, n, most_rows = job.design, source.n, job.design.max_rows or 1
    drawn = sample_rate(n, 1, job.structure, accountant.epsilon)
    census = source.census(drawn, seed)
    checks, count = census_costs(n, accountant)
    grant = accountant.grant("data checks: rows used", count)
    units = float(noisy_integers(np.array([census.units]), 1, grant)[0])
    units, per_unit = min(max(units, integer_deviation(1, grant), 1), n), 1.0
    if design.unit is not None:
        rows = noisy_integers(np.array([census.rows]), most_rows, grant)[0]
        per_unit = float(np.clip(rows / units, 1, most_rows))
    grant = accountant.grant("data checks", checks)
    about_data = data_warnings(job.checks, census.faults, n, grant, ids=design.unit is not None)

    rate = sample_rate(units, per_unit, job.structure, accountant.epsilon)
    rate = drawn if drawn < rate < _SECOND_READ * drawn else rate
    known = design, job.family, job.structure
    shares = divide(*known, units * rate, accountant, accountant.remaining, job.margins)
    return Setting(*known, shares, n, units, per_unit, rate), about_data


def _fit(
    job: Job, stages: Stages, source: Source, progress: Progress
) -> tuple[Fitted, Settings, tuple[str, ...]]:
    setting, accountant, shares = stages.setting, stages.accountant, stages.setting.shares
    progress.announce("pilots")
    prepare(stages)
    progress.announce("cap")
    everyone = source.prepare(stages.view) if setting.rate < 1 else None
    sizes = survey(stages, everyone, job.cap)

    bootstraps = plan_bootstraps(job.design, job.family, setting.sampled, accountant)
    problem = _blb_problem(bootstraps, sizes, stages)
    on_blb = job.cov_type == "blb" or (job.cov_type == "auto" and problem is None)
    left = accountant.remaining - shares.after_estimate
    for_blb = min(bootstraps.cost, left / 2)
    # Without BLB, its share goes to the estimate at a small ε, and to the matrices at a large one.
    spare = 0.0 if on_blb else for_blb * (1 - 1 / max(accountant.epsilon, 1))
    progress.announce("estimate")
    grant = accountant.grant("estimate", left - on_blb * for_blb - spare)
    estimate = release_estimate(stages, everyone, sizes, grant)
    stages.look(stages.view.moved(estimate.move))

    progress.announce("intervals")
    bread = release_bread(stages, estimate.perturbation, spare / 2)
    shift = undo_ridge(stages, bread, estimate)
    stages.look(stages.view.moved(shift))
    if bread.weak.any():
        problem = problem or _RARE_LEVEL
        on_blb = job.cov_type == "blb"
    loss, cap = stages.measuring_loss(max(bootstraps.size, 30)), estimate.perturbation.cap
    derivatives = [capped_slopes(rows, loss, stages, cap) for rows in stages.sample]
    for_meat = accountant.remaining - shares.total("r squared", "margins") - on_blb * for_blb
    gradients = [gradient for gradient, _ in derivatives]
    errors = release_errors(stages, gradients, bread, sizes, estimate, shift, for_meat)
    covariance = errors.covariance
    settings = job.family.settings(stages.scale, stages.worth)
    warnings: tuple[str, ...] = ()
    if on_blb:
        grant = accountant.grant("intervals", for_blb)
        refitted = (estimate, loss.smooth()) if job.resampling == "refit" else None
        covariance, count = _bootstrap(
            job, stages, derivatives, errors, refitted, problem is None, grant, progress
        )
        settings |= {"subsets": count, "subset size": int(setting.sampled / count)}
        if problem is not None:
            warnings = (f'BLB may be unsound here: {problem}. Use cov_type="auto" or "sandwich".',)

    rsquared = None
    if shares.uses["r squared"]:
        rsquared = r_squared(stages, bread, sizes.typical, errors.linear)
    method = "blb" if on_blb else "sandwich"
    fitted = Fitted(stages, bread, errors, covariance, method, estimate.capped, rsquared)
    return fitted, settings, warnings


def _bootstrap(
    job: Job,
    stages: Stages,
    derivatives: list[tuple[Array, Array]],
    errors: Errors,
    refitted: tuple[Estimate, ConvexLoss] | None,
    sound: bool,
    grant: Grant,
    progress: Progress,
) -> tuple[Array, int]:
    """BLB's covariance and its number of subsets. If not ``sound``, it shortens no interval."""
    setting, sample = stages.setting, stages.sample
    targets = stages.view.to_terms[list(job.design.reported)]
    targets /= np.abs(targets).max(axis=1, keepdims=True)
    count = min(blb.subsets_needed(len(targets), grant.selection_epsilon), int(setting.sampled) + 1)
    labels = blb.deal(sample, count, stages.accountant)
    logs = blb.subset_errors(sample, derivatives, labels, count, setting.rate, targets, errors)
    if refitted is not None:
        perturbation, loss = refitted[0].perturbation, refitted[1]
        advance = progress.counter("refits", count)
        logs += refit_factors(
            stages, loss, perturbation, labels, count, targets, job.alpha, advance
        )
    covariance = blb.little_bootstraps(logs, targets, errors.covariance, errors.vagueness, grant)
    if not sound:
        before, after = ((targets @ c * targets).sum(1) for c in (errors.covariance, covariance))
        covariance *= max(float((before / after).max()), 1)
    return covariance, count


def _blb_problem(bootstraps: Bootstraps, sizes: Gradients, stages: Stages) -> str | None:
    """Why the median subset would misjudge the error, going by released values alone."""
    if bootstraps.cramped:
        return f"its subsets of {bootstraps.size} are too small"
    # A row of a level that few have is long in the white features: 1 over that level's share.
    # A person's rows often share their level, so they count as one.
    columns = stages.setting.design.columns
    coded = [bool(c.parts) and all(part.coding for part in c.parts) for c in columns]
    lengths = squared_lengths(stages.view.features[: stages.norm.dense])[coded]
    if ROWS_OF_A_LEVEL * lengths.max(initial=0) > bootstraps.size:
        return _RARE_LEVEL
    leverage = sizes.holding * sizes.curvature / stages.room(stages.loss(1))
    if leverage > _MOST_LEVERAGE * bootstraps.size:
        return _RARE_LEVEL
    heaviest = stages.norm.dense * (sizes.tail.level / sizes.typical) ** 2
    events = stages.start.events * bootstraps.size * stages.setting.rows_per_unit
    if heaviest > _HEAVIEST_UNIT * bootstraps.size or events < _FEWEST_EVENTS:
        return "the outcome is too rare, or its tail too heavy, for most subsets to show it"
    return None
