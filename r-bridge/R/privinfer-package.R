#' @description
#' Fit with [dp_lm()], [dp_glm()], [dp_rlm()], [dp_rq()], [dp_mest()], [dp_mean()] or [dp_median()],
#' and treat the resulting [dp_fit] like a `glm`. [dp_budget()] adds up the cost of several fits,
#' [dp_plan()] helps to choose it, and [dp_table()] lays the fits out side by side. [dp_describe()]
#' gives a Table 1, and [dp_margins()] a fit's marginal effects.
#'
#' All fitting happens in the Python package privinfer. A script that is run with
#' `python -m privinfer.r` needs no setup. Any other R session reaches Python through reticulate,
#' which from version 1.41 sets it up at the first fit. With an older one, run [dp_install()] once.
#' @keywords internal
"_PACKAGE"
