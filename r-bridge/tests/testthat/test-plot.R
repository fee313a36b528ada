first <- fit_glm(contrasts = list(gap = "regionsouth - regionnorth"), seed = 1)
second <- fit_glm(epsilon = 100, seed = 1)

# Each text that a plot writes to a PDF of 6 by 3.5 inches, and where it starts and ends, in points.
written <- function(...) {
  path <- withr::local_tempfile()
  withr::with_pdf(path, plot(...), width = 6, height = 3.5, compress = FALSE, useKerning = FALSE)
  pattern <- "Tf ([.0-9]+) .* ([-.0-9]+) ([-.0-9]+) Tm \\((.*)\\) Tj"
  lines <- grep(pattern, readLines(path, warn = FALSE), value = TRUE, useBytes = TRUE)
  texts <- utils::strcapture(pattern, lines, data.frame(size = 0, x = 0, y = 0, text = ""))
  texts$text <- gsub("\\", "", texts$text, fixed = TRUE)
  withr::local_pdf(NULL)
  texts$end <- texts$x + 6 * texts$size * strwidth(texts$text, "inches")
  texts
}

test_that("plot() draws the intervals of several fits and restores par()", {
  withr::local_pdf(NULL)
  margins <- par("mar")
  expect_silent(drawn <- plot(first, second, names = c("A", "B"), exponentiate = TRUE))
  expect_equal(par("mar"), margins)
  expect_identical(drawn$model, rep(c("A", "B"), c(5, 4)))
  expect_equal(drawn$conf.high[1:5], unname(exp(confint(first)[-1, 2])))
  expect_identical(plot(first, terms = "age")$term, "age")
  expect_error(plot(first, colour = 2), "colour", class = "privinfer_argument_error")
})

test_that("no text runs off a small figure", {
  long <- c(age = "Age in completed years at the time of the first household interview")
  texts <- written(first, second, first, labels = long, exponentiate = TRUE, main = "Owning")
  expect_true(all(c(long, "Owning") %in% texts$text))
  expect_match(texts$text, "total epsilon = 108", all = FALSE)
  expect_true(all(texts$x >= 0 & texts$end <= 432 & texts$y >= 2 & texts$y + texts$size <= 254))
})

test_that("the legend takes one line if it fits, and its entries never touch", {
  for (names in list(c("A", "B", "C"), paste("A model with a long name,", 1:3))) {
    texts <- written(first, second, first, names = names)
    key <- texts[grep(", epsilon", texts$text), ]
    expect_identical(sub(", epsilon.*", "", key$text), names)
    expect_identical(length(unique(key$y)) == 1, names[[1]] == "A")
    expect_true(all(key$x[-1] > key$end[-3] | key$y[-1] + key$size[-1] < key$y[-3]))
    expect_true(all(key$x > 0 & key$end < 432))
  }
})

test_that("a ratio's ticks are plain numbers that include 1 and do not touch", {
  for (xlim in list(NULL, c(0.97, 1.02), c(0.3, 40), c(1e-5, 3e6))) {
    texts <- written(first, exponentiate = TRUE, xlim = xlim)
    ticks <- texts[texts$y == texts$y[texts$text == "1"], ]
    expect_gt(nrow(ticks), 2)
    expect_match(ticks$text, "^[0-9.,]+$")
    expect_true(all(ticks$x[-1] > ticks$end[-nrow(ticks)]))
  }
})
