right_sides <- c(
  "age + I(age^2) + sex",
  "log(hours) + sqrt(age) + region",
  "factor(grade) + union",
  "relevel(region, ref = \"south\") + age",
  "age * sex + hours",
  "age:sex + hours + region",
  "sex + region + region:sex + age",
  "(age + sex + region)^2",
  "region + sex + age - 1",
  "0 + age:region",
  "region / age",
  "region * factor(grade) * sex",
  "I(age > 30 & hours < 5) + I(hours / 2) + pmin(age, 50L)",
  "poly(age, 2, raw = TRUE) * sex",
  "cut(age, c(0, 30, 45, 100)) + I(region %in% c(\"east\", \"south\"))",
  "C(region, contr.sum) + C(factor(grade), contr.poly)",
  "splines::ns(age, knots = c(30, 45), Boundary.knots = c(20, 60))",
  "1"
)

for (side in right_sides) {
  test_that(paste("names and coefficients are lm()'s and glm()'s for", side), {
    linear <- as.formula(paste("wage ~", side))
    fit <- fit_lm(linear, epsilon = 1e4, cov_type = "sandwich", seed = 1)
    expect_like(fit, lm(linear, people))
    expect_no_match(printed(fit), "differs from glm")
    binary <- update(linear, owns ~ .)
    fit <- fit_glm(binary, epsilon = 1e4, cov_type = "sandwich", seed = 1)
    expect_like(fit, glm(binary, binomial(), people))
  })
}

test_that("a dot stands for the declared columns, whatever their names", {
  d <- people[c("wage", "sex", "age", "hours", "union")]
  names(d) <- c("my.wage", "the sex", "\u00e2ge", "if", "_u")
  ranges <- setNames(bounds[c("hours", "wage", "age")], names(d)[c(4, 1, 3)])
  codes <- setNames(levels[c("sex", "union")], names(d)[c(2, 5)])
  for (formula in c(my.wage ~ ., my.wage ~ . - `if`, log(my.wage) ~ `the sex` * I(`if`^2))) {
    fit <- dp_lm(formula, cbind(d, undeclared = 1), 1e6, ranges, codes, seed = 1)
    expect_like(fit, lm(formula, d))
  }
})

test_that("probit and Poisson with an offset are glm()'s", {
  probit <- binomial("probit")
  expect_like(
    fit_glm(family = probit, epsilon = 1e6, seed = 1),
    glm(owns ~ age + sex + region, probit, people)
  )
  counts <- visits ~ age + sex + offset(log(hours))
  expect_like(fit_glm(counts, poisson, epsilon = 1e6, seed = 1), glm(counts, poisson, people))
})

test_that("a threshold keeps all its digits", {
  d <- with_column("hours", ifelse(people$union, 4 / 3, people$hours))
  formula <- eval(bquote(wage ~ I(hours <= .(4 / 3))))
  fit <- fit_lm(formula, d, 1e6, seed = 1)
  expect_equal(unname(coef(fit)), unname(coef(lm(formula, d))), tolerance = 1e-3)
})

test_that("a formula can be text, or very long", {
  expected <- coef(fit_lm(wage ~ age, seed = 1))
  expect_identical(coef(fit_lm("wage ~ age", seed = 1)), expected)
  long <- paste("wage ~", paste(rep("age", 300), collapse = " + "))
  expect_identical(coef(fit_lm(as.formula(long), seed = 1)), expected)
})

test_that("departures from R are announced", {
  expect_error(fit_lm(wage ~ poly(age, 2)), "raw = TRUE", class = "privinfer_formula_error")
  expect_error(fit_lm(wage ~ scale(age)), "other rows", class = "privinfer_formula_error")
  expect_error(fit_lm(wage ~ ordered(region)), "contr.poly", class = "privinfer_formula_error")
  expect_match(printed(fit_lm(wage ~ region)), "ordered or not, use treatment contrasts")
  expect_match(printed(summary(fit_lm(wage ~ region:sex))), "region:sex differs from glm")
  for (formula in c(wage ~ 0 + C(region, contr.sum), wage ~ age:hours + age:sex)) {
    expect_match(printed(fit_lm(formula, seed = 1)), "differs from glm")
  }
  declared <- list(region = ordered(levels$region))
  expect_warning(
    dp_lm(wage ~ region, people, 8, bounds, declared, seed = 1),
    class = "privinfer_coding_warning"
  )
  withr::local_options(contrasts = c("contr.sum", "contr.poly"))
  expect_warning(fit_lm(seed = 1), "ignores options", class = "privinfer_coding_warning")
})

test_that("a formula runs no code and sees no variable outside the data", {
  ran <- FALSE
  spy <- function(x) ran <<- TRUE
  outside <- people$age
  expect_error(fit_lm(wage ~ spy(age)), class = "privinfer_formula_error")
  expect_error(fit_lm("spy(1)"), class = "privinfer_formula_error")
  expect_error(fit_lm(wage ~ outside), "no column", class = "privinfer_formula_error")
  expect_false(ran)
})

test_that("labels that collide stay distinct", {
  d <- data.frame(wage = people$wage, a = ifelse(people$union, "b1", "x"), ab = people$owns)
  fit <- dp_lm(wage ~ a + ab, d, 8, bounds, list(a = c("x", "b1"), ab = 0:1), seed = 1)
  expect_named(coef(fit), c("(Intercept)", "ab1", "ab1.1"))
})
