"""The non-private fit that each model is compared with."""

import re
import warnings

import numpy as np
import pandas as pd
import patsy
import statsmodels.api as sm
from statsmodels.robust.norms import RobustNorm

from benchmarks.case import Case

_OFFSET = re.compile(r" \+ offset\((.*)\)")
_ALL = slice(None)
Rows = np.ndarray | slice  # positions in the population, as Case.draw gives them
FAMILIES = {
    "ols": sm.families.Gaussian(),
    "logit": sm.families.Binomial(),
    "probit": sm.families.Binomial(sm.families.links.Probit()),
    "poisson": sm.families.Poisson(),
}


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
    """statsmodels' fits to rows of a case's population, with HC0 or clustered standard errors."""

    def __init__(self, case: Case, population: pd.DataFrame | None = None) -> None:
        self.case = case
        self.population = data = case.population() if population is None else population
        formula, _, after = _OFFSET.sub("", case.formula).partition(" | ")
        absorbed = after.split(" + ") if after else []
        self._within = case.unit in absorbed
        factors = [name for name in absorbed if name != case.unit]
        y, x = patsy.dmatrices(" + ".join([formula, *factors]), data)
        self.design = x.design_info
        self.y, self.x = np.asarray(y)[:, -1], np.asarray(x)
        columns = self.design.term_name_slices
        if self._within:
            self.x = self.x[:, 1:]
        hidden = {"Intercept", *factors} if absorbed else set()
        # The labels of each reported term of the formula.
        self.groups = {
            term: self.design.column_names[at] for term, at in columns.items() if term not in hidden
        }
        self.terms = [label for labels in self.groups.values() for label in labels]
        self._reported = [self.design.column_name_indexes[t] - self._within for t in self.terms]

        self.offset = np.zeros(len(x))
        if offset := _OFFSET.search(case.formula):
            self.offset = np.asarray(patsy.dmatrix(f"0 + {offset[1]}", data))[:, 0]
        subset, weights = (case.model_options.get(name) for name in ("subset", "weights"))
        self._used = data.eval(subset).to_numpy() if subset else np.ones(len(x), bool)
        self._weights = data[weights].to_numpy() if weights else np.ones(len(x))
        self._first = ~data[case.unit].duplicated().to_numpy() if case.unit else None

    def fit(self, rows: Rows = _ALL) -> tuple[np.ndarray, np.ndarray]:
        """Coefficients and standard errors. Those of all the rows are the truth."""
        params, covariance = self.moments(rows)
        return params, np.sqrt(np.diag(covariance))

    def moments(self, rows: Rows = _ALL) -> tuple[np.ndarray, np.ndarray]:
        """The reported coefficients and their covariance; NaN if there is no fit."""
        at = self._reported
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                result = self.result(rows)
                robust = self.case.model in ("rlm", "m_estimator")
                covariance = _sandwich(result) if robust else result.cov_params()
            except np.linalg.LinAlgError:
                return np.full(len(at), np.nan), np.full((len(at), len(at)), np.nan)
        return result.params[at], covariance[np.ix_(at, at)]

    def average(self, values: np.ndarray, rows: Rows = _ALL) -> tuple[np.ndarray, np.ndarray]:
        """The weighted mean of each column over the rows in use, and its variance."""
        shares = (self._weights * self._used)[rows]
        shares = shares / shares.sum()
        mean = shares @ values
        parts = shares[:, None] * (values - mean)
        if self.case.unit:
            parts = np.add.reduceat(parts, np.flatnonzero(self._first[rows]))
        return mean, (parts**2).sum(axis=0)

    def result(self, rows: Rows = _ALL):
        """statsmodels' own result."""
        model, options, used = self.case.model, self.case.model_options, self._used[rows]
        kept = np.arange(len(self.y))[rows][used]
        y, x, offset, weights = (a[kept] for a in (self.y, self.x, self.offset, self._weights))
        errors = {"cov_type": "HC0"}
        if self.case.unit:
            people = np.unique(np.cumsum(self._first[rows])[used], return_inverse=True)[1]
            errors = {"cov_type": "cluster", "cov_kwds": {"groups": people}}
        if model == "ols":
            y = y - offset
            if self._within:
                y, *columns = (_less_means(column, people, weights) for column in (y, *x.T))
                x = np.column_stack(columns)
            return sm.WLS(y, x, weights).fit(**errors)
        if "weights" in options:
            family = FAMILIES[model]
            return sm.GLM(y, x, family, offset, var_weights=weights / weights.mean()).fit(**errors)
        if model == "rlm":
            return sm.RLM(y, x).fit()
        if model == "m_estimator":
            return sm.RLM(y, x, _LogCosh()).fit(scale_est=lambda *_: 1.0)
        if model == "quantreg":
            return sm.QuantReg(y, x).fit(options.get("q", 0.5))
        kind = {"logit": sm.Logit, "probit": sm.Probit, "poisson": sm.Poisson}[model]
        offset = offset if offset.any() else None  # get_margeff refuses even zeros
        return kind(y, x, offset=offset).fit(disp=False, maxiter=200, **errors)


def _less_means(values: np.ndarray, people: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return values - (np.bincount(people, weights * values) / np.bincount(people, weights))[people]


def _sandwich(result) -> np.ndarray:
    """RLM has no HC0 covariance of its own."""
    x, norm = result.model.exog, result.model.M
    bread = np.linalg.inv((x.T * norm.psi_deriv(result.sresid)) @ x)
    scores = x * (norm.psi(result.sresid) * result.scale)[:, None] @ bread
    return scores.T @ scores
