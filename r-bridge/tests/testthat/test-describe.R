estimates <- function(table, statistic) {
  rows <- as.data.frame(table)
  rows <- rows[rows$statistic == statistic & !rows$level %in% c("(missing)", "FALSE"), ]
  stats::setNames(rows$estimate, rows$group)[c("Overall", "female", "male")]
}

test_that("dp_describe() gives R's own summaries, overall and by group", {
  table <- describe(epsilon = 1e4, by = "sex", seed = 1)
  by_sex <- function(x, f) c(Overall = f(x), c(tapply(x, people$sex, f)))
  expect_equal(estimates(table, "mean"), by_sex(people$age, mean), tolerance = 1e-3)
  expect_equal(estimates(table, "sd"), by_sex(people$age, sd), tolerance = 1e-3)
  expect_equal(estimates(table, "share"), by_sex(people$union, mean), tolerance = 1e-3)
  rows <- as.data.frame(table)
  expect_true(all(is.na(rows$level[rows$statistic == "mean"])))
  expect_true("TRUE" %in% rows$level)
  expect_identical(tidy(table)$conf.low, rows$conf_low)
  expect_equal(unlist(glance(table)[c("nobs", "epsilon")]), c(nobs = 3000, epsilon = 1e4))
  expect_identical(describe(epsilon = 1e4, by = sex, seed = 1), table)
  expect_match(printed(table), "SEEDED: NOT FOR RELEASE.*female +male")
})

test_that("it takes codes, a subset and weights", {
  d <- with_column("age", replace(people$age, 1:300, -9))
  table <- suppressWarnings(describe("age", 1e4, d,
    missing = list(age = -9), subset = region != "east", weights = hours, seed = 1
  ))
  used <- d[d$age > 0 & d$region != "east", ]
  expect_equal(estimates(table, "mean")[[1]], weighted.mean(used$age, used$hours), tolerance = 1e-3)
})

test_that("it is paid for once, and a warning does not lose it", {
  path <- withr::local_tempfile(fileext = ".json")
  budget <- dp_budget(3)
  first <- describe(file = path, budget = budget)
  expect_identical(describe(file = path, budget = budget), first)
  expect_identical(budget$spent, 2)
  dp_save(first, path)
  expect_identical(dp_load(path), first)
  warning <- tryCatch(describe(data = with_column("age", people$age + 30)), warning = identity)
  expect_s3_class(warning$result, "dp_describe")
  expect_identical(dp_load(warning$path), warning$result)
  unlink(warning$path)
})

test_that("dp_table() labels it as it labels a fit, and keeps the two apart", {
  table <- describe(c("age", "region"), by = "sex", seed = 1)
  labels <- c(age = "Years", regioneast = "Orient", sexmale = "Men")
  path <- withr::local_tempfile(fileext = ".md")
  shown <- dp_table(table, labels = labels, intervals = FALSE, title = "Table 1", file = path)
  expect_match(printed(shown), "Table 1.*Men.*Years, mean \\(SD\\).*Orient")
  expect_match(readLines(path), "Orient", all = FALSE)
  refused <- function(call, message) expect_error(call, message, class = "privinfer_argument_error")
  refused(dp_table(table, exponentiate = TRUE), "exponentiate")
  refused(dp_table(fit_lm(), intervals = FALSE), "intervals")
  refused(dp_table(list(table, fit_lm())), "table of its own")
  refused(describe(people[1:2]), "names of columns")
  refused(describe(c(age, region)), "in quotes")
  for (generic in c(coef, confint, plot)) refused(generic(table), "as.data.frame")
  refused(describe(by = people$sex), "by must be")
})
