"""The benchmark's own arithmetic: a wrong reference or a bar that cannot fail would hide faults."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import statsmodels.formula.api as smf

from benchmarks import simulation, studies
from benchmarks.quantities import Margins
from benchmarks.reference import Reference
from benchmarks.report import Report
from benchmarks.simulation import Outcome, Runner
from benchmarks.studies import PANEL, STUDIES
from benchmarks.suites import SUITES


def test_a_panel_draws_whole_people_under_new_ids():
    case = replace(PANEL, n=3000)
    rows, population = case.draw(0), case.population()
    sample = case.take(rows).assign(was=population.idcode.to_numpy()[rows])
    people = sample.groupby("idcode").was.agg(["first", "nunique", "size"])
    assert len(people) == 3000 > people["first"].nunique()
    assert (people["nunique"] == 1).all()
    assert list(people["size"]) == list(population.idcode.value_counts()[people["first"]])


def test_the_within_reference_is_a_dummy_for_each_person():
    case = replace(studies.WITHIN, n=150)
    reference = Reference(case)
    plain = smf.ols(case.formula.replace("| idcode", "+ C(idcode)"), case.sample(0)).fit()
    np.testing.assert_allclose(reference.fit(case.draw(0))[0], plain.params[reference.terms])


def test_the_reference_margins_are_statsmodels_where_both_apply():
    reference = Reference(STUDIES["pension"])
    margins, theirs = Margins(reference), reference.result().get_margeff(dummy=True)
    order = [list(margins.changes).index(term) for term in reference.terms[1:]]
    effects, errors = margins.at(*reference.moments())[:, order]
    np.testing.assert_allclose(effects, theirs.margeff, rtol=1e-6)
    np.testing.assert_allclose(errors, theirs.margeff_se, rtol=0.01)


@pytest.mark.parametrize("name", ["income", "visits"])
def test_loose_bounds_are_ten_times_wider_and_keep_the_model_defined(name):
    case = STUDIES[name]
    loose = replace(case, looseness=10)
    for variable, (low, high) in loose.declarations["bounds"].items():
        assert low <= case.bounds[variable][0] < case.bounds[variable][1] < high
        assert high - low == pytest.approx(10 * np.ptp(case.bounds[variable]))
    assert list(loose.build(loose.sample(0)).exog_names) == Reference(case).terms


def invented(bias=0.0, width=1.2, wild=0):
    """A runner whose intervals are normal ones, `width` times the non-private length."""

    def outcome(case):
        error = np.random.default_rng(list(case.name.encode())).normal(size=(4000, 2))
        half = np.full_like(error, simulation.Z * width)
        half[:wild] = np.inf
        private = width * (error + bias)
        arrays = {
            "terms": np.stack([private, private - half, private + half], axis=1),
            "plain terms": np.stack([error, np.ones_like(error)], axis=1),
            "labels of terms": np.array(["Intercept", "x"]),
            "blb": np.ones(len(error)),
        }
        return Outcome(replace(case, n=1), arrays)

    return lambda cases: [outcome(case) for case in cases]


@pytest.mark.parametrize(
    ("fault", "bar"),
    [({}, None), ({"bias": 0.8}, "Coverage"), ({"width": 2.4}, "Geo"), ({"wild": 41}, "Share")],
)
def test_each_fault_misses_its_bar(fault, bar, capsys):
    report = Report()
    SUITES["studies"](invented(**fault), report)
    assert bool(report.missed) == bool(bar)
    assert not bar or f"MISSED. {bar}" in capsys.readouterr().out


def test_a_figure_that_is_not_a_number_misses():
    report = Report()
    report.at_most("Width", 2, {"a": 1, "b": np.nan})
    report.at_least("Coverage", 0.9, np.nan)
    assert report.missed == 2


def test_a_configuration_is_fitted_once_and_an_unspent_delta_is_only_tried(tmp_path, monkeypatch):
    calls = []

    def simulate(case, draws, seed):
        calls.append((case.epsilon, draws))
        return Outcome(case, {"delta": np.zeros(draws)})

    monkeypatch.setattr(simulation, "simulate", simulate)
    case = STUDIES["food"]
    with ThreadPoolExecutor(1) as pool:
        Runner(pool, tmp_path, 40)([case, replace(case, name="again"), replace(case, epsilon=4)])
        (found,) = Runner(pool, tmp_path, 40)([replace(case, fit_options={"delta": 1e-6})])
    assert calls == [(1, 40), (4, 40), (1, 5)]
    assert len(found.arrays["delta"]) == 40
    assert not found.spent_delta
