"""Each scene once, with the models and δ taken in turn. The full audit crosses them."""

import pytest

from benchmarks.audit import order, replay, scenes


def in_turn():
    for number, scene in enumerate(scenes.SCENES):
        models = scenes.models_for(scene)
        yield models[number % len(models)], scene, scenes.DELTA * (number % 2)


@pytest.mark.parametrize(("model", "scene", "delta"), list(in_turn()))
def test_fit(model, scene, delta):
    report = replay.Report()
    scenes.replay_fit(model, scene, delta, report)
    assert not report.problems
    assert ("Gaussian" in report.kinds) == (delta > 0)
    assert report.used["estimate", "shift in b"] > 0


def test_a_far_cluster_sets_off_the_second_search():
    plain, cluster = replay.Report(), replay.Report()
    scenes.replay_fit("ols", "plain", 0.0, plain)
    scenes.replay_fit("ols", "far cluster", 0.0, cluster)
    assert cluster.charges["cap"] == plain.charges["cap"] + 1
    assert not plain.problems + cluster.problems


@pytest.mark.parametrize(("number", "name"), list(enumerate(scenes.DESCRIPTIONS)))
def test_description(number, name):
    report = replay.Report()
    scenes.replay_description(name, scenes.DELTA * (number % 2), report)
    assert not report.problems
    assert report.used["histogram", "counts and totals"] > 0.9


@pytest.mark.parametrize("name", scenes.FUNCTIONS)
def test_function(name):
    report = replay.Report()
    scenes.replay_function(name, report)
    assert not report.problems
    assert max(report.used.values()) == pytest.approx(1)


def test_no_release_of_a_description_depends_on_the_order_of_the_rows():
    assert order.dependence("describe", 15) <= 1
