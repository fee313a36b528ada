"""The table costs one ε, a unit moves each sum by a bounded amount, and no value raises."""

import warnings

import numpy as np
import pandas as pd
import pytest

import privinfer
from privinfer._describe import clustering, pipeline
from privinfer._privacy.accounting import Accountant
from privinfer._privacy.histograms import PARTS, noisy_histogram
from tests.describe.tables import BOUNDS, COLUMNS, OPTIONS, SURVEY, cells, table

ODD = [np.nan, np.inf, -np.inf, 1e308, -1e308, 5e-324, -1.0, 0.0]


def quietly(made, *arguments, **options):
    """Warnings about the data are releases. Any other warning is an error."""
    with warnings.catch_warnings(action="ignore", category=privinfer.DataWarning):
        return made.fit(*arguments, **options)


@pytest.mark.parametrize("options", OPTIONS.values(), ids=OPTIONS)
def test_the_releases_add_up_to_the_one_charge(options):
    budget = privinfer.Budget(3)
    result = table(**options).fit(2, budget=budget, seed=0)
    assert result.privacy.epsilon.sum() == pytest.approx(2)
    assert (result.epsilon, result.delta, budget.remaining) == (2, 0, 1)


def test_more_groups_do_not_divide_the_budget():
    data, costs = SURVEY.assign(few=SURVEY.id % 2, many=SURVEY.id % 40), []
    for by, size in ("few", 2), ("many", 40):
        privacy = table(data, ["age"], by=by, levels={by: range(size)}).fit(1, seed=0).privacy
        costs.append(privacy.set_index("name").epsilon["histogram: age"])
    assert costs[1] == pytest.approx(costs[0], rel=0.1)
    assert costs[1] > 0.6


@pytest.mark.parametrize(
    ("size", "mechanism", "spent"), [(2, "Laplace", 0), (30, "Gaussian", 1e-6)]
)
def test_delta_is_spent_only_where_it_shortens_intervals(size, mechanism, spent):
    data = pd.DataFrame(np.random.default_rng(0).integers(2, size=(500, size))).add_prefix("x")
    made = privinfer.describe(data, list(data), levels=dict.fromkeys(data, (0, 1)))
    result, pure = made.fit(1, delta=1e-6, seed=0), made.fit(1, seed=0)
    assert result.privacy.set_index("name").mechanism["histogram: x0"] == mechanism
    assert result.privacy[["epsilon", "delta"]].sum().tolist() == pytest.approx([1, spent])
    ours, theirs = (cells(r).eval("conf_high - conf_low").mean() for r in (result, pure))
    assert ours < theirs if spent else ours == theirs


@pytest.mark.parametrize(("delta", "cost"), [(0, 0.5), (1e-6, 0.01)])
def test_the_noise_is_as_large_as_the_sensitivity_needs(delta, cost):
    size, grant = 4000, Accountant(1, delta, seed=0).grant("", cost)
    expected = np.sqrt(2) / grant.mu if delta else np.sqrt(2) * 2 / cost
    noisy = noisy_histogram(np.full(size, 7 * PARTS), grant)
    assert noisy.deviation == pytest.approx(expected)
    assert noisy.cells.mean() == pytest.approx(7, abs=4 * expected / size**0.5)
    assert noisy.cells.std() == pytest.approx(expected, rel=4 * (1.25 / size) ** 0.5)


@pytest.mark.parametrize("name", OPTIONS)
@pytest.mark.parametrize("seed", range(3))
def test_a_lone_unit_adds_at_most_one_whole_to_each_histogram(name, seed, monkeypatch):
    """Ordinary rows set the knots and caps, and each statistic is then taken of one odd unit."""
    options, rng, statistics = OPTIONS[name], np.random.default_rng(seed), []
    rows = 30 if "unit" in options else 1
    odd = SURVEY.sample(40 * rows, random_state=seed, ignore_index=True)
    for column, (_, top) in BOUNDS.items():
        odd[column] = rng.choice([*ODD, *[top] * 8, *SURVEY[column][:8]], len(odd))

    def keeping(statistic):
        def kept(*arguments):
            statistics.append(lambda records: statistic(*arguments[:-2], records, ()))
            return statistic(*arguments)

        return kept

    for owner, method in (pipeline.sums.Histograms, "__call__"), (clustering.Squares, "totals"):
        monkeypatch.setattr(owner, method, keeping(getattr(owner, method)))
    table(**options).fit(2, seed=seed)
    with table(odd.assign(id=odd.index // rows), **options)._data.source() as source:
        units = [
            each.take(np.array([i])) for each in source.sample(1, 0) for i in range(each.units)
        ]
    with np.errstate(all="ignore"):
        added = [parts for take in statistics for unit in units for parts in take(unit)]
    assert all(parts.dtype == np.int64 and parts.min() >= 0 for parts in added)
    assert 0.99 * PARTS < max(parts.sum() for parts in added) <= PARTS


def hard_tables():
    few = SURVEY.head(40)
    yield "one row", few.head(1)
    yield "one person", few.assign(id=0)
    yield "nothing known", few.assign(**dict.fromkeys([*COLUMNS, "arm"]))
    yield "no weight", few.assign(w=0.0, income=0.0)
    yield "constant", SURVEY.assign(age=110, income=1e7, w=1e-300)
    yield "odd numbers", SURVEY.assign(**{name: np.resize(ODD, len(SURVEY)) for name in BOUNDS})
    yield "text", few.assign(age=["secret", 3] * 20, sex=["secret", 1.5] * 20, arm="secret")


HARD = dict(hard_tables())


@pytest.mark.parametrize("name", ["groups", "all"])
@pytest.mark.parametrize("epsilon", [1e-3, 1, 1e4])
@pytest.mark.parametrize("kind", HARD)
def test_no_value_raises_or_shapes_the_table(kind, epsilon, name, tmp_path):
    result = quietly(table(HARD[kind], **OPTIONS[name]), epsilon, seed=0, file=tmp_path / "t.json")
    found = cells(privinfer.load(tmp_path / "t.json"))
    assert found.index.equals(cells(table(**OPTIONS[name]).fit(1e-3, seed=0)).index)
    assert (found.estimate.between(found.conf_low, found.conf_high) | found.estimate.isna()).all()
    assert "secret" not in (tmp_path / "t.json").read_text() + str(result)


@pytest.mark.parametrize(
    ("name", "public"), [("groups", True), ("subset", False), ("panel", False)]
)
def test_the_number_of_rows_is_exact_only_where_it_is_public(name, public):
    made = table(columns=["age"], **OPTIONS[name])
    key = "(rows)", "", "Overall", "count"
    totals = {cells(made.fit(1, seed=seed)).estimate[key] for seed in range(5)}
    assert totals == {len(SURVEY)} if public else len(totals) > 1
