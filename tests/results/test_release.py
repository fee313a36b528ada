"""What `release` lets a caller choose: how much δ to spend, and a last check before paying."""

import pytest

from privinfer import ArgumentError, Budget
from privinfer._release import release
from tests.results.records import blb


def fit(budget, **options):
    def compute(accountant):
        return blb(delta=accountant.delta)._record

    arguments = {"request": {}, "label": "fit", "epsilon": 1, "delta": 1e-6, "seed": None}
    return release(compute, **arguments | {"budget": budget, "file": None} | options)


def test_a_delta_that_is_not_spent_is_still_charged_and_still_names_the_call(tmp_path):
    budget = Budget(3, 3e-6)
    res = fit(budget, spent_delta=0.0, file=tmp_path / "fit.json")
    assert (res.delta, res._record.request["delta"], budget.spent_delta) == (0, 1e-6, 1e-6)
    assert fit(budget, file=tmp_path / "fit.json").delta == 0
    assert fit(budget).delta == 1e-6
    with pytest.raises(AssertionError):
        fit(budget, spent_delta=2e-6)
    assert budget.spent == 2


def test_the_last_check_runs_before_a_charge_and_not_before_a_reload(tmp_path):
    def refuse():
        raise ArgumentError("No.")

    budget, file = Budget(3, 3e-6), tmp_path / "fit.json"
    with pytest.raises(ArgumentError, match="No"):
        fit(budget, before_charge=refuse, file=file)
    assert (budget.spent, file.exists()) == (0, False)
    fit(budget, file=file)
    fit(budget, before_charge=refuse, file=file)
    assert budget.spent == 1
