"""Short runs of every trial. They catch gross faults; `python -m benchmarks.audit` is finer."""

import numpy as np
import pytest

from benchmarks.audit import fits, mechanisms
from benchmarks.audit.bound import audit

DRAWS = [
    (mechanisms.SIMPLE, 2500),
    (mechanisms.OBJECTIVE, 500),
    (fits.FUNCTIONS, 200),
    (fits.FITS, 60),
]
CASES = {name: (make, draws) for trials, draws in DRAWS for name, make in trials.items()}
ERROR = 0.01 / len(CASES)


@pytest.mark.parametrize("name", CASES)
def test_no_claim_is_refuted(name):
    make, draws = CASES[name]
    trial = make()
    found = audit(trial, draws, ERROR)
    assert found.bound <= trial.epsilon, found
    if name in mechanisms.SIMPLE and not name.startswith("AboveThr"):
        assert found.bound > 0, "the neighbours were not told apart, so the trial shows nothing"


@pytest.mark.parametrize(
    ("cov_type", "statistic"),
    [("auto", "method"), ("auto", "data warnings"), ("blb", "inference warnings")],
)
def test_the_rare_outcome_trial_sits_where_choices_go_both_ways(cov_type, statistic):
    trial = fits.rare_outcome(cov_type)
    assert np.ptp([float(trial.draw(0, seed)[statistic]) for seed in range(40)]) > 0
