"""A mistake is named, and costs nothing."""

import pytest

import privinfer
from tests.describe.tables import BOUNDS, SURVEY, table


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": []}, "list of 1 to"),
        ({"columns": {"age", "sex"}}, "list of 1 to"),
        ({"columns": ["age", "age"]}, "twice"),
        ({"columns": ["agee"]}, "agee"),
        ({"columns": ["age", "id"]}, "declaration for 'id'"),
        ({"by": "sex"}, "Take it from columns"),
        ({"by": "w"}, "levels"),
        ({"by": ["arm", "sex"]}, "by must"),
        ({"by": "id", "levels": {"id": range(500), "school": range(50), "sex": [0, 1]}}, "cells"),
        ({"bounds": BOUNDS | {"age": (110, 0)}}, "age"),
        ({"missing": {"agee": [99]}}, "agee"),
        ({"subset": "age > age.mean()"}, "mean"),
        ({"weights": "id"}, "bounds"),
        ({"weights": "w", "unit": "w", "max_rows": 2}, "same column"),
        ({"unit": "id"}, "max_rows"),
        ({"max_rows": 3}, "unit"),
        ({"data": SURVEY.head(0)}, "no rows"),
    ],
)
def test_a_bad_table_is_refused_when_it_is_declared(options, message):
    with pytest.raises(privinfer.PrivinferError, match=message) as caught:
        table(**options)
    assert "the formula" not in str(caught.value).lower()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"epsilon": 0}, "epsilon"),
        ({"epsilon": 3}, "budget"),
        ({"delta": 0.01}, "1/n"),
        ({"alpha": 95}, "alpha"),
        ({"seed": "one"}, "seed"),
        ({"file": 3}, "file"),
    ],
)
def test_a_bad_fit_spends_nothing(options, message):
    budget = privinfer.Budget(2, 0.1)
    with pytest.raises(privinfer.PrivinferError, match=message):
        table().fit(**{"epsilon": 1, "budget": budget} | options)
    assert budget.remaining == 2


@pytest.mark.parametrize(
    "options", [{"labels": ["Age"]}, {"intervals": "no"}, {"digits": -1}, {"notes": 3}]
)
def test_a_bad_layout_is_refused(options):
    with pytest.raises(privinfer.ArgumentError, match=next(iter(options))):
        table().fit(1, seed=0).table(**options)
