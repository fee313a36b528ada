#' @description
#' Fit with [dp_lm()], [dp_glm()], [dp_rlm()], [dp_rq()], [dp_mest()], [dp_mean()] or [dp_median()],
#' and treat the resulting [dp_fit] like a `glm`. [dp_budget()] adds up the cost of several fits,
#' [dp_plan()] helps to choose it, and [dp_table()] lays the fits out side by side.
#'
#' All fitting happens in the Python package privinfer. A script that is run with
#' `python -m privinfer.r` needs no setup. Any other R session reaches Python through reticulate:
#' set the environment variable `RETICULATE_PYTHON` to a Python that has the package.
#' @keywords internal
"_PACKAGE"
