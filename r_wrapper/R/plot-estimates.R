# Plots of what was estimated: coefficients, residuals, and a bootstrap's frequencies.

plot_coefficients <- function(x, top) {
  effects <- ask_about(x, "a plot of coefficients", "forest")
  labels <- as.character(effects$labels)
  axis <- as.character(effects$axis)
  if (!length(labels)) {
    sentences <- c("This selection has no coefficient to draw", axis[-1L])
    abort_input(paste0(sentences, ".", collapse = " "))
  }
  rows <- utils::head(seq_along(labels), top)
  sets <- lapply(effects$sources, function(values) t(values)[rows, , drop = FALSE])
  limits <- range(0, unlist(sets), finite = TRUE)
  open_rows(structure(labels[rows], key = axis[-1L]), limits, axis[1L], right = 1.1)
  graphics::axis(1L)
  graphics::abline(v = 0, col = "grey40")
  for (style in seq_along(sets)) {
    at <- rows + 0.24 * (style - (length(sets) + 1) / 2)
    graphics::segments(sets[[style]][, 2L], at, sets[[style]][, 3L], col = colours[style])
    graphics::points(sets[[style]][, 1L], at, pch = shapes[style], col = colours[style])
    side <- match(sets[[style]][, 1L], c(-Inf, Inf))
    graphics::points(limits[side], at, pch = c("<", ">")[side], col = colours[style])
  }
  graphics::legend(
    "left", names(sets), pch = shapes, col = colours, inset = 1, xpd = TRUE, bty = "n", cex = 0.8
  )
  heading("Coefficients", length(rows), length(labels))
}

plot_residuals <- function(x, top) {
  residuals <- stats::residuals(x)
  residuals[!is.finite(x$best$linear_predictors)] <- NA
  if (all(is.na(residuals))) {
    refuse_separated(x, "The plot of residuals")
  }
  eta <- x$best$linear_predictors[!is.na(residuals)]
  weights <- (x$source[["trend_weights"]] %||% rep(1, length(residuals)))[!is.na(residuals)]
  residuals <- residuals[!is.na(residuals)]
  kind <- sub("^(.)", "\\U\\1", names(x$best$residuals)[1L], perl = TRUE)
  colour <- grDevices::adjustcolor(colours[1L], min(max(30 / sqrt(length(eta)), 0.05), 0.6))
  graphics::par(mai = c(0.75, 0.8, 0.5, 0.25))
  graphics::plot(
    eta, residuals,
    pch = 16L, cex = 0.6, col = colour, xlab = "Linear predictor", ylab = paste(kind, "residual")
  )
  graphics::abline(h = 0, col = "grey40")
  # Bins show a trend where a discrete outcome hides it. Equal predictors share a bin.
  slack <- 1e-9 * max(abs(eta))
  bins <- findInterval(eta, copy_quantiles(eta, 1:9 / 10, weights) + slack, left.open = TRUE)
  tau <- x$gives$residual_quantile
  centres <- function(values, level) {
    unlist(Map(function(own, w) {
      w <- w / min(w, 1)
      if (is.null(level)) stats::weighted.mean(own, w) else copy_quantiles(own, level, w)
    }, split(values, bins), split(weights, bins)))
  }
  trend <- list(x = centres(eta, NULL), y = centres(residuals, tau))
  label <- paste(if (is.null(tau)) "mean" else paste(format(tau), "quantile"), "by tenth")
  graphics::lines(trend, type = "o", pch = 15L, col = colours[2L])
  graphics::legend("topright", label, pch = 15L, lty = 1L, col = colours[2L], bty = "n", cex = 0.8)
  graphics::title("Residuals", font.main = 1L, cex.main = 1)
}

#' @rdname elcic_average
#' @param x A bootstrap.
#' @param kind Whose frequencies to draw: `"terms"` or `"models"`.
#' @param top The most rows to draw.
#' @param ... Must be empty.
#' @export
plot.elcic_bootstrap <- function(x, kind = c("terms", "models"), top = 15L, ...) {
  check_unused(...)
  kind <- evaluating("`kind`", match.arg(kind))
  shown <- utils::head(x[[kind]], top)
  label <- paste("Share of", format(length(x$weights), big.mark = ","), "resamples")
  with_plot_settings(if (kind == "terms") {
    plot_shares(shown, names(shown), label)
    heading("How often a term is selected", length(shown), length(x$terms))
  } else {
    plot_shares(shown, right_sides(names(shown)), label)
    heading("How often a model wins", length(shown), length(x$models))
  })
  invisible(x)
}
