"""Each scene once, with the models and δ taken in turn. The full audit crosses them."""

import functools
import itertools

import pytest

from benchmarks.audit import faults, order, reach, replay, scenes


def fit_in_turn(number, scene):
    (model,) = scenes.models_for(scene, 1, number)
    return model, scene, scenes.DELTA * (number % 2)


FITS = [fit_in_turn(*each) for each in enumerate(scenes.SCENES)]
DESCRIPTIONS = [(name, scenes.DELTA * (i % 2)) for i, name in enumerate(scenes.DESCRIPTIONS)]


@functools.cache
def replayed(run, *arguments, seed=0):
    report = replay.Report()
    run(*arguments, report, seed)
    assert not report.problems
    return report


@pytest.mark.parametrize(("model", "scene", "delta"), FITS)
def test_fit(model, scene, delta):
    report = replayed(scenes.replay_fit, model, scene, delta)
    assert ("Gaussian" in report.kinds) == (delta > 0)
    assert report.used["estimate", "shift in b"] > 0


@pytest.mark.parametrize(("name", "delta"), DESCRIPTIONS)
def test_description(name, delta):
    report = replayed(scenes.replay_description, name, delta)
    assert report.used["histogram", "counts and totals"] > 0.9


@pytest.mark.parametrize("name", scenes.FUNCTIONS)
def test_function(name):
    assert max(replayed(scenes.replay_function, name).used.values()) == pytest.approx(1)


def test_neighbours_differ_at_every_call_that_leads_to_a_charge():
    """A call that is left needs a scene that takes a fit there."""
    cases = [(scenes.replay_fit, *case) for case in FITS]
    cases += [(scenes.replay_description, *case) for case in DESCRIPTIONS]
    cases += [(scenes.replay_function, name) for name in scenes.FUNCTIONS]
    left = set(reach.sites())
    assert {"spend", "noisy_gram", "release_cells", "centre"} <= {site.callee for site in left}
    for case in cases:
        left -= {site for site, used in replayed(*case).sites.items() if used > 0}
    # Noise decides some paths, so other seeds get a turn.
    for seed, case in itertools.product((1, 2), cases):
        if left:
            left -= {site for site, used in replayed(*case, seed=seed).sites.items() if used > 0}
    assert not sorted(map(str, left))


def test_every_release_has_a_fault_planted_in_it():
    probes = [fault.probe for fault in faults.FAULTS.values()]
    for probe, run, cases in [
        (faults.replay, scenes.replay_fit, FITS),
        (faults.description, scenes.replay_description, DESCRIPTIONS),
        (faults.function, scenes.replay_function, [("median",)]),
    ]:
        released = {name for case in cases for name in replayed(run, *case).charges}
        assert not released - {each.args[-1] for each in probes if each.func is probe}


@pytest.mark.parametrize("subject", order.SUBJECTS)
def test_no_release_depends_on_the_order_of_the_rows(subject):
    assert order.dependence(subject, 15) <= 1
