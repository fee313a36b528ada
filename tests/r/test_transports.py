"""What must hold whichever language is the host."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import privinfer

DECLARED = {
    "bounds": {"wage": (0, 12), "age": (20, 60), "kids": (0, 9)},
    "levels": {"sex": ["female", "male"]},
}
PRELUDE = """
library(privinfer)
d <- read.csv("people.csv", na.strings = "")
bounds <- list(wage = c(0, 12), age = c(20, 60), kids = c(0, 9))
levels <- list(sex = c("female", "male"))
"""


@pytest.fixture
def people(runner):
    random, n = np.random.default_rng(0), 3000
    age, male = random.integers(20, 61, n), random.random(n) < 0.5
    frame = pd.DataFrame(
        {
            # Multiples of 1/64 survive the trip through text exactly.
            "wage": np.round(64 * (2 + age / 20 + male + random.uniform(0, 4, n))) / 64,
            "age": age,
            "kids": random.poisson(age / 30),
            "sex": np.where(male, "male", "female"),
        }
    )
    frame.loc[:2, "sex"] = None
    frame.to_csv(runner.folder / "people.csv", index=False)
    return frame


def test_same_numbers_as_python_for_the_same_seed(runner, host, people):
    code = """
    fit <- function(name, how, ...) how(..., seed = 7, file = paste0(name, ".json"))
    model <- function(name, how, formula, ...) {
      fit(name, how, formula, data = d, epsilon = 10 / 3, bounds = bounds, levels = levels, ...)
    }
    model("ols", dp_lm, wage ~ age * sex, delta = 1e-7, contrasts = list(a = "age + age:sexmale"))
    model("logit", dp_glm, I(wage > 6.5) ~ age + sex, family = binomial(), alpha = 0.1)
    model("probit", dp_glm, sex ~ wage, family = binomial("probit"))
    model("poisson", dp_glm, kids ~ sex + offset(log(age)), family = poisson())
    model("rlm", dp_rlm, wage ~ age, cov_type = "sandwich")
    model("quantreg", dp_rq, wage ~ age, tau = 0.25)
    model("mest", dp_mest, wage ~ age, derivative = function(eta, y) pmin(pmax(eta - y, -1), 1),
          lipschitz = 1, smoothness = 1)
    fit("mean", dp_mean, d$wage, c(0, 12), 1)
    fit("median", dp_median, d$wage, c(0, 12), 1)
    """
    runner.r(host, PRELUDE + code)

    def model(make, formula, own=None, **options):
        return make(formula, people, **DECLARED, **own or {}).fit(10 / 3, seed=7, **options)

    loss = privinfer.Loss(lambda eta, y: np.clip(eta - y, -1, 1), 1, 1)
    contrasts = {"a": "age + age:sex[T.male]"}
    expected = {
        "ols": model(privinfer.ols, "wage ~ age * sex", delta=1e-7, contrasts=contrasts),
        "logit": model(privinfer.logit, "I(wage > 6.5) ~ age + sex", alpha=0.1),
        "probit": model(privinfer.probit, "sex ~ wage"),
        "poisson": model(privinfer.poisson, "kids ~ sex + offset(np.log(age))"),
        "rlm": model(privinfer.rlm, "wage ~ age", cov_type="sandwich"),
        "quantreg": model(privinfer.quantreg, "wage ~ age", {"q": 0.25}),
        "mest": model(privinfer.m_estimator, "wage ~ age", {"loss": loss}),
        "mean": privinfer.mean(people["wage"], bounds=(0, 12), epsilon=1, seed=7),
        "median": privinfer.median(people["wage"], bounds=(0, 12), epsilon=1, seed=7),
    }
    for name, ours in expected.items():
        theirs = privinfer.load(runner.folder / f"{name}.json")
        # R may have loaded another BLAS than NumPy's, so the last digits may differ.
        pd.testing.assert_series_equal(theirs.params, ours.params, rtol=1e-7, obj=name)
        pd.testing.assert_frame_equal(theirs.conf_int(), ours.conf_int(), rtol=1e-7, obj=name)


def test_files_and_ledgers_are_shared_with_python(runner, host, people):
    budget = privinfer.Budget(9, path=runner.folder / "ledger.sqlite")
    model = privinfer.ols("wage ~ np.log(age) + I(age**2) + C(sex)", people, **DECLARED)
    result = model.fit(8, budget=budget, seed=1)
    result.save(runner.folder / "python.json")
    code = """
    fit <- dp_load("python.json")
    stopifnot(identical(names(coef(fit)), names(coef(lm(formula(fit), d)))))
    writeBin(unname(c(coef(fit), predict(fit, d[4:5, ]))), "numbers.bin")
    dp_save(fit, "r.json")
    budget <- dp_budget(9, path = "ledger.sqlite")
    stopifnot(budget$spent == 8)
    dp_mean(d$age, c(20, 60), 0.75, budget = budget)
    """
    runner.r(host, PRELUDE + code)
    order = ["Intercept", "np.log(age)", "I(age ** 2)", "C(sex)[T.male]"]
    numbers = np.fromfile(runner.folder / "numbers.bin")
    assert numbers[:4].tolist() == result.params[order].tolist()
    np.testing.assert_allclose(numbers[4:], result.predict(people[3:5]))
    assert (runner.folder / "r.json").read_text() == (runner.folder / "python.json").read_text()
    assert budget.remaining == 0.25


def test_a_fit_survives_saverds_into_a_new_process(runner, host, people):
    show = """
    shown <- function(fit) {
      capture.output(fit, summary(fit), coef(fit), vcov(fit), confint(fit), nobs(fit), glance(fit),
                     tidy(fit, conf.int = TRUE), lmtest::coeftest(fit), format(formula(fit)))
    }
    """
    save = """
    budget <- dp_budget(9)
    fit <- dp_lm(wage ~ age + sex, d, 8, bounds, levels, budget = budget)
    kept <- list(fit = fit, budget = budget, shown = shown(fit), mean = predict(fit, d))
    saveRDS(kept, "kept.rds")
    """
    runner.r(host, PRELUDE + show + save)
    load = """
    kept <- readRDS("kept.rds")
    stopifnot(identical(shown(kept$fit), kept$shown), !isNamespaceLoaded("reticulate"))
    stopifnot(identical(predict(kept$fit, d), kept$mean))
    tryCatch(kept$budget$spent, privinfer_error = function(e) cat(conditionMessage(e)))
    """
    assert "another R session" in runner.r("reticulate", PRELUDE + show + load).stdout


def test_warnings_as_errors_do_not_lose_the_fit(runner, host, people):
    code = """
    options(warn = 2)
    budget <- dp_budget(24, path = "ledger.sqlite")
    clipped <- function() dp_mean(d$age, c(20, 30), 8, budget = budget)
    stopifnot(inherits(suppressWarnings(clipped()), "dp_fit"))
    error <- tryCatch(clipped(), privinfer_converted_warning = identity)
    stopifnot(identical(dp_load(error$path), error$result), is.null(conditionCall(error)))
    unlink(error$path)
    clipped()
    """
    temporary = runner.folder / "temporary"
    temporary.mkdir()
    message = runner.r(host, PRELUDE + code, status=1, TMPDIR=str(temporary)).stderr
    (copy,) = temporary.glob("privinfer-*")
    assert "outside the bounds" in message
    assert f'dp_load("{copy}")' in message
    assert privinfer.load(copy).epsilon == 8
    assert privinfer.Budget(24, path=runner.folder / "ledger.sqlite").remaining == 0


def test_five_thousand_calls_with_errors_among_them(runner, host, people):
    code = """
    fit <- dp_lm(wage ~ age + sex, d, 8, bounds, levels, seed = 1)
    few <- d[1:200, ]
    calls <- list(
      function() predict(fit, few),
      function() dp_lm(wage ~ scale(age), few, 1, bounds),
      function() dp_median(few$age, c(20, 30), 100),
      function() dp_mean(few$wage, c(0, 12), -1),
      function() dp_budget(1)
    )
    calls <- rep(calls, c(1, 1, 1, 3, 4))
    outcomes <- vapply(1:5000, function(i) {
      if (i %% 1000 == 0) gc()
      tryCatch(class(calls[[i %% 10 + 1]]())[[1]], condition = function(e) class(e)[[1]])
    }, "")
    stopifnot(identical(dp_lm(wage ~ age + sex, d, 8, bounds, levels, seed = 1), fit))
    cat(paste(names(table(outcomes)), table(outcomes)), sep = "\\n")
    """
    assert set(runner.r(host, PRELUDE + code).stdout.splitlines()) == {
        "numeric 500",
        "privinfer_formula_error 500",
        "privinfer_data_warning 500",
        "privinfer_argument_error 1500",
        "dp_budget 2000",
    }


@pytest.mark.parametrize("has_python", [False, True])
def test_a_missing_python_or_package_says_what_to_run(runner, has_python):
    if has_python:
        subprocess.run([sys.executable, "-m", "venv", "--without-pip", runner.folder / "bare"])
    code = """
    library(privinfer)
    stopifnot(!dp_available())
    tryCatch(dp_budget(1), privinfer_setup_error = function(e) cat(conditionMessage(e)))
    """
    python = str(runner.folder / "bare/bin/python")
    message = runner.r("reticulate", code, RETICULATE_PYTHON=python, PYTHONPATH="").stdout
    assert "pip install ." in message
    assert "RETICULATE_PYTHON" in message
