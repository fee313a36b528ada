test_that("a column's class does not change the fit", {
  expected <- quiet_fit(people)
  sex <- as.character(people$sex)
  variants <- list(
    tibble::as_tibble(people),
    as.list(people),
    with_column("sex", sex),
    with_column("sex", paste0(" ", toupper(sex))),
    with_column("sex", factor(sex, c("other", "male", "female"))),
    with_column("sex", ordered(sex)),
    with_column("sex", I(as.list(sex))),
    with_column("sex", haven::labelled(1 + (sex == "male"), c(Female = 1, Male = 2))),
    with_column("sex", haven::labelled(sex, c(Women = "female", Men = "male"))),
    with_column("age", as.double(people$age)),
    with_column("age", as.character(people$age)),
    with_column("age", factor(people$age)),
    with_column("age", as.complex(people$age)),
    with_column("age", as.raw(people$age)),
    with_column("age", matrix(people$age)),
    with_column("age", as.difftime(people$age, units = "days")),
    with_column("age", haven::labelled(people$age, c(Youngest = 20L))),
    with_column("wage", as.list(people$wage)),
    with_column("union", as.integer(people$union)),
    with_column("union", as.character(people$union))
  )
  if (requireNamespace("bit64", quietly = TRUE)) {
    variants <- c(variants, list(with_column("age", bit64::as.integer64(people$age))))
  }
  for (data in variants) {
    expect_identical(quiet_fit(data), expected)
  }
})

test_that("every kind of NA is missing, and so is whatever cannot be read", {
  blank <- function(x, value = NA) replace(x, 1:3, value)
  expected <- quiet_fit(with_column("wage", blank(people$wage)))
  expect_false(identical(coef(expected), coef(quiet_fit(people))))
  sex <- as.character(people$sex)
  marked <- function(encoding) `Encoding<-`("\xff\xfe", encoding)
  variants <- list(
    with_column("wage", blank(people$wage, NaN)),
    with_column("wage", blank(people$wage, haven::tagged_na("a"))),
    with_column("wage", haven::labelled(blank(people$wage), c(Top = 15))),
    with_column("wage", haven::labelled_spss(blank(people$wage, 99), na_values = 99)),
    with_column("wage", haven::labelled_spss(blank(people$wage, -8), na_range = c(-9, -1))),
    with_column("wage", blank(as.list(people$wage), list(NULL, 1:2, sum))),
    with_column("age", blank(people$age)),
    with_column("age", blank(people$age, "$1,200")),
    with_column("union", blank(people$union)),
    with_column("sex", blank(sex)),
    with_column("sex", blank(people$sex)),
    with_column("sex", addNA(blank(people$sex))),
    with_column("sex", blank(sex, c("", "NA", "secret"))),
    with_column("sex", blank(sex, c(marked("bytes"), marked("UTF-8"), marked("unknown")))),
    with_column("sex", structure(
      blank(as.integer(people$sex), 3:5), levels = c(levels$sex, "\xff", "\xfe"), class = "factor"
    ))
  )
  for (data in variants) {
    expect_identical(quiet_fit(data), expected)
  }
})

test_that("NA never matches a level that is spelt NA", {
  d <- data.frame(y = 1:4, g = c("NA", NA, "EU", NA))
  counts <- dp_check_data(y ~ g, "gaussian", d, list(y = c(0, 5)), list(g = c("EU", "NA")))
  expect_equal(counts$table$count[counts$table$column == "g"], 2)
})

test_that("text matches in any encoding", {
  declared <- list(sex = c("f\u00e9minin", "m\u00e2le"))
  text <- declared$sex[people$sex]
  text[1:1000] <- iconv(text[1:1000], "UTF-8", "latin1")
  fit <- dp_lm(wage ~ sex, with_column("sex", text), 8, bounds, declared, seed = 1)
  expect_identical(unname(coef(fit)), unname(coef(fit_lm(wage ~ sex, seed = 1))))
  expect_named(coef(fit), c("(Intercept)", "sexm\u00e2le"))
})

test_that("a column that cannot be read gives a table and the private warning, not an error", {
  for (age in list(cbind(people$age, 1), people[1:2], rep(NA, nrow(people)))) {
    warning <- tryCatch(fit_lm(wage ~ age, with_column("age", age), seed = 1), warning = identity)
    expect_s3_class(warning, "privinfer_data_warning")
    expect_match(conditionMessage(warning), "100% in age")
    expect_true(all(is.finite(coef(warning$result))))
  }
})

test_that("dates are numbers, with dates as bounds", {
  start <- as.Date("2020-01-01")
  d <- data.frame(wage = people$wage, day = start + people$age)
  fit <- dp_lm(wage ~ day, d, 1e6, list(wage = c(5, 15), day = start + c(20, 60)), seed = 1)
  expect_like(fit, lm(wage ~ day, d))
})

test_that("the shape of the data is checked", {
  expect_error(fit_lm(data = as.matrix(people)), "data frame", class = "privinfer_argument_error")
  expect_error(fit_lm(data = people[0, ]), "no rows", class = "privinfer_argument_error")
  expect_error(fit_lm(data = list(wage = 1:3, age = 1:2)), "same length")
  expect_error(fit_lm(data = cbind(people, people["age"])), "more than one column named age")
})

test_that("one row cannot change the units in which the other durations are read", {
  start <- as.POSIXct("2020-01-01", tz = "UTC")
  for (first in c(0, 90, 7200, 86400)) {
    seconds <- replace(people$age * 86400 + 1000, 1, first)
    expected <- quiet_fit(with_column("age", seconds / 86400))
    duration <- (start + seconds) - start
    expect_identical(quiet_fit(with_column("age", duration)), expected)
    expect_identical(quiet_fit(with_column("age", as.list(duration))), expected)
  }
  hours <- as.difftime(c(480, 1440), units = "hours")
  expect_identical(
    dp_mean(people$age, hours, 1, seed = 1), dp_mean(people$age, c(20, 60), 1, seed = 1)
  )
})

test_that("the class of one list cell raises nothing, and leaves its value as it is", {
  loadNamespace("tibble") # and with it vctrs, whose as.character() refuses an unknown class
  age <- as.list(people$age)
  age[[1]] <- structure(age[[1]], class = c("code", "vctrs_vctr"))
  age[[2]] <- as.raw(age[[2]])
  age[[3]] <- factor(age[[3]])
  expected <- quiet_fit(people)
  expect_identical(quiet_fit(with_column("age", age)), expected)
  labelled <- structure(as.raw(people$age), class = "labelled")
  expect_identical(quiet_fit(with_column("age", labelled, as.list(people))), expected)
})

test_that("an integer64 in a list is its number", {
  skip_if_not_installed("bit64")
  numbers <- c(0, 41, -3, 2^40 + 1, -2^52, NA)
  cells <- lapply(numbers, bit64::as.integer64)
  expect_identical(pack_column(cells, 6), pack_column(as.list(numbers), 6))
})
