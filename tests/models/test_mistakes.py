"""A mistake gets an error that names it, and costs nothing."""

import numpy as np
import pytest
import statsmodels.api as sm

import privinfer
from privinfer import ArgumentError, Loss


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *[({"epsilon": bad}, "epsilon") for bad in (0, -1, np.nan, np.inf, "1", None, True)],
        ({"delta": -1}, "delta"),
        ({"delta": 0.01}, "not below 1/n"),
        ({"alpha": 95}, "alpha"),
        ({"cov_type": "HC0"}, "always robust"),
        ({"cov_type": "boot"}, "cov_type must be one of 'auto', 'blb', 'sandwich'"),
        ({"resampling": "exact"}, "resampling"),
        ({"resampling": "refit", "cov_type": "sandwich"}, "needs BLB"),
        ({"seed": 1.5}, "seed"),
        ({"progress": "yes"}, "progress"),
        ({"contrasts": "x - Intercept"}, "must map names"),
        ({"contrasts": {"x": "2 * x"}}, "name of a term"),
        ({"contrasts": {"c": "x - z"}}, "The terms are Intercept, x"),
        ({"contrasts": {"c": "x - 1"}}, "no constant"),
        ({"contrasts": {"c": {"z": 1}}}, "'z' is not a term"),
        ({"contrasts": {"c": {"x": 0}}}, "not all zero"),
        ({"contrasts": {"c": {"x": np.nan}}}, "finite"),
    ],
)
def test_a_bad_option_spends_nothing(records, declared, options, message):
    budget = privinfer.Budget(5, delta=0.5)
    model = privinfer.ols("y ~ x", records(500), **declared)
    with pytest.raises(ArgumentError, match=message):
        model.fit(**{"epsilon": 1, "budget": budget, **options})
    assert budget.spent == 0


def test_a_count_must_have_a_plausible_bound(records):
    with pytest.raises(privinfer.DeclarationError, match="no count"):
        privinfer.poisson("count ~ 1", records(10), bounds={"count": (0, 1e90)})


def test_saving_does_not_replace_a_ledger(records, declared, tmp_path):
    budget = privinfer.Budget(3, path=tmp_path / "budget.db")
    result = privinfer.ols("y ~ x", records(500), **declared).fit(1, budget=budget, seed=0)
    with pytest.raises(privinfer.StorageError, match="ledger"):
        result.save(tmp_path / "budget.db")
    assert budget.spent == 1


def test_an_unknown_keyword_is_an_error(records, declared):
    with pytest.raises(TypeError, match="cov_typ"):
        privinfer.ols("y ~ x", records(500), **declared).fit(1, cov_typ="blb")


@pytest.mark.parametrize(
    ("make", "options", "message"),
    [
        (privinfer.quantreg, {"q": 50}, "q must be"),
        (privinfer.rlm, {"threshold": 0}, "threshold must be"),
        (privinfer.rlm, {"threshold": 1e80}, "out of all proportion"),
        (privinfer.ols, {"cap_residuals": 3}, "True or False"),
        (privinfer.poisson, {}, "cannot be negative"),
        (privinfer.logit, {}, "0 or 1"),
        (privinfer.glm, {"family": sm.families.Gamma()}, "m_estimator"),
        (privinfer.glm, {"family": sm.families.Binomial(sm.families.links.Cauchy())}, "family"),
        (privinfer.glm, {"family": "binomial"}, "family"),
        (privinfer.m_estimator, {"loss": np.tanh}, "privinfer.Loss"),
    ],
)
def test_a_bad_model(records, declared, make, options, message):
    with pytest.raises(ArgumentError, match=message):
        make("y ~ x", records(500), **declared, **options)


@pytest.mark.parametrize(
    ("derivative", "message"),
    [
        (lambda eta, y: eta - y, "above lipschitz"),
        (lambda eta, y: np.tanh(3 * (eta - y)), "reaches 3, above smoothness"),
        (lambda eta, y: np.sign(eta - y), "above smoothness"),
        (lambda eta, y: np.sin(eta - y), "not convex"),
        (lambda eta, y: np.sqrt(eta), "finite"),
        (lambda eta: eta, "failed"),
    ],
)
def test_a_loss_must_keep_its_promises(records, declared, derivative, message):
    with pytest.raises(ArgumentError, match=message):
        privinfer.m_estimator("y ~ x", records(500), loss=Loss(derivative, 1, 1), **declared)


def test_a_loss_never_sees_a_row(records, declared):
    calls = []

    def derivative(eta, y):
        calls.append(y)
        return np.tanh(eta - y)

    data = records(500)
    privinfer.m_estimator("y ~ x", data, loss=Loss(derivative, 1, 1), **declared).fit(1, seed=0)
    assert len(calls) == 1
    assert not np.isin(data.y, calls[0]).any()


@pytest.mark.parametrize("options", [{"n": 0}, {"n": 2.5}, {"epsilons": []}, {"epsilons": [-1]}])
def test_a_bad_forecast(records, declared, options):
    with pytest.raises(ArgumentError):
        privinfer.ols("y ~ x", records(500), **declared).forecast(**options)
