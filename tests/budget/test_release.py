"""The order of checking, charging, fitting and saving, and fitting once."""

import os
import tempfile
import warnings

import pytest

from privinfer._budget import Budget
from privinfer._errors import (
    ArgumentError,
    BudgetExceeded,
    DataWarning,
    InferenceWarning,
    PrivinferWarning,
    StorageError,
)
from privinfer._release import release
from privinfer._reports.results import load
from tests.results.records import blb

REQUEST = {"formula": "y ~ x", "bounds": {"x": (0, 10)}, "levels": {"g": [0, 1]}, "n": 100}


class Fitter:
    """Notes what the budget had spent each time that rows would have been read."""

    def __init__(self):
        self.budget = Budget(3, 1e-6)
        self.spent_when_read = []

    def __call__(self, during=lambda: None, says=None, **changes):
        def compute(accountant):
            self.spent_when_read.append(self.budget.spent)
            during()
            noise = accountant.grant("estimate", accountant.epsilon).spend("Laplace")
            return blb(estimate=noise.laplace(4), **says or {})._record

        defaults = {"request": REQUEST, "label": "fit", "epsilon": 1, "delta": 0, "seed": None}
        return release(compute, **defaults | {"budget": self.budget, "file": None} | changes)


@pytest.fixture
def fit(tmp_path, monkeypatch):
    (tmp_path / "temp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temp"))
    monkeypatch.chdir(tmp_path)
    return Fitter()


def rescued(tmp_path):
    (file,) = (tmp_path / "temp").iterdir()
    return file


def test_the_charge_comes_before_the_rows_and_stays_if_the_fit_fails(fit):
    with pytest.raises(ZeroDivisionError):
        fit(during=lambda: 1 / 0, file="fits/a.json")
    assert (fit.spent_when_read, fit.budget.spent) == ([1], 1)
    assert not os.path.exists("fits/a.json")
    fit(file="fits/a.json")
    assert os.listdir("fits") == ["a.json"]


@pytest.mark.parametrize(
    ("changes", "error"),
    [
        ({"epsilon": 4}, BudgetExceeded),
        ({"delta": 1e-5}, BudgetExceeded),
        ({"epsilon": -1}, ArgumentError),
        ({"delta": 2}, ArgumentError),
        ({"seed": 1.5}, ArgumentError),
        ({"budget": 3.0}, ArgumentError),
        ({"file": 3}, ArgumentError),
        ({"file": ""}, ArgumentError),
        ({"file": "temp"}, StorageError),
        ({"file": "fits/"}, StorageError),
        ({"file": "notes.txt"}, StorageError),
        ({"file": "notes.txt/fit.json"}, StorageError),
        ({"file": "x" * 300}, StorageError),
    ],
)
def test_a_refused_fit_reads_nothing_and_spends_nothing(fit, tmp_path, changes, error):
    (tmp_path / "notes.txt").write_text("my notes")
    with pytest.raises(error):
        fit(**changes)
    assert (fit.spent_when_read, fit.budget.spent) == ([], 0)
    assert (tmp_path / "notes.txt").read_text() == "my notes"


def test_a_second_run_reloads_even_when_the_budget_is_gone(fit):
    first = fit(epsilon=3, file="fits/a.json")
    same = dict(reversed(REQUEST.items())) | {"bounds": {"x": [0.0, 10.0]}}
    second = fit(epsilon=3.0, file="fits/a.json", request=same)
    assert second.params.equals(first.params)
    assert fit.spent_when_read == [3]
    assert os.listdir("fits") == ["a.json"]


def test_a_fit_saved_by_hand_reloads_too(fit):
    first = fit()
    first.save("a.json")
    assert fit(file="a.json").params.equals(first.params)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"request": REQUEST | {"formula": "y ~ z"}}, "formula was 'y ~ x' and is now 'y ~ z'"),
        ({"request": REQUEST | {"bounds": {"x": (0, 9)}}}, r"bounds.x was \[0, 10\] .* \[0, 9\]"),
        ({"request": REQUEST | {"levels": {"g": [1, 0]}}}, "levels.g"),
        ({"request": REQUEST | {"levels": {"g": [False, True]}}}, "levels.g"),
        ({"request": REQUEST | {"n": 101}}, "n was 100"),
        ({"request": REQUEST | {"q": None}}, "q was not given"),
        ({"epsilon": 0.5}, "epsilon was 1.0 and is now 0.5"),
        ({"delta": 1e-8}, "delta"),
        ({"seed": 1}, "seeded was False"),
    ],
)
def test_a_change_is_named_and_costs_neither_budget_nor_the_saved_fit(fit, changes, message):
    first = fit(file="a.json")
    with pytest.raises(StorageError, match=f"{message}.*another file name"):
        fit(file="a.json", **changes)
    assert fit.budget.spent == 1
    assert load("a.json").params.equals(first.params)


def test_the_seed_is_not_stored_and_a_seeded_fit_is_not_passed_off_as_real(fit, tmp_path):
    fit(file="a.json", seed=918273645)
    assert "918273645" not in (tmp_path / "a.json").read_text()
    with pytest.raises(StorageError, match="seeded was True"):
        fit(file="a.json")


def test_warnings_point_at_the_caller_and_are_repeated_on_reloading(fit):
    for _ in range(2):
        with pytest.warns(PrivinferWarning) as caught:
            fit(file="a.json", says={"warnings": ("Wide.",), "data_warnings": ("Odd.",)})
        assert [(w.category, str(w.message), w.filename) for w in caught] == [
            (DataWarning, "Odd.", __file__),
            (InferenceWarning, "Wide.", __file__),
        ]
    assert fit.budget.spent == 1


@pytest.mark.parametrize("file", [None, "a.json"])
def test_a_warning_turned_into_an_error_does_not_lose_the_fit(fit, tmp_path, file):
    with warnings.catch_warnings(action="error"), pytest.raises(InferenceWarning) as caught:
        fit(file=file, says={"warnings": ("Wide.",)})
    path = tmp_path / file if file else rescued(tmp_path)
    assert path.name in caught.value.__notes__[0]
    assert load(path).params.equals(caught.value.result.params)


def test_a_failed_save_does_not_lose_the_fit(fit, tmp_path):
    def replace_the_folder_with_a_file():
        os.rename("fits", "moved")
        (tmp_path / "fits").touch()

    with pytest.warns(PrivinferWarning, match="paid for but not saved") as caught:
        res = fit(during=replace_the_folder_with_a_file, file="fits/a.json")
    assert rescued(tmp_path).name in str(caught[0].message)
    assert load(rescued(tmp_path)).params.equals(res.params)


def test_with_the_disk_full_the_fit_is_still_returned(fit, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    with pytest.warns(PrivinferWarning, match="No space left.*Save the result"):
        res = fit(during=lambda: monkeypatch.setattr(os, "fsync", full), file="a.json")
    assert len(res.params) == 4


def test_a_file_that_appears_during_the_fit_is_not_overwritten(fit, tmp_path):
    with pytest.warns(PrivinferWarning, match="Another program"):
        res = fit(during=lambda: blb().save("a.json"), file="a.json")
    assert load("a.json").params.equals(blb().params)
    assert load(rescued(tmp_path)).params.equals(res.params)
