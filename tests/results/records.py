"""Results with chosen numbers, so that tests can state what each output must be."""

import csv
import dataclasses
import io

import numpy as np

from privinfer._design import Design
from privinfer._privacy.accounting import Release
from privinfer._reports.results import Results
from privinfer._results.record import Margins, Record

BLB = Record(
    model="logit",
    link="logit",
    response="insured",
    event="yes",
    design=None,
    nobs=30000,
    epsilon=1.0,
    delta=0.0,
    alpha=0.05,
    seeded=False,
    cov_type="blb",
    terms=("Intercept", "age", "sex[T.male]"),
    estimate=np.array([-3.0, 0.25, 0.5, -0.25]),
    std_error=np.array([0.2, 0.1, 0.25, 0.3]),
    half_width=np.array([0.4, 0.21, 0.55, 0.6]),
    releases=(Release("estimate", "objective perturbation", 0.6), Release("errors", "median", 0.4)),
    contrasts={"gap": (0.0, 1.0, -1.0)},
    settings={"subsets": 320},
)
COVARIANCE = np.array([[0.04, -0.01, 0.0], [-0.01, 0.01, -0.00875], [0.0, -0.00875, 0.0625]])
MARGINS = Margins(
    labels=("age", "sex[T.male]"),
    estimate=np.array([0.05, 0.1]),
    std_error=np.array([0.02, np.inf]),
    half_width=np.array([0.042, np.inf]),
    covariance=np.array([[0.0004, 0.0001], [0.0001, 0.01]]),
)

HOSTILE = [
    "<b>bold</b> &amp; <script>x</script>",
    "50%_x #1 {a} ~b^c",
    "a|b \\| \\input{secret}",
    "=1+1",
    "-2+3",
    "@SUM(A1)",
    "[a](b) *c* __d__ `e`",
    "$x$ $$y$$",
    'say "no", it\'s a--b',
    "* âge ≥ 5 β",
    "1. https://example.org",
]


def blb(**changes):
    return Results(dataclasses.replace(BLB, **changes))


def sandwich(**changes):
    return blb(cov_type="sandwich", covariance=COVARIANCE, **changes)


def rows(labels, estimate=1.0, std_error=0.1, half_width=0.2, **changes):
    estimate, std_error, half_width = (
        np.broadcast_to(values, len(labels)).astype(float)
        for values in (estimate, std_error, half_width)
    )
    return blb(
        terms=tuple(labels),
        contrasts={},
        estimate=estimate,
        std_error=std_error,
        half_width=half_width,
        **changes,
    )


BOUNDS = {"y": (0, 20), "x": (0, 10), "z": (0, 1), "t": (0.1, 5), "w": (0, 100)}
LEVELS = {"g": ["a", "b", "c"], "h": ["no", "yes"], "year": [2001, 2002, 2003]}


def designed(formula, *numbers, options=None, **changes):
    """A linear fit of ``formula``; ``options`` are the Design's."""
    design = Design(formula, [*BOUNDS, *LEVELS, "id"], BOUNDS, LEVELS, **options or {})
    linear = {"model": "ols", "link": "identity", "event": None, "response": design.response}
    whole = {"design": design.spec, "covariance": 0.01 * np.eye(len(design.terms))}
    return rows(design.terms, *numbers, **linear | whole | changes)


def cells(table):
    return {row[0]: row[1:] for row in csv.reader(io.StringIO(table.as_csv()))}
