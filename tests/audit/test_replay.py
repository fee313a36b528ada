"""With releases replayed, rows move each mechanism's input within bounds and nothing else."""

import itertools

import pytest

from benchmarks.audit import scenes
from benchmarks.audit.replay import Report
from benchmarks.audit.subjects import MODELS


@pytest.mark.parametrize("model", MODELS)
def test_fit(model):
    report, formulas = Report(), itertools.cycle(scenes.FORMULAS)
    for _ in range(list(MODELS).index(model)):  # so that the models cover different pairings
        next(formulas)
    for setting, formula in zip(scenes.SETTINGS, formulas, strict=False):
        scenes.replay_fit(model, formula, setting, report)
    assert not report.problems

    # Both methods ran, and the neighbours did move what their mechanisms were handed.
    stages = ["data checks", "pilot estimate", "estimate", "method check", "intervals"]
    assert min(report.used[name] for name in [*stages, "sandwich bread", "sandwich meat"]) > 0.1


def test_the_residual_cap():
    report = Report()
    for seed in range(4):  # noise decides whether a fit gets as far as the last check
        scenes.replay_fit("ols", "plain", "residual cap", report, seed)
    assert not report.problems
    assert min(report.used["residual tail"], report.used["residuals beyond the cap"]) > 0.1


@pytest.mark.parametrize("name", scenes.FUNCTIONS)
def test_other_functions(name):
    report = Report()
    scenes.replay_function(name, report)
    assert not report.problems
    assert min(report.used.values()) > 0.9
