"""Regression problems on real data. Each data set is the population that samples are drawn from."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

import privinfer
from benchmarks import datasets

YES_NO = ["no", "yes"]
DECLARED: dict[str, tuple[dict, dict]] = {
    "CPSSW8": (
        {"earnings": (2, 75), "age": (21, 64), "education": (6, 20)},
        {"gender": ["female", "male"], "region": ["Midwest", "Northeast", "South", "West"]},
    ),
    "CPS1988": (
        {"wage": (50, 20_000), "education": (0, 18), "experience": (-4, 63)},
        {
            "ethnicity": ["afam", "cauc"],
            "smsa": YES_NO,
            "region": ["midwest", "northeast", "south", "west"],
            "parttime": YES_NO,
        },
    ),
    "randhie": (
        {"mdvis": (0, 20), "lncoins": (0, 4.7), "idp": (0, 1), "physlm": (0, 1), "disea": (0, 60)},
        {},
    ),
    "NMES1988": (
        {"visits": (0, 90), "hospital": (0, 8), "age": (6.6, 11), "chronic": (0, 8)}
        | {"school": (0, 18), "income": (-2, 55)},
        {"health": ["average", "excellent", "poor"], "insurance": YES_NO},
    ),
    "Fertility": (
        {"age": (21, 35), "work": (0, 52)},
        {"morekids": YES_NO, "afam": YES_NO, "hispanic": YES_NO},
    ),
    "SmokeBan": (
        {"age": (18, 90)},
        {
            "smoker": YES_NO,
            "ban": YES_NO,
            "gender": ["female", "male"],
            "education": ["college", "hs", "hs drop out", "master", "some college"],
        },
    ),
    "ggplot2/diamonds": (
        {"price": (300, 20_000), "carat": (0.2, 5.1)},
        {"color": list("DEFGHIJ")},
    ),
}


@dataclass(frozen=True)
class Case:
    name: str
    dataset: str
    model: str
    formula: str
    n: int
    epsilon: float
    widest: float | None = None  # the bar for the worst term's width over the non-private one
    on_blb: bool = False  # the default must choose BLB
    rare: bool = False  # coverage is judged against the non-private interval's
    model_options: dict[str, Any] = field(default_factory=dict)
    fit_options: dict[str, Any] = field(default_factory=dict)
    bounds: dict[str, tuple[float, float]] = field(default_factory=dict)
    levels: dict[str, list[str]] = field(default_factory=dict)
    derive: Callable[[pd.DataFrame], pd.DataFrame] | None = None

    @property
    def declarations(self) -> dict[str, dict]:
        bounds, levels = DECLARED[self.dataset]
        return {"bounds": bounds | self.bounds, "levels": levels | self.levels}

    def population(self) -> pd.DataFrame:
        """The data as the declarations see it: clipped, with factors in the declared order."""
        data = datasets.load(self.dataset)
        data = self.derive(data) if self.derive else data
        bounds, levels = self.declarations.values()
        columns = {name: data[name].astype(float).clip(*pair) for name, pair in bounds.items()}
        columns |= {name: pd.Categorical(data[name], order) for name, order in levels.items()}
        return pd.DataFrame(columns)

    def build(self, data: Any) -> privinfer.Model:
        make = getattr(privinfer, self.model)
        return make(self.formula, data, **self.declarations, **self.model_options)


def _rare_level(data: pd.DataFrame) -> pd.DataFrame:
    """0.3% of rows, drawn mostly from the better paid, so that the level has a real effect."""
    rare = (
        np.random.default_rng(0).random(len(data))
        < 0.003 * data.earnings**2 / (data.earnings**2).mean()
    )
    return data.assign(group=np.where(rare, "rare", "usual"))


def _top_percent(data: pd.DataFrame) -> pd.DataFrame:
    return data.assign(top=data.earnings.rank(method="first", pct=True) > 0.99)


def _exposure(data: pd.DataFrame) -> pd.DataFrame:
    return data.assign(years=10 * data.age - 65)


def _fifty_levels(data: pd.DataFrame) -> pd.DataFrame:
    share = np.linspace(1, 5, 50)
    codes = np.random.default_rng(0).choice(50, len(data), p=share / share.sum())
    return data.assign(area=np.array(AREAS)[codes])


def _log_cosh_slope(eta: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.tanh(eta - y)


AREAS = [f"area{number:02}" for number in range(50)]
LOG_COSH = privinfer.Loss(_log_cosh_slope, lipschitz=1, smoothness=1)
_TERMS = "age + education + gender"
_CPS = "education + experience + I(experience**2) + ethnicity + smsa + region + parttime"
_RAND = "mdvis ~ lncoins + idp + physlm + disea"
_NMES = "health + chronic + school + income + insurance"

A = Case("A", "CPSSW8", "logit", f"I(earnings > 16) ~ {_TERMS}", 30_000, 1, 1.4, True)
B = Case("B", "CPSSW8", "ols", f"np.log(earnings) ~ {_TERMS}", 30_000, 1, 2.8, True)
_A, _B = (replace(case, widest=None, on_blb=False) for case in (A, B))
_RARE_OUTCOME = replace(
    _A,
    formula=f"top ~ {_TERMS}",
    n=4000,
    epsilon=16,
    rare=True,
    bounds={"top": (0, 1)},
    derive=_top_percent,
)
_RARE_LEVEL = {"rare": True, "levels": {"group": ["usual", "rare"]}, "derive": _rare_level}
WIDE = replace(
    _A,
    name="60 terms",
    formula="I(earnings > 16) ~ age * gender + I(age**2) + education * gender + I(education**2)"
    " + region + area",
    n=1_000_000,
    levels={"area": AREAS},
    derive=_fifty_levels,
)

CASES = [
    A,
    replace(A, name="A, n = 5,000", n=5000, epsilon=8, widest=1.1),
    replace(_A, name="A, n = 10,000", n=10_000),
    replace(_A, name="A, n = 2,000", n=2000, widest=3.8),
    B,
    replace(_B, name="B, no cap", model_options={"cap_residuals": False}),
    Case("C", "CPS1988", "logit", f"I(wage > 520) ~ {_CPS}", 28_000, 2, 2.2, True),
    Case("D", "randhie", "poisson", _RAND, 20_000, 2, 3.6),
    replace(_A, name="A, probit", model="probit"),
    replace(_A, name="A, δ = 1e-6", fit_options={"delta": 1e-6}),
    replace(_B, name="B, rlm", model="rlm"),
    replace(_B, name="B, median", model="quantreg"),
    replace(_B, name="B, 0.9 quantile", model="quantreg", model_options={"q": 0.9}),
    replace(_B, name="B, log-cosh", model="m_estimator", model_options={"loss": LOG_COSH}),
    replace(_RARE_OUTCOME, name="1% outcome, logit"),
    replace(_RARE_OUTCOME, name="1% outcome, ols", model="ols"),
    replace(_A, name="0.3% level, logit", formula=f"{A.formula} + group", **_RARE_LEVEL),
    replace(
        _B,
        name="0.3% level, ols",
        formula=f"{B.formula} + group",
        n=4000,
        epsilon=16,
        **_RARE_LEVEL,
    ),
    Case("wages, skewed", "CPS1988", "ols", "wage ~ education + experience + parttime", 28_000, 2),
    Case("wages, rlm", "CPS1988", "rlm", "wage ~ education + experience + parttime", 28_000, 2),
    Case(
        "wages, 0.25 quantile",
        "CPS1988",
        "quantreg",
        "wage ~ education + experience + parttime",
        28_000,
        4,
        model_options={"q": 0.25},
    ),
    Case("log wages", "CPS1988", "ols", f"np.log(wage) ~ {_CPS}", 28_000, 2),
    Case("visits, ols", "randhie", "ols", _RAND, 20_000, 1, bounds={"mdvis": (0, 80)}),
    Case("elderly, ols", "NMES1988", "ols", f"visits ~ {_NMES}", 4400, 8),
    Case("elderly, logit", "NMES1988", "logit", f"I(hospital > 0) ~ {_NMES}", 4400, 2),
    Case(
        "elderly, offset",
        "NMES1988",
        "poisson",
        "hospital ~ chronic + health + offset(np.log(years))",
        20_000,
        4,
        bounds={"years": (1, 45)},
        derive=_exposure,
    ),
    Case("work", "Fertility", "ols", "work ~ morekids + age + afam + hispanic", 100_000, 0.5),
    Case("smoking", "SmokeBan", "probit", "smoker ~ ban + age + gender + education", 10_000, 4),
    Case("diamonds", "ggplot2/diamonds", "ols", "price ~ carat + color", 50_000, 1),
]
