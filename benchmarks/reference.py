"""The non-private fit that each model is compared with."""

import re
import warnings

import numpy as np
import pandas as pd
import patsy
import statsmodels.api as sm
from statsmodels.robust.norms import RobustNorm

from benchmarks.cases import Case

_OFFSET = re.compile(r" \+ offset\((.*)\)")


class _LogCosh(RobustNorm):
    def rho(self, z):
        return np.logaddexp(z, -z)

    def psi(self, z):
        return np.tanh(z)

    def weights(self, z):
        return np.tanh(z + 1e-12) / (z + 1e-12)

    def psi_deriv(self, z):
        return 1 - np.tanh(z) ** 2


class Reference:
    """statsmodels' fits to rows of a case's population, with robust (HC0) standard errors."""

    def __init__(self, case: Case, population: pd.DataFrame) -> None:
        self.case = case
        offset = _OFFSET.search(case.formula)
        y, x = patsy.dmatrices(_OFFSET.sub("", case.formula), population)
        self.terms = x.design_info.column_names
        self.y, self.x = np.asarray(y)[:, -1], np.asarray(x)
        self.offset = np.zeros(len(x))
        if offset:
            self.offset = np.asarray(patsy.dmatrix(f"0 + {offset[1]}", population))[:, 0]

    def fit(self, rows: np.ndarray | slice = slice(None)) -> tuple[np.ndarray, np.ndarray]:
        """Coefficients and standard errors; NaN if there is no fit."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                return self._fit(self.y[rows], self.x[rows], self.offset[rows])
            except np.linalg.LinAlgError:
                return np.full(len(self.terms), np.nan), np.full(len(self.terms), np.nan)

    def _fit(self, y, x, offset):
        model = self.case.model
        if model == "rlm":
            return _robust(sm.RLM(y, x).fit())
        if model == "m_estimator":
            return _robust(sm.RLM(y, x, _LogCosh()).fit(scale_est=lambda *_: 1.0))
        if model == "quantreg":
            result = sm.QuantReg(y, x).fit(self.case.model_options.get("q", 0.5))
        elif model == "ols":
            result = sm.OLS(y, x).fit(cov_type="HC0")
        else:
            kind = {"logit": sm.Logit, "probit": sm.Probit, "poisson": sm.Poisson}[model]
            result = kind(y, x, offset=offset).fit(cov_type="HC0", disp=False)
        return result.params, result.bse


def _robust(result):
    """RLM has no HC0 covariance of its own."""
    x, norm = result.model.exog, result.model.M
    bread = np.linalg.inv((x.T * norm.psi_deriv(result.sresid)) @ x)
    scores = x * (norm.psi(result.sresid) * result.scale)[:, None] @ bread
    return result.params, np.sqrt((scores**2).sum(axis=0))
