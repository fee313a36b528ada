#' A privacy budget for several fits
#'
#' Pass the budget to each fit as `budget`. A fit is charged after its arguments are checked and
#' before any row is used. One that would overspend raises a `privinfer_budget_exceeded` error and
#' spends nothing.
#'
#' @param epsilon The total epsilon.
#' @param delta The total delta. With 0, only fits with `delta = 0` are allowed.
#' @param path A SQLite ledger, created on first use, that keeps the charges between runs and shares
#'   them among R and Python processes. Opening it with another total is an error. Without a path,
#'   the budget lasts as long as this R session.
#' @return An object of class `dp_budget`. Its `$epsilon`, `$delta`, `$path`, `$spent`,
#'   `$remaining`, `$spent_delta`, `$remaining_delta` and `$history` (a data frame of the charges)
#'   are always current, and a copy draws on the same budget.
#' @examplesIf dp_available()
#' budget <- dp_budget(2)
#' dp_mean(quakes$mag, bounds = c(4, 7), epsilon = 0.5, budget = budget)
#' budget$remaining
#' budget$history
#' @export
dp_budget <- function(epsilon, delta = 0, path = NULL) {
  check_given(environment(), "epsilon")
  arguments <- list(epsilon = epsilon, delta = delta, path = as_path(path, "path"))
  structure(python("open_budget", arguments), class = "dp_budget")
}

budget_handle <- function(budget) {
  if (!is.null(budget) && !inherits(budget, "dp_budget")) {
    abort(
      "argument_error",
      "budget must come from dp_budget(), as in budget = dp_budget(2). ",
      "The cost of this one fit is epsilon."
    )
  }
  unclass(budget)
}

budget_fields <- c(
  "epsilon", "delta", "path", "spent", "remaining", "spent_delta", "remaining_delta", "history"
)

budget_state <- function(budget) {
  state <- python("budget_state", list(budget = unclass(budget)))
  state$history$time <- .POSIXct(state$history$time, "UTC")
  state
}

#' @export
`$.dp_budget` <- function(x, name) {
  if (!name %in% budget_fields) {
    abort("argument_error", "A budget has no ", name, ". It has ", toString(budget_fields), ".")
  }
  budget_state(x)[[name]]
}

#' @export
`[[.dp_budget` <- function(x, i, ...) {
  if (is_string(i) && i %in% budget_fields) budget_state(x)[[i]] else NextMethod()
}

#' @importFrom utils .DollarNames
#' @export
.DollarNames.dp_budget <- function(x, pattern = "") { # nolint: object_name_linter.
  grep(pattern, budget_fields, value = TRUE)
}

#' @export
print.dp_budget <- function(x, ...) {
  state <- budget_state(x)
  cat("Privacy budget ", if (is.null(state$path)) "in memory" else paste("in", state$path), "\n",
    sep = ""
  )
  cat(sprintf("epsilon: %g spent and %g left of %g\n", state$spent, state$remaining, state$epsilon))
  if (state$delta > 0) {
    cat(sprintf(
      "delta: %g spent and %g left of %g\n", state$spent_delta, state$remaining_delta, state$delta
    ))
  }
  if (nrow(state$history) > 0) {
    print(state$history, right = FALSE, row.names = FALSE)
  }
  invisible(x)
}
