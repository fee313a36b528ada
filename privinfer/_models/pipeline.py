"""One fit, from rows to released values. Every charge to its budget is granted from here down."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from privinfer._design.rows import Encoder
from privinfer._design.sources import MemorySource, Source
from privinfer._estimators.families import Family, Settings
from privinfer._estimators.stages import Estimate, Stages
from privinfer._inference import blb
from privinfer._inference.checks import data_warnings
from privinfer._inference.refit import refit_errors
from privinfer._inference.sandwich import sandwich
from privinfer._inference.subsets import Dealer, describe
from privinfer._inference.uncertainty import Question, Uncertainty
from privinfer._models.plan import Layout
from privinfer._models.progress import Progress
from privinfer._privacy.accounting import Accountant
from privinfer._results.record import Record

_UNRESOLVED = {
    "data": "The rows could not resolve this term. See the warning about the data first.",
    "blb": "Most subsets could not identify this term, as happens with a rare level, so its "
    'interval says nothing. Use cov_type="sandwich", or merge levels.',
    "sandwich": "The data's information on this term is below the privacy noise, so its interval "
    "is rough. Raise epsilon, tighten the bounds or merge levels.",
}


@dataclass(frozen=True)
class Job:
    """The public arguments of one fit, already checked."""

    encoder: Encoder
    family: Family
    layout: Layout
    alpha: float
    cov_type: str
    contrasts: dict[str, tuple[float, ...]]
    resampling: str
    seeded: bool


def run(job: Job, source: Source, accountant: Accountant, progress: Progress) -> Record:
    design, basis, scaling = job.encoder.design, job.encoder.basis, job.encoder.scaling
    split = job.layout.plan.split
    grant = accountant.grant("data checks", split["data checks"])
    about_data = data_warnings(design.checks, source.counts(), source.n, grant)

    start = basis.predicting(job.family.start / scaling.unit)
    stages = Stages(source, basis.bounds, start, accountant, split["estimate"], progress.announce)
    estimate, settings = job.family.estimate(stages)

    weights = np.vstack([np.eye(len(design.terms)), *job.contrasts.values()])
    targets = weights @ basis.to_terms
    # Targets of unit length keep the inference clear of the variables' units.
    lengths = np.linalg.norm(targets, axis=1)
    question = Question(estimate, estimate.loss, targets / lengths[:, None], source.n, job.alpha)
    progress.announce("intervals")
    found, settings, warnings = _infer(job, source, question, settings, accountant, progress)

    method = "blb" if found.covariance is None else "sandwich"
    flag = _UNRESOLVED["data" if about_data else method]
    units, size = scaling.unit * lengths, len(design.terms)
    labels = np.array([*design.terms, *job.contrasts], dtype=object)
    return Record(
        model=job.family.name,
        link=job.family.link,
        response=design.response,
        event=design.event,
        design=design.spec,
        nobs=source.n,
        epsilon=accountant.epsilon,
        delta=accountant.delta,
        alpha=job.alpha,
        seeded=job.seeded,
        cov_type=method,
        terms=design.terms,
        estimate=weights @ _coefficients(job.encoder, estimate),
        std_error=units * found.std_error,
        half_width=units * found.half_width,
        releases=tuple(accountant.releases),
        covariance=None
        if found.covariance is None
        else (found.covariance * np.outer(units, units))[:size, :size],
        contrasts=job.contrasts,
        flags=dict.fromkeys(labels[found.unresolved], flag),
        warnings=warnings,
        settings=settings,
        data_warnings=about_data,
    )


def _coefficients(encoder: Encoder, estimate: Estimate) -> np.ndarray:
    basis, scaling = encoder.basis, encoder.scaling
    coefficients = scaling.unit * (basis.to_terms @ estimate.theta)
    return coefficients + (0 if basis.constant is None else scaling.centre * basis.constant)


def _infer(
    job: Job,
    source: Source,
    question: Question,
    settings: Settings,
    accountant: Accountant,
    progress: Progress,
) -> tuple[Uncertainty, Settings, tuple[str, ...]]:
    """Run the planned method, or the sandwich if a noisy check finds BLB unsound."""
    plan, generator = job.layout.plan, accountant.generator()

    def asked(rows: int) -> Question:
        return replace(question, loss=job.family.inference_loss(question.estimate, settings, rows))

    problem = None
    if plan.cov_type == "blb":
        of_subsets = asked(plan.subset_size)
        dealer = Dealer(plan.subsets, int(generator.integers(2**63)))
        subsets = describe(source, of_subsets, dealer)
        grant = accountant.grant("method check", plan.split["method check"])
        diagnosis = blb.diagnose(subsets, of_subsets, grant)
        problem = diagnosis.problem
        if job.layout.cramped:
            problem = f"its subsets of {plan.subset_size} rows are too small"
        if problem is None or job.cov_type == "blb":
            refit = None
            if job.resampling == "refit":
                assert isinstance(source, MemorySource)
                advance = progress.counter("refits", plan.subsets)
                refit = partial(refit_errors, source, of_subsets, dealer, advance)
            grant = accountant.grant("intervals", accountant.remaining)
            found = blb.little_bootstraps(
                subsets,
                of_subsets,
                diagnosis.mean_square,
                job.layout.smoothing,
                grant,
                generator,
                refit,
            )
            sizes = {"subsets": plan.subsets, "subset size": plan.subset_size}
            warning = f'BLB may be unsound here: {problem}. Use cov_type="auto" or "sandwich".'
            return found, {**settings, **sizes}, () if problem is None else (warning,)

    # Noise in the bread calls for as wide a kernel as having fewer rows would.
    entries = len(question.estimate.theta) ** 2
    worth = max(int(source.n * min(accountant.remaining / (50 * entries), 1)), 30)
    found = sandwich(source, asked(worth), accountant, generator, problem == blb.RARE_LEVEL)
    return found, settings, ()
