simulate_people <- function(n) {
  withr::local_seed(1)
  d <- data.frame(
    age = sample(20:60, n, replace = TRUE),
    hours = stats::runif(n, 1, 9),
    sex = factor(sample(c("female", "male"), n, replace = TRUE)),
    region = factor(sample(c("east", "north", "south"), n, replace = TRUE)),
    grade = sample(1:3, n, replace = TRUE),
    union = stats::runif(n) < 0.4
  )
  signal <- 0.03 * (d$age - 40) + 0.5 * (d$sex == "male") + 0.3 * (d$region == "south")
  d$wage <- 10 + signal + stats::runif(n, -3, 3)
  d$owns <- stats::rbinom(n, 1, stats::plogis(signal))
  d$visits <- stats::rpois(n, d$hours * exp(signal - 1))
  d
}

people <- simulate_people(3000)
bounds <- list(age = c(20, 60), hours = c(1, 9), wage = c(5, 15), visits = c(0, 40))
levels <- list(
  sex = c("female", "male"), region = c("east", "north", "south"), grade = 1:3,
  union = c(FALSE, TRUE)
)

fit_lm <- function(formula = wage ~ age + sex + region, data = people, epsilon = 8, ...) {
  dp_lm(formula, data, epsilon, bounds, levels, ...)
}

fit_glm <- function(formula = owns ~ age + sex + region, family = stats::binomial(), epsilon = 8,
                    ...) {
  dp_glm(formula, family, people, epsilon, bounds, levels, ...)
}

describe <- function(columns = c("age", "union"), epsilon = 2, data = people, ...) {
  dp_describe(data, columns, epsilon, bounds, levels, ...)
}

fit_panel <- function(data, formula = wage ~ age + sex, epsilon = 1e4, ...) {
  fit_lm(formula, data, epsilon, unit = "id", max_rows = 20, seed = 1, ...)
}

# With few enough bad rows that the noisy counts stay quiet, nothing at all may be signalled.
quiet_fit <- function(data) {
  testthat::expect_silent(fit <- fit_lm(wage ~ age + sex + union, data, seed = 1))
  fit
}

printed <- function(x) {
  gsub("\\s+", " ", paste(utils::capture.output(print(x)), collapse = " "))
}

with_column <- function(name, values, data = people) {
  data[[name]] <- values
  data
}

# At a huge epsilon: the same names in the same order, and estimates within `tolerance` SE.
expect_like <- function(fit, reference, tolerance = 0.02) {
  testthat::expect_identical(names(stats::coef(fit)), names(stats::coef(reference)))
  gap <- (stats::coef(fit) - stats::coef(reference)) / sqrt(diag(stats::vcov(reference)))
  testthat::expect_lt(max(abs(gap)), tolerance)
}
