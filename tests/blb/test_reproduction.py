"""The reproduction's vectorised estimators are the ones that they stand for."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

from benchmarks.paper import gvdp
from benchmarks.paper.tasks import BOUNDS, Logistic, Median
from privinfer import blb


def test_median_on_counts_is_private_median_on_copies():
    rng = np.random.default_rng(0)
    rows, counts = rng.normal(size=8), rng.multinomial(30, np.full(8, 1 / 8), 1)
    fast = Median().fit(rows, counts)(0.7, rng, 20_000)
    copies = np.repeat(rows, counts[0])
    slow = [blb.private_median(copies, bounds=BOUNDS, epsilon=0.7, seed=s) for s in range(1500)]
    assert stats.ks_2samp(fast, slow).pvalue > 1e-3


def test_logistic_on_a_folktables_extract_matches_statsmodels(tmp_path):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(1, 60, (3000, 3)), columns=["AGEP", "SCHL", "WKHP"])
    frame["SEX"] = rng.integers(1, 3, 3000)
    frame["PINCP"] = 500 * frame["WKHP"] + 9000 * frame["SEX"] + rng.normal(0, 15_000, 3000)
    frame.to_csv(tmp_path / "adult.csv")
    task = Logistic.from_folktables(tmp_path / "adult.csv")
    rows, counts = task.sample(300, rng), rng.multinomial(3000, np.full(300, 1 / 300), 1)
    copies = np.repeat(rows, counts[0], axis=0)
    expected = sm.Logit(copies[:, -1], copies[:, :-1]).fit(disp=False)
    found = task.fit(rows, counts)(np.inf, rng)[0]
    assert found == pytest.approx(expected.params[-1], abs=0.02 * expected.bse[-1])


def test_coinpress_reports_the_variance_of_its_noise():
    rng, draws = np.random.default_rng(0), 1000
    values = rng.normal(3, 1, 50)
    estimates, variances = np.transpose(
        [gvdp.coinpress(values, 0, 10, 1, 0.5, rng) for _ in range(draws)]
    )
    assert stats.kstest((estimates - values.mean()) / np.sqrt(variances), "norm").pvalue > 1e-3
