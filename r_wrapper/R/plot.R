#' Plot a selection
#'
#' @param x An [elcic_selection].
#' @param kind What to draw:
#'   * `"ranking"`: the best candidates, and how far each is behind the winner.
#'   * `"grid"`: the criterion for each mean structure under each working correlation.
#'   * `"importance"`: the summed weight of each term.
#'   * `"path"`: the criterion along a penalised path, with the number of terms.
#'   * `"weights"`: the units whose empirical-likelihood weights are farthest from 1/n.
#'   * `"coefficients"`: the winner's, the averaged and the full model's, with intervals. A number's
#'     effect is shown over about two standard deviations, and curves are left to their own plot.
#'   * `"residuals"`: against the linear predictor.
#'   * `"curves"`: the shape that the winner fits to each numeric covariate, with a 95% band.
#' @param top The most rows, or panels, to draw.
#' @param ... Must be empty.
#' @return `x`, invisibly.
#' @seealso [elcic_selection] for the numbers behind the plots, and [elcic_bootstrap()] for a plot
#'   of how stable the choice is.
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON"))
#' selection <- elcic_glm(breaks ~ wool * tension, warpbreaks, poisson)
#' plot(selection)
#' plot(selection, "importance")
#' @export
plot.elcic_selection <- function(x, kind = "ranking", top = 15L, ...) {
  selection <- current(x, ...)
  drawers <- list(
    ranking = plot_ranking, grid = plot_grid, importance = plot_importance, path = plot_path,
    weights = plot_weights, coefficients = plot_coefficients, residuals = plot_residuals,
    curves = plot_curves
  )
  if (!isTRUE(kind %in% names(drawers))) {
    abort_input("`kind` must be one of ", toString(sQuote(names(drawers), FALSE)), ".")
  }
  with_plot_settings(drawers[[kind]](selection, top))
  invisible(x)
}

with_plot_settings <- function(code) {
  settings <- graphics::par(mai = graphics::par("mai"), mgp = c(2.2, 0.6, 0), las = 1L, bty = "l")
  on.exit(graphics::par(settings))
  code
}

# Okabe and Ito's colours, which colour-blind readers can tell apart; shapes repeat the message.
colours <- c("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
shapes <- c(16L, 15L, 17L, 18L, 6L, 3L)

heading <- function(text, shown, total) {
  if (shown < total) {
    text <- sprintf("%s (%d of %s)", text, shown, format(total, big.mark = ","))
  }
  graphics::title(text, font.main = 1L, cex.main = 1)
}

# Where models are given by their difference from the best, the `key` says what that is.
right_sides <- function(models) {
  bare <- sub("^[^~]*~ *", "~", models)
  labels <- model_labels(bare, 52L)
  key <- if (labels[1L] == "best" && bare[1L] != "best") {
    strwrap(shorten(sub("^~", "best = ", bare[1L]), 180L), 70L)
  }
  structure(sub("^~", "", labels), key = key)
}

# Opens a plot with one labelled row for each label, the first on top.
open_rows <- function(labels, xlim, xlab, log = "", right = 0.25) {
  key <- attr(labels, "key")
  size <- 0.8
  room <- 0.5 * graphics::par("fin")[1L]
  width <- function(text) max(graphics::strwidth(text, "inches", cex = size))
  most <- 70L
  while (width(shorten(labels, most)) > room && most > 15L) {
    most <- most - 2L
  }
  labels <- shorten(labels, most)
  graphics::par(mai = c(0.75 + 0.17 * length(key), width(labels) + 0.25, 0.5, right))
  graphics::plot.new()
  graphics::plot.window(xlim, c(length(labels) + 0.5, 0.5), log = log, yaxs = "i")
  graphics::mtext(labels, 2L, 0.4, at = seq_along(labels), cex = size * graphics::par("cex"))
  graphics::title(xlab = xlab)
  for (line in seq_along(key)) {
    graphics::mtext(key[line], 1L, 2.4 + 0.85 * line, adj = 1, cex = size * graphics::par("cex"))
  }
}

plot_ranking <- function(x, top) {
  table <- utils::head(x$table[is.finite(x$table[[x$criterion]]), ], top)
  rows <- seq_len(nrow(table))
  corstrs <- unique(table$corstr)
  style <- if (length(corstrs)) match(table$corstr, corstrs) else 1L
  labels <- right_sides(table$model)
  if (!is.null(table[["lambda"]]) && anyDuplicated(paste(labels, table$corstr))) {
    labels[] <- sprintf("%s [%.3g]", labels, table$lambda)
  }
  label <- paste(x$criterion_label, "above the best (labels: weight)")
  open_rows(labels, c(0, 1.2 * max(table$delta, 1)), label)
  graphics::axis(1L)
  graphics::segments(0, rows, table$delta, rows, col = "grey75")
  graphics::points(table$delta, rows, pch = shapes[style], col = colours[style], cex = 1.3)
  graphics::text(table$delta, rows, sprintf("%.2f", table$weight), pos = 4L, cex = 0.75)
  if (length(corstrs)) {
    graphics::legend("topright", corstrs, pch = shapes, col = colours, bg = "white", cex = 0.8)
  }
  heading("Candidates", nrow(table), nrow(x$table))
}

plot_grid <- function(x, top) {
  table <- x$table
  if (is.null(table$corstr)) {
    abort_input("The grid needs working correlations, and this selection has none.")
  }
  models <- utils::head(unique(table$model[is.finite(table$delta)]), top)
  corstrs <- unique(table$corstr)
  cells <- table[table$model %in% models & !duplicated(table[c("model", "corstr")]), ]
  row <- match(cells$model, models)
  column <- match(cells$corstr, corstrs)
  depth <- pmin(log1p(cells$delta) / log1p(100), 1)
  fill <- grDevices::hcl.colors(101L, "Blues")[round(100 * depth) + 1L]
  finite <- is.finite(cells$delta)
  fill[!finite] <- "white"
  depth[!finite] <- 1
  label <- if (all(finite)) "" else "-: no finite value; the table's status says why"
  open_rows(right_sides(models), c(0.5, length(corstrs) + 0.5), label)
  graphics::rect(column - 0.5, row - 0.5, column + 0.5, row + 0.5, col = fill, border = "white")
  graphics::text(
    column, row, ifelse(finite, sprintf("%.1f", cells[[x$criterion]]), "-"),
    col = ifelse(depth < 0.45, "white", "black"), font = 1L + (cells$delta == 0), cex = 0.8
  )
  graphics::mtext(corstrs, 1L, 0.4, at = seq_along(corstrs), cex = 0.8 * graphics::par("cex"))
  title <- paste(x$criterion_label, "of mean structures")
  heading(title, length(models), length(unique(table$model)))
}

plot_importance <- function(x, top) {
  shown <- utils::head(x$importance, top)
  plot_shares(shown, names(shown), "Summed weight")
  heading("Term importance", length(shown), length(x$importance))
}

plot_shares <- function(shares, labels, xlab) {
  if (!length(shares)) {
    abort_input("This selection has no terms.")
  }
  rows <- seq_along(shares)
  open_rows(labels, c(0, 1.12), xlab)
  graphics::axis(1L)
  graphics::rect(0, rows - 0.35, shares, rows + 0.35, col = colours[1L], border = NA)
  graphics::text(shares, rows, sprintf("%.2f", shares), pos = 4L, cex = 0.75)
}

plot_path <- function(x, top) {
  path <- x[["path"]]
  if (is.null(path)) {
    abort_input("Only elcic_penalized() gives a path.")
  }
  path <- path[path$lambda > 0 & is.finite(path[[x$criterion]]), ]
  if (!nrow(path)) {
    abort_input("The path has no positive lambda to draw.")
  }
  corstr <- path$corstr %||% rep("", nrow(path))
  corstrs <- unique(c(x$best$corstr, corstr))
  graphics::par(mai = c(0.75, 0.8, 0.8, 0.25))
  graphics::plot(
    path$lambda, path[[x$criterion]],
    type = "n", log = "xy", xlab = "Lambda", ylab = x$criterion_label
  )
  for (style in seq_along(corstrs)) {
    own <- path[corstr == corstrs[style], ]
    graphics::lines(
      own$lambda, own[[x$criterion]], "o", pch = shapes[style], col = colours[style], cex = 0.7
    )
  }
  graphics::abline(v = x$table$lambda[1L], lty = 2L, col = "grey40")
  chosen <- path[corstr == corstrs[1L], ]
  steps <- chosen[!duplicated(chosen$n_terms), ]
  graphics::axis(3L, steps$lambda, steps$n_terms, cex.axis = 0.8)
  graphics::mtext("Terms (dashed: the choice)", 3L, 2)
  if (nzchar(corstrs[1L])) {
    graphics::legend("topleft", corstrs, pch = shapes, col = colours, bg = "white", cex = 0.8)
  }
}

plot_weights <- function(x, top) {
  relative <- x$best$el_weights * x$n_units
  shown <- sort(utils::head(relative[order(-abs(log(relative)))], top), decreasing = TRUE)
  rows <- seq_along(shown)
  open_rows(names(shown), range(shown, 0.8, 1.25), "Weight relative to 1/n", log = "x")
  graphics::axis(1L)
  graphics::abline(v = 1, col = "grey40")
  graphics::segments(1, rows, shown, rows, col = "grey75")
  graphics::points(shown, rows, pch = shapes[1L], col = colours[1L], cex = 1.3)
  heading("Units with extreme weights", length(shown), length(relative))
}
