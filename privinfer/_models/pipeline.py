"""One fit, from rows to released values. Every charge to its budget is granted from here down."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from privinfer._data.faults import Check
from privinfer._design.basis import Structure
from privinfer._design.design import Design
from privinfer._design.source import Source
from privinfer._estimators.families import Family, Settings
from privinfer._estimators.influence import bound
from privinfer._estimators.shares import divide, sample_rate
from privinfer._estimators.stages import Ceiling, Setting, Stages
from privinfer._estimators.start import find_start
from privinfer._estimators.whitening import Whitening
from privinfer._inference import blb
from privinfer._inference.checks import data_warnings
from privinfer._inference.fitted import Fitted
from privinfer._inference.goodness import r_squared
from privinfer._inference.refit import refit_factors
from privinfer._inference.sandwich import capped_slopes, release_errors, undo_ridge
from privinfer._models.plan import Bootstraps, census_costs, plan_bootstraps
from privinfer._models.progress import Progress
from privinfer._models.recording import to_record
from privinfer._privacy.accounting import Accountant
from privinfer._privacy.sums import integer_deviation, noisy_integers
from privinfer._results.record import Record

# The median subset misses what lies in the tail if one unit there has more than this many times
# the variance of a whole subset.
_HEAVIEST_UNIT = 3.0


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
    margins: bool
    seeded: bool
    checks: tuple[Check, ...]  # the wording of the design's


def run(job: Job, source: Source, accountant: Accountant, progress: Progress) -> Record:
    design, generator = job.design, accountant.generator()
    seed = int(generator.integers(2**63))
    setting, about_data = _census(job, source, accountant, seed)
    sample = source.sample(setting.rate, seed)

    progress.announce("locating the data")
    grant = partial(accountant.grant, "locating", setting.shares.costs["locate"])
    start = find_start(
        design,
        job.family,
        job.structure,
        sample,
        setting.sampled,
        setting.rows_per_unit,
        grant,
        setting.shares.located,
        generator,
    )
    stages = Stages(setting, sample, start, accountant)
    fitted, settings, warnings = _fit(job, stages, source, progress)
    return to_record(
        fitted,
        job.alpha,
        job.contrasts,
        accountant,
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
    census = source.census(sample_rate(n, 1, job.structure, accountant.epsilon), seed)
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
    known = design, job.family, job.structure
    shares = divide(*known, units * rate, accountant, accountant.remaining, job.margins)
    return Setting(*known, shares, n, units, per_unit, rate), about_data


def _fit(
    job: Job, stages: Stages, source: Source, progress: Progress
) -> tuple[Fitted, Settings, tuple[str, ...]]:
    setting, accountant, shares = stages.setting, stages.accountant, stages.setting.shares
    progress.announce("pilots")
    bread = stages.prepare()
    progress.announce("cap")
    everyone = stages.open(source)
    ceiling = stages.survey(everyone)

    bootstraps = plan_bootstraps(job.design, job.family, setting.sampled, accountant)
    problem = _blb_problem(bootstraps, bread, ceiling, stages.norm.dense)
    on_blb = job.cov_type == "blb" or (job.cov_type == "auto" and problem is None)
    left = accountant.remaining - shares.total("meat", "r squared", "margins")
    for_blb = min(bootstraps.cost, left / 2) if on_blb else 0.0
    progress.announce("estimate")
    grant = accountant.grant("estimate", left - for_blb)
    estimate = stages.finish(everyone, bread, ceiling, job.cap, grant)
    shift = undo_ridge(stages, bread, estimate)
    stages.look(stages.view.moved(estimate.move + shift))

    progress.announce("intervals")
    loss, cap = stages.measuring_loss(max(bootstraps.size, 30)), estimate.perturbation.cap
    derivatives = [capped_slopes(rows, loss, stages, cap) for rows in stages.sample]
    errors = release_errors(stages, [d[0] for d in derivatives], bread, ceiling, estimate, shift)
    covariance = errors.inverse @ (errors.sampling + errors.rest) @ errors.inverse
    settings = job.family.settings(stages.scale, setting.units * setting.rows_per_unit)
    warnings: tuple[str, ...] = ()
    if on_blb:
        grant, generator = accountant.grant("intervals", for_blb), accountant.generator()
        targets = stages.view.to_terms[list(job.design.reported)]
        targets /= np.abs(targets).max(axis=1, keepdims=True)
        count = blb.subsets_needed(len(targets), grant.selection_epsilon)
        count = min(count, int(setting.sampled) + 1)
        labels = blb.deal(stages.sample, count, generator)
        logs = blb.subset_errors(
            stages.sample, derivatives, labels, count, setting.rate, targets, errors
        )
        if job.resampling == "refit":
            limit: Callable = partial(
                bound,
                loss=stages.refitting_loss(loss),
                perturbation=estimate.perturbation,
                mean_curvature=stages.typical_curvature,
                pooled=stages.grouped,
            )
            logs += refit_factors(
                stages.sample,
                limit,
                labels,
                count,
                setting.units,
                estimate.perturbation,
                targets,
                job.alpha,
                int(generator.integers(2**63)),
                progress.counter("refits", count),
            )
        bent = blb.little_bootstraps(logs, targets, covariance, grant)
        settings |= {"subsets": count, "subset size": int(setting.sampled / count)}
        if problem is not None:
            # The subsets may then only lengthen the sandwich's intervals.
            ratio = (targets @ covariance * targets).sum(1) / (targets @ bent * targets).sum(1)
            bent *= max(float(ratio.max()), 1)
            warnings = (f'BLB may be unsound here: {problem}. Use cov_type="auto" or "sandwich".',)
        covariance = bent

    rsquared = None
    if shares.uses["r squared"]:
        rsquared = r_squared(stages, bread, ceiling.typical, covariance)
    method = "blb" if on_blb else "sandwich"
    fitted = Fitted(stages, bread, errors, covariance, method, estimate.capped, rsquared)
    return fitted, settings, warnings


def _blb_problem(
    bootstraps: Bootstraps, bread: Whitening, ceiling: Ceiling, dense: int
) -> str | None:
    """Why the median subset would misjudge the error, going by released values alone."""
    if bootstraps.cramped:
        return f"its subsets of {bootstraps.size} are too small"
    if bread.weak.any():
        return "some term rests on rows too rare for most subsets to hold"
    if dense * (ceiling.tail.level / ceiling.typical) ** 2 > _HEAVIEST_UNIT * bootstraps.size:
        return "the outcome or a level is too rare, or a tail too heavy, for most subsets to show"
    return None
