#' Average marginal effects of a private fit
#'
#' The effects on the mean, averaged over the rows, that a fit with `margins = TRUE` released from
#' its one `epsilon`. A number has one row, its slope through every term that holds it. A factor has
#' a row for each level but the reference: the change from the reference to that level.
#'
#' @param fit A fit, as from [dp_glm()] with `margins = TRUE`.
#' @return An object of class `dp_margins`, which [dp_table()], `plot()`, `summary()`, `tidy()`,
#'   `glance()`, `coef()`, `vcov()` and `confint()` take as they take a fit. It spends nothing.
#' @examplesIf dp_available()
#' fit <- dp_glm(I(stations > 30) ~ mag + depth, binomial(), quakes, epsilon = 8, margins = TRUE,
#'   bounds = list(stations = c(0, 200), mag = c(0, 10), depth = c(0, 800))
#' )
#' dp_table(list(`Log odds` = fit, Probability = dp_margins(fit)))
#' @export
dp_margins <- function(fit) {
  python("margins", list(record = record_of(fit)))
}

is_marginal <- function(x) {
  inherits(x, "dp_margins")
}

is_result <- function(x) {
  inherits(x, "dp_fit") || is_marginal(x)
}

# Tells Python which rows to show: a fit's coefficients, or its marginal effects.
rows_of <- function(x) {
  list(record = if (is_marginal(x)) x$record else record_of(x), marginal = is_marginal(x))
}

#' @export
print.dp_margins <- function(x, ...) print.dp_fit(x, ...)

#' @export
summary.dp_margins <- function(object, ...) summary.dp_fit(object, ...)

#' @export
coef.dp_margins <- function(object, ...) coef.dp_fit(object, ...)

#' @export
vcov.dp_margins <- function(object, ...) vcov.dp_fit(object, ...)

#' @export
nobs.dp_margins <- function(object, ...) nobs.dp_fit(object, ...)

#' @export
tidy.dp_margins <- function(x, ...) tidy.dp_fit(x, ...)

#' @export
glance.dp_margins <- function(x, ...) glance.dp_fit(x, ...)

#' @export
confint.dp_margins <- function(object, parm, level = NULL, ...) {
  confint.dp_fit(object, parm, level, ...)
}

#' @export
plot.dp_margins <- function(x, y, ...) plot.dp_fit(x, y, ...)

#' @export
as.data.frame.dp_margins <- function(x, ...) x$table
