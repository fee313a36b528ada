import logging
import math
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import privinfer
from privinfer import blb
from privinfer._errors import ArgumentError, InferenceWarning

N = 2000
X = np.random.default_rng(0).normal(size=(N, 2))
NOISE = 0.02  # of the private mean below; sampling adds a variance of 1/N
SE = math.sqrt(1 / N + NOISE**2)
both = pytest.mark.parametrize(
    ("function", "extra"), [(blb.blb_var, {"max_variance": 100}), (blb.blb_quant, {})]
)


def plug_in(rows):
    return rows.mean(axis=0)


def private(rows, counts, rng):
    """Works on one resample or on a matrix of them."""
    return rng.normal(counts @ rows / N, NOISE)


def run(function, extra, data=X[:, 0], plug_in=plug_in, private=private, **options):
    return function(
        data, plug_in, private, **{"epsilon": 4, "resamples": 40, "seed": 0} | extra | options
    )


@pytest.mark.parametrize("vectorized", [False, True])
def test_boot_var_matches_the_closed_form(vectorized):
    rows, resamples = X[:50], 4000
    found = blb.boot_var(
        rows, plug_in, private, n=N, resamples=resamples, vectorized=vectorized, seed=0
    )
    expected = rows.var(axis=0).sum() + 2 * N * NOISE**2
    assert found == pytest.approx(expected, rel=4 * math.sqrt(2 / resamples))


def test_boot_var_shows_mistakes():
    with pytest.raises(ZeroDivisionError):
        blb.boot_var(X, plug_in, lambda rows, counts, rng: 1 / 0)
    with pytest.raises(ArgumentError, match="as many numbers as plug_in"):
        blb.boot_var(X, plug_in, lambda rows, counts, rng: 0.0)


def test_blb_var_finds_the_error_and_uses_the_papers_defaults():
    found = blb.blb_var(
        X[:, 0], plug_in, private, epsilon=4, max_variance=100, vectorized=True, seed=0
    )
    assert (found.subsets, found.resamples, found.nobs) == (19, 619, N)
    assert found.std_error == pytest.approx(SE, rel=0.1)
    assert found.interval(1.0) == pytest.approx(stats.norm.interval(0.95, 1.0, found.std_error))


@pytest.mark.parametrize(
    ("sets", "data", "quantile"),
    [
        ("interval", X[:, 0], stats.norm.ppf(0.95)),
        ("ball", X, stats.chi.ppf(0.9, 2)),
        ("box", X, stats.norm.ppf((1 + math.sqrt(0.9)) / 2)),
    ],
)
def test_blb_quant_finds_the_radius(sets, data, quantile):
    found = blb.blb_quant(
        data,
        plug_in,
        private,
        epsilon=20,
        subsets=20,
        alpha=0.1,
        sets=sets,
        vectorized=True,
        seed=0,
    )
    assert found.radius == pytest.approx(quantile * SE, rel=0.05)


def test_sets_have_their_shapes():
    public = {"epsilon": 1, "nobs": 9, "subsets": 2, "resamples": 9, "seeded": False, "alpha": 0.1}
    ball, box = (blb.ConfidenceSet(radius=1.0, sets=sets, **public) for sets in ("ball", "box"))
    assert box.contains([1, 1], [1.9, 0.1]) and not ball.contains([1, 1], [1.9, 0.1])
    assert ball.contains([1, 1], [1.7, 0.3]) and not box.contains([1, 1], [2.1, 1])
    np.testing.assert_array_equal(box.interval([1, 2]), [[0, 1], [2, 3]])
    with pytest.raises(ArgumentError, match="one length"):
        box.contains([1, 1], 0)


@both
def test_intervals_cover(function, extra):
    rng, draws, covered = np.random.default_rng(1), 100, 0
    for seed in range(draws):
        x = rng.normal(size=N)
        found = run(function, extra, x, resamples=60, vectorized=True, seed=seed)
        low, high = found.interval(private(x, np.ones(N), rng))
        covered += low <= 0 <= high
    assert covered / draws >= 0.95 - 3 * math.sqrt(0.0475 / draws)


@both
def test_subsets_are_disjoint_and_resamples_are_counts(function, extra):
    subsets, totals = [], set()

    def spy(rows, counts, rng):
        totals.add((counts.sum(), len(counts) == len(rows)))
        return 0.0

    run(function, extra, np.arange(N), lambda rows: subsets.append(rows) or 0.0, spy)
    assert np.shape(subsets) == (19, N // 19)
    assert len(np.unique(subsets)) == np.size(subsets)
    assert np.ptp(subsets[0]) > N / 2  # not a run of neighbouring rows
    assert totals == {(N, True)}


def noisy_warning():
    warnings.simplefilter("always")
    warnings.warn("secret", stacklevel=1)
    print("secret")
    print("secret", file=sys.stderr)
    return np.log(np.float64(-1))


def panic():
    raise BaseException("secret")  # as compiled extensions do


FAULTS = [
    panic,
    lambda: 1 / 0,
    lambda: sys.exit("secret"),
    noisy_warning,
    lambda: math.inf,
    lambda: 1e308,
    lambda: None,
    lambda: "secret",
    lambda: [],
    lambda: [0.0, 0.0],
    lambda: np.zeros((2, 2)),
]


@both
@pytest.mark.parametrize("faulty", ["plug_in", "private"])
def test_a_failure_on_one_subset_is_just_a_large_error(function, extra, faulty, capsys):
    x = np.append(X[1:, 0], 99.0)
    sound = {"plug_in": plug_in, "private": private}[faulty]

    def outcome(fault):
        def estimator(rows, *others):
            return fault() if 99.0 in rows else sound(rows, *others)

        result = run(function, extra, x, subsets=20, progress=True, **{faulty: estimator})
        return result, capsys.readouterr()

    expected = outcome(lambda: 1e6)
    assert "20/20 subsets" in expected[1].err
    for fault in FAULTS:
        assert outcome(fault) == expected


@both
def test_failure_everywhere_is_reported_from_the_release(function, extra):
    with pytest.warns(InferenceWarning, match="boot_var") as caught:
        result = run(function, extra, private=lambda rows, counts, rng: 1 / 0, subsets=50)
    assert result.interval(0.0)[1] > 10 * SE
    assert caught[0].filename == __file__ and caught[0].message.result == result


def test_log_records_are_dropped_only_during_the_run(caplog):
    run(blb.blb_quant, {}, plug_in=lambda rows: logging.getLogger("solver").error("secret") or 0.0)
    logging.getLogger("solver").error("after")
    assert caplog.messages == ["after"]


def test_ctrl_c_stops_a_run():
    def interrupt(rows, counts, rng):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(blb.blb_quant, {}, private=interrupt)


def test_threads_do_not_end_each_others_silence(capsys):
    def work(pause):
        run(blb.blb_quant, {}, plug_in=lambda rows: time.sleep(pause) or print("secret") or 0.0)

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(work, [0.003, 0.007]))
    print("after")
    assert capsys.readouterr().out == "after\n"


def test_a_vector_needs_a_ball_or_a_box():
    with pytest.warns(InferenceWarning, match="'ball' or 'box'"):
        assert run(blb.blb_quant, {}, X, subsets=50).radius == math.inf


@both
def test_containers_give_one_result(function, extra):
    expected = run(function, extra)
    for data, read in [
        (list(X[:, 0]), np.array),
        (pd.Series(X[:, 0], index=[7] * N), np.array),
        (pd.DataFrame(X, columns=["a", "b"]), lambda rows: rows["a"].to_numpy()),
        ((X[:, 1], X[:, 0]), lambda rows: rows[1]),
    ]:
        callables = (
            lambda rows, read=read: plug_in(read(rows)),
            lambda rows, counts, rng, read=read: private(read(rows), counts, rng),
        )
        assert run(function, extra, data, *callables) == expected


@both
def test_the_budget_is_charged_before_any_row_is_read(function, extra):
    budget, spent = privinfer.Budget(6.0), []
    run(function, extra, plug_in=lambda rows: spent.append(budget.spent) or 0.0, budget=budget)
    assert spent == [4] * 19
    with pytest.raises(privinfer.BudgetExceeded):
        run(function, extra, plug_in=lambda rows: spent.append(None), budget=budget)
    assert len(spent) == 19 and budget.spent == 4


def test_only_a_seed_repeats_a_result():
    results = [run(blb.blb_var, {"max_variance": 100}, seed=None) for _ in range(3)]
    assert len({result.variance for result in results}) > 1 and not results[0].seeded
    assert run(blb.blb_var, {"max_variance": 100}).seeded


def test_the_bar_shows_itself_only_on_long_runs(capsys):
    run(blb.blb_quant, {})
    assert capsys.readouterr().err == ""
    with pytest.warns(InferenceWarning):  # the plug-in fails, so that this run is not really long
        run(blb.blb_quant, {}, plug_in=lambda rows: 1 / 0, subsets=50, resamples=1000)
    assert "50/50 subsets" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("function", "options", "error", "text"),
    [
        (blb.blb_var, {"max_variance": 0}, ArgumentError, "max_variance"),
        (blb.blb_var, {"max_variance": 1e-3}, ArgumentError, "too coarse"),
        (blb.blb_var, {"max_variance": 1, "smoothing": -1}, ArgumentError, "smoothing"),
        (blb.blb_var, {"max_variance": 1e12}, InferenceWarning, "subsets=31"),
        (blb.blb_quant, {"epsilon": math.nan}, ArgumentError, "epsilon"),
        (blb.blb_quant, {"epsilon": 0.01}, ArgumentError, "too few"),
        (blb.blb_quant, {"epsilon": 0.2}, InferenceWarning, "only 5 rows"),
        (blb.blb_quant, {"subsets": 11}, InferenceWarning, "too small"),
        (blb.blb_quant, {"subsets": 2.5}, ArgumentError, "subsets"),
        (blb.blb_quant, {"resamples": 0}, ArgumentError, "resamples"),
        (blb.blb_quant, {"alpha": 0.001}, ArgumentError, "resamples=5000"),
        (blb.blb_quant, {"sets": "cube"}, ArgumentError, "'box'"),
        (blb.blb_quant, {"radii": [2, 1]}, ArgumentError, "increasing"),
        (blb.blb_quant, {"radii": "wide"}, ArgumentError, "radii"),
        (blb.blb_quant, {"progress": "yes"}, ArgumentError, "progress"),
        (blb.blb_quant, {"seed": 0.5}, ArgumentError, "seed"),
        (blb.blb_quant, {"plug_in": 3}, ArgumentError, r"plug_in\(rows\)"),
        (blb.blb_quant, {"private": plug_in}, ArgumentError, r"private\(rows, counts, rng\)"),
        (blb.blb_quant, {"data": {"x": X}}, ArgumentError, "data must be"),
        (blb.blb_quant, {"data": (X, X[1:])}, ArgumentError, "same number of rows"),
        (blb.blb_quant, {"data": []}, ArgumentError, "two rows"),
    ],
)
def test_complaints_about_arguments_come_before_the_charge(function, options, error, text):
    budget = privinfer.Budget(10.0)
    with pytest.raises(error, match=text):
        run(function, {}, budget=budget, **options)
    assert budget.spent == 0
