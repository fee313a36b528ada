"""The result of a fit, with statsmodels' names."""

import dataclasses
import os
import re
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from statsmodels.stats.contrast import ContrastResults

from privinfer._arguments import check_choice
from privinfer._design import Design
from privinfer._errors import ArgumentError, NotReleasedError
from privinfer._files import check_path
from privinfer._reports.interop import TableHooks
from privinfer._reports.summary import Summary, summarize
from privinfer._reports.tests import TTest
from privinfer._reports.wording import SEEDED, cost
from privinfer._results import hypotheses, storage
from privinfer._results.estimates import Estimates
from privinfer._results.prediction import LINKS, Link, Prediction
from privinfer._results.record import Record
from privinfer._typing import Array

# statsmodels' statistics that are computed from rows without noise.
_WITHHELD = re.compile(
    "aic|bic|deviance|fittedvalues|fvalue|llf|llr|mse_.*|p?rsquared(_adj)?|resid(_.*)?|scale|ssr"
)


class _Withheld(NotReleasedError, AttributeError):
    """Also an AttributeError, so that ``hasattr`` and other packages' probes work."""


class Results(TableHooks):
    """What one fit released. `Model.fit`, `load`, `mean` and `median` return it.

    It holds no rows and no seed, so it can be shared, and nothing done with it spends budget.
    Each Series has a row for every term and then one for every declared contrast.
    """

    def __init__(self, record: Record) -> None:
        self._record = record

    @property
    def params(self) -> pd.Series:
        """The estimates."""
        return self._series(self._record.estimate)

    @property
    def bse(self) -> pd.Series:
        """Standard errors, which include the privacy noise."""
        return self._series(self._record.std_error)

    @property
    def tvalues(self) -> pd.Series:
        """``params / bse``."""
        return self._series(Estimates.of(self._record).z())

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values: below `alpha` exactly when the fitted interval excludes 0."""
        return self._series(Estimates.of(self._record).p())

    @property
    def nobs(self) -> int:
        """The number of rows given to the model, usable or not."""
        return self._record.nobs

    @property
    def alpha(self) -> float:
        """One minus the level of the fitted intervals."""
        return self._record.alpha

    @property
    def cov_type(self) -> str:
        """What gave the standard errors: ``"blb"``, ``"sandwich"`` or, for a median, ``"rank"``."""
        return self._record.cov_type

    @property
    def epsilon(self) -> float:
        """The ε that the whole fit cost."""
        return self._record.epsilon

    @property
    def delta(self) -> float:
        """The δ that the whole fit cost."""
        return self._record.delta

    @property
    def privacy(self) -> pd.DataFrame:
        """One row a release: ``name``, ``mechanism``, ``epsilon`` and ``delta``."""
        rows = [dataclasses.astuple(release) for release in self._record.releases]
        return pd.DataFrame(rows, columns=["name", "mechanism", "epsilon", "delta"])

    @property
    def seeded(self) -> bool:
        """Whether the noise came from ``seed=``, which makes the result unfit for release."""
        return self._record.seeded

    @property
    def flags(self) -> dict[str, str]:
        """The rows whose intervals are in doubt, each with the reason."""
        return dict(self._record.flags)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The texts of the warnings that the fit gave."""
        return (*self._record.data_warnings, *self._record.warnings)

    def conf_int(self, alpha: float | None = None) -> pd.DataFrame:
        """Confidence intervals.

        Parameters
        ----------
        alpha : float, optional
            By default the fitted α, which gives the released percentile intervals. Any other
            gives normal intervals from the standard errors.

        Returns
        -------
        DataFrame
            Lower and upper limits in columns 0 and 1. ``attrs["method"]`` is ``"percentile"``
            or ``"normal"``.
        """
        estimates = Estimates.of(self._record).at(alpha)
        frame = pd.DataFrame(estimates.interval, index=list(self._record.labels))
        frame.attrs["method"] = estimates.method
        return frame

    def cov_params(self) -> pd.DataFrame:
        """The covariance of `params`. Under BLB it is NaN off the diagonal."""
        record = self._record
        labels = list(record.labels)
        if record.covariance is None:
            matrix = np.full((len(labels), len(labels)), np.nan)
            np.fill_diagonal(matrix, record.std_error**2)
        else:
            matrix = record.weights @ record.covariance @ record.weights.T
        return pd.DataFrame(matrix, index=labels, columns=labels)

    def summary(self, *, alpha: float | None = None, title: str | None = None) -> Summary:
        """The regression table, with what it cost.

        Parameters
        ----------
        alpha : float, optional
            As in `conf_int`. The table's p-values follow the intervals that it shows.
        title : str, optional

        Returns
        -------
        statsmodels.iolib.summary.Summary
            Print it, or call ``as_text``, ``as_html``, ``as_latex`` or ``as_csv``.
        """
        return summarize(self._record, alpha, None if title is None else str(title))

    def predict(self, exog: Any = None, *, which: str = "mean") -> pd.Series:
        """Predict for new rows. A prediction is as sensitive as the row it is made from.

        Parameters
        ----------
        exog : DataFrame, dict of columns, Polars or Arrow table
            The formula's predictors. Numbers are clipped to their bounds, as in the fit.
        which : {"mean", "linear"}
            The mean of the response, or the linear predictor.

        Returns
        -------
        Series
            On the index of ``exog``; NaN for a row with a missing or undeclared value.
        """
        link = self._link(which)
        x, offset, index = self._predictors(exog)
        with np.errstate(all="ignore"):
            linear = x @ self._record.estimate[: len(self._record.terms)]
            return pd.Series(link.mean(linear if offset is None else linear + offset), index=index)

    def get_prediction(self, exog: Any = None, *, which: str = "mean") -> Prediction:
        """`predict`, with standard errors and confidence intervals.

        Returns
        -------
        Prediction
            With ``predicted_mean``, ``se_mean``, ``conf_int(alpha)``, ``summary_frame(alpha)``.

        Raises
        ------
        NotReleasedError
            Under BLB, unless each row is a multiple of one term or of a declared contrast.
        """
        return Prediction(self._record, self._link(which), *self._predictors(exog))

    def t_test(self, r_matrix: Any) -> ContrastResults:
        """Test linear hypotheses one at a time.

        Parameters
        ----------
        r_matrix : str, list of str, array or tuple
            As in statsmodels: ``"age = 0, age - education = 1"``, a matrix ``R`` with a column
            for each term, or ``(R, q)``. A declared contrast can be named.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults

        Raises
        ------
        NotReleasedError
            Under BLB, unless each is about a multiple of one term or of a declared contrast.
        """
        return TTest(*hypotheses.t_test(self._record, r_matrix), self.seeded)

    def wald_test(
        self, r_matrix: Any, *, use_f: bool | None = None, scalar: bool = True
    ) -> ContrastResults:
        """Test linear hypotheses jointly, by χ². More than one needs the sandwich.

        Parameters
        ----------
        r_matrix : str, list of str, array or tuple
            As in `t_test`. A single hypothesis gets the p-value that `t_test` gives.
        use_f : bool, optional
            As in statsmodels, but it cannot be True.
        scalar : bool, default True
            False returns the statistic as a 1 × 1 array.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
        """
        if use_f:
            raise ArgumentError("Tests are by χ², as for any robust covariance. Leave use_f out.")
        return hypotheses.wald_test(self._record, r_matrix, scalar)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result as JSON, for `privinfer.load` or R.

        Parameters
        ----------
        path : str or path-like
            Missing folders are created. An existing file is replaced in one step.
        """
        storage.write(self._record, check_path("path", path))

    def _series(self, values: Array) -> pd.Series:
        return pd.Series(values, index=list(self._record.labels), dtype=float, copy=True)

    def _link(self, which: str) -> Link:
        linear = check_choice("which", which, ("mean", "linear")) == "linear"
        return LINKS["identity" if linear else self._record.link]

    @cached_property
    def _design(self) -> Design:
        return Design.from_spec(self._record.design)

    def _predictors(self, exog: Any) -> tuple[Array, Array | None, pd.Index]:
        if self._record.design is None:
            raise ArgumentError(
                f"A {self._record.model} has no predictors. Its estimate is in params."
            )
        if exog is None:
            raise ArgumentError(
                "A result holds no rows, so it has no fitted values. Pass the rows to predict "
                "for, as in predict(new)."
            )
        return self._design.predictors(exog)

    if not TYPE_CHECKING:  # so that type checkers still catch a misspelt attribute

        def __getattr__(self, name: str) -> Any:
            if _WITHHELD.fullmatch(name):
                raise _Withheld(
                    f"{name} is computed from rows without noise, so a private fit does not "
                    "release it. summary() shows all that was released."
                )
            return object.__getattribute__(self, name)

    def __reduce__(self) -> tuple[type, tuple[Record]]:
        return type(self), (self._record,)

    def __repr__(self) -> str:
        record = self._record
        facts = [f"{record.model} of {record.response}", f"n = {record.nobs}"]
        facts += [cost(record.epsilon, record.delta), *([SEEDED] if record.seeded else [])]
        return f"<Results: {', '.join(facts)}; see summary()>"

    def _repr_html_(self) -> str:
        return self.summary().as_html()


def load(path: str | os.PathLike[str]) -> Results:
    """Open a result that `Results.save`, ``fit(file=...)`` or R wrote. This spends nothing.

    Parameters
    ----------
    path : str or path-like

    Returns
    -------
    Results

    Raises
    ------
    StorageError
        If the file is missing or damaged, or its format is newer than this privinfer.
    """
    return Results(storage.read(check_path("path", path)))
