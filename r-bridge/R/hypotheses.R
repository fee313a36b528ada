#' Test linear hypotheses about a private fit
#'
#' A method for [car::linearHypothesis()]: a Wald test from the released covariance, which spends
#' nothing. `lmtest::coeftest()` and `lmtest::coefci()` work too, and give the p-values and
#' intervals of `summary()`.
#'
#' @param model A fit, as from [dp_glm()].
#' @param hypothesis.matrix Hypotheses as text, such as `"age = 0"`, over term labels and the names
#'   of declared contrasts; or a matrix with a row for each hypothesis and a column for each term.
#' @param rhs With a matrix, the value of each hypothesis; by default 0.
#' @param test `"Chisq"` or `"F"`, as in [anova.dp_fit()].
#' @param ... Must be empty.
#' @return A table of class `anova`, with the test in its second row as in car.
#' @examplesIf dp_available() && requireNamespace("car", quietly = TRUE)
#' fit <- dp_lm(stations ~ mag + depth, quakes, epsilon = 4,
#'   bounds = list(stations = c(0, 200), mag = c(0, 10), depth = c(0, 800))
#' )
#' car::linearHypothesis(fit, c("mag = 40", "depth = 0"))
#' @exportS3Method car::linearHypothesis
linearHypothesis.dp_fit <- function(model, hypothesis.matrix, # nolint: object_name_linter.
                                    rhs = NULL, test = "Chisq", ...) {
  check_unused(...)
  labels <- model$table$term
  if (is.character(hypothesis.matrix)) {
    parsed <- parse_hypotheses(labels, hypothesis.matrix, rhs)
    weights <- parsed[, seq_along(labels), drop = FALSE]
    rhs <- parsed[, length(labels) + 1]
  } else {
    weights <- rbind(hypothesis.matrix)
  }
  rows <- lapply(seq_len(nrow(weights)), function(i) I(weights[i, ]))
  rhs <- if (is.null(rhs)) 0 else rhs
  found <- python("wald_test", list(record = model$record, weights = rows, null = rhs))
  heading <- c(
    "Linear hypothesis test", "\nHypothesis:",
    paste(vapply(rows, combination_text, "", labels), "=", rhs), "",
    "Model 1: restricted model", paste("Model 2:", c(model$formula, model$response)[[1]])
  )
  wald_table(model, lapply(found, function(value) c(NA, value)), test, heading)
}

# car's parser is given stand-ins for the labels, longest first, so that no sign splits one.
parse_hypotheses <- function(labels, hypotheses, rhs) {
  stand_ins <- sprintf("<%s>", chartr("0123456789", "abcdefghij", seq_along(labels)))
  longest <- labels[order(nchar(labels), decreasing = TRUE)]
  hidden <- hypotheses
  found <- gregexpr(paste0("\\Q", longest, "\\E", collapse = "|"), hidden, perl = TRUE)
  regmatches(hidden, found) <- lapply(regmatches(hidden, found), function(named) {
    stand_ins[match(named, labels)]
  })
  unreadable <- function(e) {
    abort(
      "argument_error",
      "Cannot read ", toString(dQuote(hypotheses, FALSE)), ". Write each hypothesis like \"",
      labels[[length(labels)]], " = 0\".\nThe labels are ", toString(labels), "."
    )
  }
  tryCatch(suppressWarnings(rbind(car::makeHypothesis(stand_ins, hidden, rhs))), error = unreadable)
}

# As car::printHypothesis(), which respaces the signs inside labels.
combination_text <- function(weights, labels) {
  used <- which(weights != 0)
  size <- ifelse(abs(weights[used]) == 1, "", paste0(signif(abs(weights[used]), 7), " "))
  parts <- paste0(ifelse(weights[used] < 0, "- ", "+ "), size, labels[used])
  sub("^\\+ ", "", paste(parts, collapse = " "))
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

#' @exportS3Method lmtest::coefci
coefci.dp_fit <- function(x, parm = NULL, level = 0.95, # nolint: object_name_linter.
                          vcov. = NULL, df = NULL, ...) { # nolint: object_name_linter.
  if (!is.null(vcov.) || !is.null(df)) {
    return(NextMethod())
  }
  stats::confint(x, if (is.null(parm)) seq_along(x$coefficients) else parm, level, ...)
}
