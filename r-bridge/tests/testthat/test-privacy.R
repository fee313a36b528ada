is_plain <- function(x) {
  (is.null(x) || is.atomic(x) || is.list(x)) &&
    all(vapply(c(if (is.list(x)) unclass(x), unname(attributes(x))), is_plain_part, TRUE))
}

is_plain_part <- function(x) {
  (is.atomic(x) && is.null(attributes(x))) || is_plain(x)
}

holds <- function(object, text) {
  length(grepRaw(text, serialize(object, NULL), fixed = TRUE)) > 0
}

test_that("a fit is plain data, with no row and no seed, even under do.call()", {
  size <- function(n) {
    secret <- cbind(people[seq_len(n), ], unused_name = "a private note")
    fit <- do.call(dp_lm, list(wage ~ age + sex, secret, 8, bounds, levels, seed = 987654321))
    for (object in list(fit, summary(fit))) {
      expect_true(is_plain(object))
      expect_false(holds(object, "a private note") || holds(object, "unused_name"))
      expect_false(holds(object, "987654321"))
      expect_false(holds(object, writeBin(987654321, raw(), endian = "big")))
    }
    length(serialize(fit, NULL))
  }
  expect_lt(size(3000), size(1500) + 1000)
  expect_false(is_plain(list(wage ~ age)))
})

test_that("the values of x never label a mean", {
  expect_identical(dp_mean(rep(c(31415, 2), 50), c(0, 1e5), 1e6)$response, "x")
  expect_identical(do.call(dp_mean, list(people$age, c(20, 60), 1))$response, "x")
  expect_identical(dp_mean(people[["age"]], c(20, 60), 1)$response, "age")
})

test_that("set.seed() does not fix the noise, and a fit leaves R's generator alone", {
  draw <- function() withr::with_seed(1, c(coef(fit_lm(wage ~ age))[[2]], runif(1)))
  first <- draw()
  expect_false(first[[1]] == draw()[[1]])
  expect_identical(first[[2]], withr::with_seed(1, runif(1)))
})

test_that("forked workers draw different noise", {
  skip_on_os("windows")
  slopes <- parallel::mclapply(1:2, function(i) coef(fit_lm(wage ~ age))[[2]], mc.cores = 2)
  expect_type(unlist(slopes), "double")
  expect_length(unique(slopes), 2)
})

test_that("errors are classed, carry no call, and are spelt for R", {
  arguments <- list(wage ~ log(age) + factor(sex), people, 1)
  error <- tryCatch(do.call(dp_lm, arguments), error = identity)
  expect_identical(class(error), c(
    "privinfer_declaration_error", "privinfer_argument_error", "privinfer_error",
    "error", "condition"
  ))
  expect_null(conditionCall(error))
  message <- conditionMessage(error)
  expect_match(message, "bounds = list(age = c(lower, upper))", fixed = TRUE)
  expect_match(message, "levels = list(sex = c(reference, other, ...))", fixed = TRUE)
  expect_no_match(message, "Traceback|[{}]")
})

test_that("a bad argument is named, and costs nothing", {
  budget <- dp_budget(10)
  good <- list(formula = wage ~ age, data = people, epsilon = 1, bounds = bounds, budget = budget)
  bad <- list(
    epsilon = 0, epsilon = NA, epsilon = Inf, epsilon = "1", epsilon = c(1, 2), epsilon = TRUE,
    epsilon = NULL, delta = 0.5, alpha = 95, cov_type = "HC0", resampling = sum, seed = 1.5,
    seed = NA, file = 1, budget = 2, formula = 3, cap_residuals = NA, bounds = c(0, 1),
    bounds = list(c(0, 1)), bounds = list(wage = c(5, 15), age = c(60, 20)),
    bounds = list(wage = c(5, 15), age = c(20, Inf)),
    bounds = list(wage = c(5, 15), age = c(NA, 1)),
    levels = "male"
  )
  for (i in seq_along(bad)) {
    arguments <- replace(good, names(bad)[[i]], bad[i])
    expect_error(do.call(dp_lm, arguments), names(bad)[[i]], class = "privinfer_argument_error")
  }
  expect_error(dp_lm(wage ~ age, people), "epsilon = 1", class = "privinfer_argument_error")
  expect_identical(budget$spent, 0)
})
