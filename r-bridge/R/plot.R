#' Plot the estimates and intervals of private fits
#'
#' One row for each term and declared contrast, for one fit or several. A flagged term has a hollow
#' marker. Plotting spends no budget.
#'
#' @inheritParams dp_table
#' @param x A fit, as from [dp_glm()].
#' @param y,... More fits.
#' @param names The legend's name for each fit.
#' @param terms The rows to show, from the top; by default all but the intercept.
#' @param level As in [confint.dp_fit()].
#' @param exponentiate `TRUE` shows odds or rate ratios, on a log axis.
#' @param main,xlab,xlim As in [plot.default()].
#' @param col A colour for each fit.
#' @return The plotted values as a data frame, invisibly.
#' @examplesIf dp_available()
#' bounds <- list(stations = c(10, 130), mag = c(4, 6.5))
#' ols <- dp_lm(stations ~ mag, quakes, epsilon = 2, bounds = bounds)
#' robust <- dp_rlm(stations ~ mag, quakes, epsilon = 2, bounds = bounds)
#' plot(ols, robust, names = c("Least squares", "Huber"))
#' @export
plot.dp_fit <- function(x, y, ..., names = NULL, terms = NULL, labels = NULL, level = NULL,
                        exponentiate = FALSE, main = NULL, xlab = NULL, xlim = NULL, col = NULL) {
  fits <- c(list(x), if (!missing(y)) list(y), list(...))
  do.call(check_unused, Filter(function(fit) !inherits(fit, "dp_fit"), fits), quote = TRUE)
  arguments <- comparison(fits, terms, labels, level, exponentiate)
  if (!is.null(names)) {
    arguments$names <- I(names)
  }
  found <- python("plot", list(options = arguments))
  if (is.null(col)) {
    col <- unname(grDevices::palette.colors(9, "Okabe-Ito")[c(6, 7, 4, 8, 2, 1, 3)])
  }
  col <- rep_len(col, length(fits))
  shape <- rep_len(c(21, 22, 23, 24, 25), length(fits))

  legend_lines <- if (length(fits) > 1) length(fits) else 0
  label_width <- max(graphics::strwidth(found$rows, "inches")) / graphics::par("csi")
  old <- graphics::par(mar = c(4.1, label_width + 1.6, legend_lines + 1 + 2 * !is.null(main), 1.1))
  on.exit(graphics::par(old))
  draw_frame(found, xlim, if (is.null(xlab)) found$caption else xlab)
  graphics::title(main = main, line = legend_lines + 1)
  draw_intervals(found$points, length(fits), col, shape)
  if (length(fits) > 1) {
    graphics::legend("bottomleft", found$legend,
      col = col, pt.bg = col, pch = shape, bty = "n", inset = c(0, 1), xpd = NA, cex = 0.85
    )
  }
  invisible(found$points[c("model", "term", "estimate", "conf.low", "conf.high")])
}

draw_frame <- function(found, xlim, xlab) {
  null <- if (found$ratios) 1 else 0
  if (is.null(xlim)) {
    limits <- c(null, found$points$estimate, found$points$conf.low, found$points$conf.high)
    xlim <- range(limits[is.finite(limits) & (limits > 0 | !found$ratios)])
  }
  graphics::plot.new()
  graphics::plot.window(xlim, c(length(found$rows) + 0.5, 0.5), log = if (found$ratios) "x" else "")
  graphics::abline(v = null, col = "grey60", lty = 2)
  graphics::axis(1)
  graphics::axis(2, seq_along(found$rows), found$rows, las = 1, tick = FALSE, gap.axis = -1)
  graphics::box()
  graphics::title(xlab = xlab, line = 2.6)
  if (found$seeded) {
    centre <- c(graphics::grconvertX(0.5, "npc"), graphics::grconvertY(0.5, "npc"))
    graphics::text(centre[1], centre[2], "SEEDED: NOT FOR RELEASE", col = "#E3B0B0", font = 2)
  }
}

draw_intervals <- function(points, count, col, shape) {
  y <- points$row + (points$fit - (count + 1) / 2) * min(0.2, 0.7 / count)
  col <- col[points$fit]
  # An unbounded interval runs to the edge.
  edges <- graphics::grconvertX(0:1, "npc")
  ends <- lapply(points[c("conf.low", "conf.high")], function(x) pmin(pmax(x, edges[1]), edges[2]))
  graphics::segments(ends$conf.low, y, ends$conf.high, y, col = col, lwd = 1.5)
  graphics::points(points$estimate, y,
    pch = shape[points$fit], col = col, bg = ifelse(points$flagged, "white", col)
  )
}
