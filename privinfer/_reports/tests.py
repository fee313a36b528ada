"""The outcomes of tests, in statsmodels' classes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from statsmodels.stats.contrast import ContrastResults

from privinfer._reports.summary import TextTable, coefficient_table
from privinfer._reports.wording import SEEDED
from privinfer._results.estimates import Estimates
from privinfer._typing import Array


class TTest(ContrastResults):
    """statsmodels' result of ``t_test``, with the intervals and p-values of the fit's table."""

    def __init__(self, estimates: Estimates, null: Array, seeded: bool) -> None:
        super().__init__(
            effect=estimates.value,
            sd=estimates.std_error,
            statistic=estimates.z(null),
            distribution="norm",
        )
        self.pvalue = np.squeeze(estimates.p(null))
        self._estimates, self._null, self._seeded = estimates, null, seeded

    def conf_int(self, alpha: float | None = None) -> Array:
        return self._estimates.at(alpha).interval

    def summary(
        self,
        xname: Sequence[str] | None = None,
        alpha: float | None = None,
        title: str | None = None,
    ) -> TextTable:
        estimates = self._estimates.at(alpha)
        if title is None:
            title = f"Test for Constraints ({estimates.method} intervals)"
        if self._seeded:
            title = f"{title} {SEEDED}".strip()
        labels = self.c_names if xname is None else xname
        return coefficient_table(estimates, labels, null=self._null, title=title)

    def summary_frame(
        self, xname: Sequence[str] | None = None, alpha: float | None = None
    ) -> pd.DataFrame:
        estimates = self._estimates.at(alpha)
        p = estimates.p(self._null)
        frame = pd.DataFrame(
            np.column_stack([self.effect, self.sd, self.statistic, p, estimates.interval]),
            index=self.c_names if xname is None else xname,
            columns=["coef", "std err", "z", "P>|z|", "Conf. Int. Low", "Conf. Int. Upp."],
        )
        frame.attrs["method"] = estimates.method
        return frame
