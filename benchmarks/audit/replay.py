"""A check with no sampling error: run twice, and give the second run the first one's releases.

Every mechanism then meets both data sets under the same earlier releases, so what it is handed can
be held against its sensitivity. And if rows matter only through mechanisms, the two outcomes are
the same to the byte, whatever the second data set is.
"""

import copy
import inspect
import math
import pickle
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from benchmarks.audit.fits import observe
from benchmarks.audit.patching import replaced
from benchmarks.audit.subjects import objective_of
from privinfer._privacy import above_threshold, medians, objective, quantiles, sums
from privinfer._privacy.accounting import Grant

_ROUNDING = 1 + 1e-7


@dataclass(frozen=True)
class Call:
    """One use of a mechanism. Its first argument is the only one that may depend on rows."""

    mechanism: object
    private: object
    public: dict
    grant: Grant
    output: object

    @property
    def signature(self):
        charge = self.grant.name, self.grant.epsilon, self.grant.delta
        return self.mechanism, charge, _plain(self.public)


@dataclass(frozen=True)
class Run:
    calls: list[Call]
    outcome: tuple


@dataclass
class Report:
    """What went wrong, and the largest part of its ε that each release was seen to need."""

    problems: list[str] = field(default_factory=list)
    used: dict[str, float] = field(default_factory=dict)
    pairs: int = 0


def record(function, script: Run | None = None) -> Run:
    """Call ``function``, noting each mechanism. With a ``script``, they give its outputs."""
    calls = []

    def spy(mechanism):
        def call(*arguments, **options):
            public = inspect.signature(mechanism).bind(*arguments, **options).arguments
            private, grant = public.pop(next(iter(public))), public.pop("grant")
            # It runs even when replayed, to make its charge and to use up its random bytes.
            output = mechanism(*arguments, **options)
            if script is not None and len(calls) < len(script.calls):
                earlier = script.calls[len(calls)]
                output = earlier.output if earlier.mechanism is mechanism else output
            calls.append(Call(mechanism, private, public, grant, output))
            return copy.copy(output)

        return call

    with replaced({mechanism: spy(mechanism) for mechanism in _COSTS}):
        result, caught = observe(function)
    return Run(calls, (pickle.dumps(result), caught))


def check(release, neighbours, stranger, epsilon, delta, report: Report) -> None:
    """Add to ``report`` what replays of ``release(data)``, which must be seeded, show.

    Any two of ``neighbours`` differ in one row, and ``stranger`` shares only their size.
    """
    first = record(lambda: release(neighbours[0]))
    for name, claim in (("epsilon", epsilon), ("delta", delta)):
        total = math.fsum(getattr(call.grant, name) for call in first.calls)
        if not math.isclose(total, claim, rel_tol=1e-9):
            report.problems.append(f"charges: the mechanisms' {name} is {total:g}, not {claim:g}")

    runs = [first]
    for data in (*neighbours[1:], stranger):
        runs.append(record(lambda data=data: release(data), first))
        if [call.signature for call in runs[-1].calls] != [call.signature for call in first.calls]:
            report.problems.append("leak: rows changed the mechanisms or their public arguments")
            return
        if runs[-1].outcome != first.outcome:
            report.problems.append("leak: the outcome differs though every release is the same")

    report.pairs += math.comb(len(neighbours), 2)
    for calls in zip(*(run.calls for run in runs[:-1]), strict=True):
        call, name = calls[0], calls[0].grant.name
        used = float(_COSTS[call.mechanism]([c.private for c in calls], call, **call.public))
        report.used[name] = max(report.used.get(name, 0.0), used)
        if not used <= _ROUNDING:
            report.problems.append(f"sensitivity: {name!r} needs {used:.4g} times its ε")


def _plain(value):
    """Nested values that compare with ==."""
    if isinstance(value, np.ndarray):
        return value.shape, value.tobytes()
    if hasattr(value, "__dict__"):
        return _plain(vars(value))
    return {key: _plain(item) for key, item in value.items()} if isinstance(value, dict) else value


# Each function below takes what one mechanism was handed on each neighbour, and gives the ε that
# the worst pair needs, over the ε that was charged.


def _differences(values):
    """Every pair's difference, with the pairs along the first axis."""
    values, (first, second) = np.array(values, float), np.triu_indices(len(values), 1)
    return values[first] - values[second]


def _group_norm(vectors, sizes):
    # Not the package's GroupNorm, which is under audit.
    return np.add.reduceat(np.abs(vectors), np.cumsum(sizes) - sizes, axis=-1).max(axis=-1)


def _sums(values, call, sensitivity, norm=None):
    sizes = np.ones(len(values[0]), int) if norm is None else norm.sizes
    return _group_norm(_differences(values) / sensitivity, sizes).max()


def _bins(counts, call, share_above):
    weights = [quantiles.bin_log_weights(each, share_above, 1.0) for each in counts]
    return 2 * np.abs(_differences(weights)).max()


def _rows_changed(matrices, call, **_):
    rows = [Counter(row.tobytes() for row in matrix) for matrix in matrices]
    return max((one - other).total() for one in rows for other in rows)


def _queries(counts, call, **_):
    return np.abs(_differences(counts)).max()


def _objective(minimisers, call, perturbation):
    """The shift in b and the change in the determinant, at θ near and far, and the solver."""
    bounds, grant = perturbation.rows, call.grant
    steps = np.random.default_rng(0).normal(size=(12, bounds.dimension))
    steps *= np.geomspace(0.01, 100, len(steps))[:, None]
    probes = [call.output, 0 * call.output, *(call.output + steps[::2]), *steps[1::2]]
    objectives = [objective_of(minimise, bounds.dimension) for minimise in minimisers]
    found = [[derivatives(theta) for theta in probes] for derivatives in objectives]
    shifts = _differences([[gradient for gradient, _ in each] for each in found])
    volumes = np.linalg.slogdet([[hessian for _, hessian in each] for each in found])[1]
    if perturbation.gaussian:
        ratio = np.linalg.norm(shifts, axis=-1) / perturbation.scale
        linear = ratio**2 / 2 - ratio * special.ndtri(grant.delta / 4)
    else:
        linear = _group_norm(shifts @ bounds.frame.T, bounds.norm.sizes) / perturbation.scale
    solver = 2 * perturbation.tolerance / perturbation.ridge / perturbation.output_scale
    return ((linear + np.abs(_differences(volumes))).max() + solver) / grant.epsilon


_COSTS = {
    sums.noisy_sums: _sums,
    quantiles.private_bin: _bins,
    medians.private_medians: _rows_changed,
    above_threshold.first_above_zero: _queries,
    above_threshold.first_median_above: _queries,
    objective.perturbed_minimiser: _objective,
}
