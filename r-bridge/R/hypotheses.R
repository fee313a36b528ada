#' Test linear hypotheses about a private fit
#'
#' A method for [car::linearHypothesis()]: a Wald test against the chi-squared distribution. Under
#' the little bootstraps, which release no covariances, it can test one term or one declared
#' contrast. Anything more raises a `privinfer_not_released_error`, and needs a fit with
#' `cov_type = "sandwich"`. `lmtest::coeftest()` works too, and gives the p-values of `summary()`.
#'
#' @param model A fit, as from [dp_glm()].
#' @param hypothesis.matrix Hypotheses as text, such as `"age = 0"`, over term labels and the names
#'   of declared contrasts; or a matrix with a row for each hypothesis and a column for each term.
#' @param rhs With a matrix, the value of each hypothesis; by default 0.
#' @param test Only `"Chisq"`: there are no residual degrees of freedom.
#' @param ... Must be empty.
#' @return A table of class `anova`, with the test in its second row as in car.
#' @examplesIf dp_available() && requireNamespace("car", quietly = TRUE)
#' fit <- dp_lm(stations ~ mag + depth, quakes, epsilon = 4, cov_type = "sandwich",
#'   bounds = list(stations = c(10, 130), mag = c(4, 6.5), depth = c(0, 700))
#' )
#' car::linearHypothesis(fit, c("mag = 40", "depth = 0"))
#' @exportS3Method car::linearHypothesis
linearHypothesis.dp_fit <- function(model, hypothesis.matrix, # nolint: object_name_linter.
                                    rhs = NULL, test = "Chisq", ...) {
  check_unused(...)
  choose_one(test, "Chisq", "test")
  labels <- model$table$term
  if (is.character(hypothesis.matrix)) {
    parsed <- tryCatch(
      suppressWarnings(rbind(car::makeHypothesis(labels, hypothesis.matrix, rhs))),
      error = function(e) {
        abort("argument_error", conditionMessage(e), "\nThe labels are ", toString(labels), ".")
      }
    )
    weights <- parsed[, seq_along(labels), drop = FALSE]
    rhs <- parsed[, length(labels) + 1]
  } else {
    weights <- rbind(hypothesis.matrix)
  }
  rows <- lapply(seq_len(nrow(weights)), function(i) I(weights[i, ]))
  rhs <- if (is.null(rhs)) 0 else rhs
  found <- python("wald_test", list(record = model$record, weights = rows, null = rhs))
  shown <- car::printHypothesis(
    unname(weights), rep_len(rhs, nrow(weights)), labels[seq_len(ncol(weights))]
  )
  table <- data.frame(c(NA, found$df), c(NA, found$statistic), c(NA, found$p))
  names(table) <- c("Df", "Chisq", "Pr(>Chisq)")
  heading <- c(
    paste0("Linear hypothesis test", if (model$is_seeded) " (SEEDED: NOT FOR RELEASE)"),
    "\nHypothesis:", shown, "",
    paste0("Model 1: restricted model\nModel 2: ", c(model$formula, model$response)[[1]], "\n")
  )
  structure(table, heading = heading, class = c("anova", "data.frame"))
}

#' @exportS3Method lmtest::coeftest
coeftest.dp_fit <- function(x, vcov. = NULL, df = NULL, ...) { # nolint: object_name_linter.
  table <- lmtest::coeftest.default(x, vcov. = vcov., df = df, ...)
  if (is.null(vcov.) && colnames(table)[[4]] == "Pr(>|z|)") {
    # The fit's p-values follow its intervals, which need not be normal.
    table[, 4] <- x$table$p.value[seq_len(nrow(table))]
  }
  table
}
