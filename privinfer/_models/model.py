"""A model: a formula, its declarations and the data, ready to be fitted."""

import os
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from privinfer._arguments import check_alpha, check_choice, check_delta, check_epsilon
from privinfer._budget import Budget
from privinfer._data.foreign import from_r
from privinfer._data.frames import Table
from privinfer._data.reading import quiet_arithmetic
from privinfer._design import Design
from privinfer._design.basis import public_basis
from privinfer._design.cluster import DaskSource, DaskTable, is_dask
from privinfer._design.rows import Encoder
from privinfer._design.sources import MemorySource, Source
from privinfer._errors import ArgumentError, DeclarationError
from privinfer._estimators.families import Family
from privinfer._models.contrasts import read_contrasts
from privinfer._models.owner import DataCheck, ResampledSource, data_check
from privinfer._models.pipeline import Job, run
from privinfer._models.plan import Plan, lay_out
from privinfer._models.progress import Progress
from privinfer._privacy.accounting import Accountant
from privinfer._release import release
from privinfer._reports.results import Results
from privinfer._results.record import Record

Contrasts = Mapping[str, str | Mapping[str, float]]

_LONG_FIT = 5e7  # values in the design matrix
_FORECAST_DRAWS = 15


class Model:
    """A regression that is ready to fit. Make one with `ols`, `logit` or their siblings.

    Making a model reads the names of the columns and the number of rows, and spends nothing. It
    keeps a reference to the data, so share its results and never the model.
    """

    def __init__(
        self,
        formula: str,
        data: Any,
        bounds: Any,
        levels: Any,
        family: Callable[[Design, bool], Family],
        binary: bool = False,
    ) -> None:
        formula, data = from_r(formula, data)
        columns = list(data.columns) if is_dask(data) else Table(data).columns
        self._design = Design(formula, columns, bounds, levels, binary)
        basis = public_basis(self._design.reference())
        self._family = family(self._design, basis.constant is not None)
        if not self._family.scaling.unit * np.abs(basis.to_terms).max() < 1e100:
            raise DeclarationError(
                "These bounds would give coefficients too large to hold. Change the columns' units."
            )
        self._encoder = Encoder(self._design, basis, self._family.scaling)
        self._table = DaskTable(data, self._design.variables) if is_dask(data) else Table(data)

    def __repr__(self) -> str:
        return f"<privinfer.{self._family.name}: {self.formula}, n = {self.nobs:,}>"

    @property
    def formula(self) -> str:
        return self._design.formula

    @property
    def exog_names(self) -> list[str]:
        """The labels of the terms."""
        return list(self._design.terms)

    @property
    def endog_names(self) -> str:
        """The label of the response."""
        return self._design.response

    @property
    def nobs(self) -> int:
        return len(self._table)

    def fit(
        self,
        epsilon: float,
        *,
        delta: float = 0.0,
        alpha: float = 0.05,
        cov_type: str = "auto",
        contrasts: Contrasts | None = None,
        resampling: str = "linear",
        budget: Budget | None = None,
        file: str | os.PathLike[str] | None = None,
        seed: int | None = None,
        progress: bool | None = None,
    ) -> Results:
        """Release the whole regression table under one privacy budget.

        Parameters
        ----------
        epsilon : float
            The total cost. Each call spends it again.
        delta : float
            Above 0, the estimate uses Gaussian noise, and the promise is (ε, δ).
        alpha : float
            The intervals have level 1 − alpha.
        cov_type : {"auto", "blb", "sandwich"}
            How to get standard errors and intervals. Only the sandwich gives covariances.
        contrasts : dict, optional
            Combinations of terms that get rows of their own: ``{"gap": "a - b"}``, or
            ``{"gap": {"a": 1, "b": -1}}``.
        resampling : {"linear", "refit"}
            Whether BLB linearises each resample's estimate, or solves for it, which is slow.
        budget : Budget, optional
            Charged before any row is read.
        file : path, optional
            Fit once: save the result here, and on later calls load it and spend nothing.
        seed : int, optional
            For tests and teaching. Whoever knows it can remove the noise.
        progress : bool, optional
            Show progress. By default, only fits that are likely to be long do.

        Raises
        ------
        ArgumentError, BudgetExceeded, StorageError
            Before anything is spent. No value in the rows makes a fit raise.
        """
        job = self._job(self.nobs, epsilon, delta, alpha, cov_type, contrasts, resampling, seed)
        on_cluster = isinstance(self._table, DaskTable)
        if resampling == "refit" and (on_cluster or cov_type == "sandwich"):
            raise ArgumentError(
                'resampling="refit" needs BLB, and data in memory. Leave resampling out.'
            )
        if progress is None:
            size = self.nobs * len(self._design.terms)
            progress = on_cluster or resampling == "refit" or size > _LONG_FIT
        elif not isinstance(progress, bool):
            raise ArgumentError("progress must be True, False or None.")

        def compute(accountant: Accountant) -> Record:
            with Progress(progress) as shown, quiet_arithmetic():
                return run(job, self._source(), accountant, shown)

        spec = self._design.spec
        request = {
            "model": self._family.name,
            **self._family.options,
            **{key: spec[key] for key in ("formula", "bounds", "levels")},
            "terms": self._design.terms,
            "n": self.nobs,
            "alpha": job.alpha,
            "cov_type": cov_type,
            "contrasts": job.contrasts,
            "resampling": resampling,
        }
        return release(
            compute,
            request=request,
            label=f"{self._family.name}: {self.formula}",
            epsilon=epsilon,
            delta=delta,
            seed=seed,
            budget=budget,
            file=file,
        )

    def plan(
        self,
        epsilon: float,
        *,
        delta: float = 0.0,
        alpha: float = 0.05,
        cov_type: str = "auto",
        contrasts: Contrasts | None = None,
    ) -> Plan:
        """Say what `fit` would do with these arguments. It spends nothing and reads no row."""
        return self._job(self.nobs, epsilon, delta, alpha, cov_type, contrasts).layout.plan

    def check_data(self) -> DataCheck:
        """Count the unusable and the clipped values exactly. The answer is NOT private."""
        with quiet_arithmetic():
            return data_check(self._design.checks, self._source().counts(), self.nobs)

    def forecast(
        self,
        epsilons: float | Iterable[float] = (0.25, 0.5, 1, 2, 4, 8),
        *,
        n: int | None = None,
        delta: float = 0.0,
        alpha: float = 0.05,
        cov_type: str = "auto",
        contrasts: Contrasts | None = None,
    ) -> pd.DataFrame:
        """The widths of the intervals to expect from ``n`` rows like these, at each ε.

        It is for a model of public or synthetic data: the answer is NOT private.

        Parameters
        ----------
        epsilons : sequence of float
            The budgets to compare.
        n : int, optional
            The number of rows that the real data has. By default, that of this data.
        delta, alpha, cov_type, contrasts
            As for `fit`.

        Returns
        -------
        DataFrame
            The median width over simulated fits, with a row for each ε and a column for each term.
        """
        n = self.nobs if n is None else n
        if isinstance(n, bool) or not isinstance(n, Real) or not 1 <= n < 1e12 or n % 1:
            raise ArgumentError("n must be a whole number of rows, such as n=50_000.")
        listed = list(epsilons) if isinstance(epsilons, Iterable) else [epsilons]
        jobs = [self._job(int(n), e, delta, alpha, cov_type, contrasts) for e in listed]
        if not jobs or isinstance(self._table, DaskTable):
            raise ArgumentError("forecast needs at least one epsilon, and data in memory.")

        widths = []
        with quiet_arithmetic():
            public = MemorySource(self._table, self._encoder)
            for seed in range(_FORECAST_DRAWS):
                source = ResampledSource(public, int(n), np.random.default_rng([seed, 0]))
                for job in jobs:
                    accountant = Accountant(job.layout.plan.epsilon, job.layout.plan.delta, seed)
                    widths.append(2 * run(job, source, accountant, Progress(False)).half_width)
        return pd.DataFrame(
            np.median(np.reshape(widths, (_FORECAST_DRAWS, len(jobs), -1)), axis=0),
            index=pd.Index([job.layout.plan.epsilon for job in jobs], name="epsilon"),
            columns=pd.Index([*self._design.terms, *jobs[0].contrasts], name="width (NOT PRIVATE)"),
        )

    def _source(self) -> Source:
        if isinstance(self._table, DaskTable):
            return DaskSource(self._table, self._encoder)
        return MemorySource(self._table, self._encoder)

    def _job(
        self,
        n: int,
        epsilon: float,
        delta: float,
        alpha: float,
        cov_type: str,
        contrasts: Contrasts | None,
        resampling: str = "linear",
        seed: int | None = None,
    ) -> Job:
        epsilon, delta, alpha = check_epsilon(epsilon), check_delta(delta), check_alpha(alpha)
        if delta * n >= 1:
            raise ArgumentError(
                f"delta={delta:g} is not below 1/n = {1 / n:.2g}, so it would allow whole rows to "
                f"be published. Use delta=0, or a value such as delta={0.01 / n:.0e}."
            )
        if isinstance(cov_type, str) and cov_type.upper().startswith("HC"):
            raise ArgumentError(
                "Standard errors are always robust, like HC0. Leave cov_type out: it chooses "
                "between 'blb' and 'sandwich'."
            )
        check_choice("cov_type", cov_type, ("auto", "blb", "sandwich"))
        check_choice("resampling", resampling, ("linear", "refit"))
        terms = self._design.terms
        weights = read_contrasts(contrasts, terms)
        targets = len(terms) + len(weights)
        layout = lay_out(n, len(terms), targets, self._family.rows_factor, epsilon, delta, cov_type)
        return Job(
            self._encoder,
            self._family,
            layout,
            alpha,
            cov_type,
            weights,
            resampling,
            seed is not None,
        )
