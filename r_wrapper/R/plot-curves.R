# The plot of the winner's shapes: a panel for each numeric covariate.

most_ticks <- 1000L

plot_curves <- function(x, top) {
  shapes <- fit_shapes(x)
  if (!length(shapes$numbers)) {
    abort_input(
      "The winner has no numeric covariate with more than two values, so it has no shape to draw. ",
      "Use the plot \"coefficients\"."
    )
  }
  shown <- lapply(utils::head(shapes$numbers, top), shape_of, shapes)
  # Within a layout of the user's own, the panels take its next places.
  has_layout <- prod(graphics::par("mfrow")) > 1L
  if (has_layout) {
    for (shape in shown) {
      held <- strwrap(held_at(shapes, list(shape)), 13 * graphics::par("fin")[1L])
      draw_shape(shape, shapes, held)
    }
    return(invisible())
  }
  held <- strwrap(held_at(shapes, shown), 14 * graphics::par("din")[1L])
  n_columns <- if (length(shown) == 4L) 2L else max(min(length(shown), 3L), sqrt(length(shown)))
  n_columns <- ceiling(n_columns)
  settings <- graphics::par(c("mfrow", "cex", "omi"))
  on.exit(graphics::par(settings))
  graphics::par(
    mfrow = c(ceiling(length(shown) / n_columns), n_columns),
    omi = c(0.05 + 0.17 * length(held), 0, 0.35, 0)
  )
  graphics::par(cex = if (length(shown) > 6L) 0.66 else 0.85)
  lapply(shown, draw_shape, shapes)
  title <- "The winner's shapes, with 95% bands"
  if (length(shown) < length(shapes$numbers)) {
    title <- sprintf("%s (%d of %d)", title, length(shown), length(shapes$numbers))
  }
  graphics::mtext(title, 3L, 0.4, outer = TRUE)
  write_below(held, 0, outer = TRUE)
}

draw_shape <- function(shape, shapes, held = character()) {
  covariate <- shapes$covariates[[shape$name]]
  scale <- shape_scale(shapes$fit)
  label <- shorten(shape$name, 40L)
  if (shapes$is_relative) {
    label <- paste0(label, ", against ", shown_value(covariate$typical))
  }
  heights <- unlist(shape$lines)
  heights <- range(heights[!scale$is_ratio | heights > 0], finite = TRUE)
  graphics::par(mar = c(3.4 + length(held), 4.6, 0.6, 0.8))
  graphics::plot(
    range(shape$grid), heights,
    type = "n", log = if (scale$is_ratio) "y" else "", xlab = label, ylab = "", yaxt = "n"
  )
  ticks <- graphics::axTicks(2L)
  graphics::axis(2L, ticks, trimws(formatC(ticks, digits = 6L, format = "g")))
  graphics::title(ylab = shorten(scale$name, 40L), line = 3.3)
  if (shapes$is_relative) {
    graphics::abline(h = scale$transform(0), col = "grey40")
  }
  styles <- seq_along(shape$lines)
  for (style in styles) {
    draw_band(as.double(shape$grid), shape$lines[[style]], style)
  }
  values <- sort(unique(as.double(covariate$values)))
  graphics::rug(values[unique(floor(seq(1, length(values), length.out = most_ticks)))])
  if (!is.null(names(shape$lines))) {
    graphics::legend("top", names(shape$lines), lty = styles, col = colours, bty = "n", cex = 0.85)
  }
  write_below(held, 3.3, outer = FALSE)
}

draw_band <- function(grid, line, style) {
  known <- is.finite(line[, "lower"] + line[, "upper"])
  for (run in split(which(known), cumsum(!known)[known])) {
    graphics::polygon(
      grid[c(run, rev(run))], c(line[run, "lower"], line[rev(run), "upper"]),
      col = grDevices::adjustcolor(colours[style], 0.18), border = NA
    )
  }
  graphics::lines(grid, line[, "estimate"], col = colours[style], lty = style, lwd = 2)
}

held_at <- function(shapes, shown) {
  names <- intersect(names(shapes$covariates), unlist(lapply(shown, `[[`, "held")))
  values <- vapply(shapes$covariates[names], function(own) shown_value(own$typical), "")
  held <- sprintf("%s = %s", names, values)
  held <- c(held, if (shapes$has_offset && !shapes$is_relative) "offset = 0")
  if (length(held)) shorten(paste("Others held at", toString(held)), 300L) else character()
}

write_below <- function(lines, first, outer) {
  if (length(lines)) {
    graphics::mtext(lines, 1L, first + seq_along(lines) - 1, outer = outer, cex = 0.75)
  }
}
