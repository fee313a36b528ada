# Formulas go to Python as text. Python also reads this file and columns.R without the package.

as_call <- function(formula) {
  formula <- formula_call(formula)
  if (is.null(formula)) {
    abort(c("formula_error", "argument_error"), "formula must be a formula, such as y ~ age + sex.")
  }
  formula
}

# The bare call, or NULL if this is no formula.
formula_call <- function(formula) {
  if (is.character(formula)) {
    formula <- tryCatch(str2lang(formula), error = function(e) NULL)
  }
  if (is.call(formula) && identical(formula[[1]], quote(`~`))) bare(formula)
}

formula_text <- function(formula) {
  text <- deparse_line(formula, c("keepInteger", "keepNA"))
  # deparse() rounds to 15 digits, which would move a threshold such as the value of 1/3.
  same <- tryCatch(identical(str2lang(text), formula), error = function(e) TRUE)
  if (same) text else deparse_line(formula, c("keepInteger", "keepNA", "digits17"))
}

deparse_line <- function(formula, control) {
  lines <- deparse(formula, width.cutoff = 500L, backtick = TRUE, control = control)
  enc2utf8(paste(trimws(lines), collapse = " "))
}

# For Python's models, when they are given an rpy2 formula. It comes in a list.
formula_for_python <- function(wrapped) {
  formula <- formula_call(wrapped[[1]])
  if (is.null(formula)) character() else formula_text(formula)
}

variables_in <- function(expression) {
  c(all.vars(expression), quoted_names(expression))
}

# The columns named as Q("hours worked"), which is Python's spelling.
quoted_names <- function(expression) {
  if (!is.call(expression) || !"Q" %in% all.names(expression)) {
    return(NULL)
  }
  parts <- as.list(expression)
  if (identical(parts[[1]], quote(Q))) {
    return(unlist(Filter(is.character, parts)))
  }
  unlist(lapply(parts, quoted_names))
}
