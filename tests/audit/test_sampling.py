"""Short runs of the mechanisms' trials. `python -m benchmarks.audit` has longer ones, and fits."""

import pytest

from benchmarks.audit import fits, mechanisms
from benchmarks.audit.bound import audit

DRAWS = [(mechanisms.SIMPLE, 1200), (mechanisms.OBJECTIVE, 400)]
CASES = {name: (make, draws) for trials, draws in DRAWS for name, make in trials.items()}


@pytest.mark.parametrize("name", CASES)
def test_no_claim_is_refuted(name):
    make, draws = CASES[name]
    trial = make()
    found = audit(trial, draws, 0.01 / len(CASES))
    assert found.bound <= trial.epsilon, found


@pytest.mark.parametrize("name", fits.FUNCTIONS | fits.FITS)
def test_a_whole_trial_depends_on_its_seed_alone(name):
    trial = (fits.FUNCTIONS | fits.FITS)[name]()
    draws = [trial.draw(1, seed) for seed in (0, 0, 1, 2, 3, 4, 5)]
    assert draws[0] == draws[1] and any(draw != draws[0] for draw in draws)
