#' @rdname elcic_selection
#' @param n The number of rows to show.
#' @export
print.elcic_selection <- function(x, n = 8L, ...) {
  x <- current(x)
  shown <- c("model", "corstr", "n_params", x$criterion, "delta", "weight", "status", "lambda")
  table <- utils::head(x$table[intersect(shown, names(x$table))], n)
  table$model <- model_labels(table$model, 64L)
  if (all(is.finite(table[[x$criterion]]))) {
    table$status <- NULL
  }
  for (column in c(x$criterion, "delta", "weight")) {
    table[[column]] <- sprintf("%.3f", table[[column]])
  }
  writeLines(c(x$heading, "", x$best[["lead"]]))
  width <- options(width = 200L)
  on.exit(options(width))
  print(table, digits = 3L)
  if (nrow(x$table) > n) {
    cat("... and", format(nrow(x$table) - n, big.mark = ","), "more in $table\n")
  }
  if (!identical(table$model[1L], x$table$model[1L])) {
    cat("Best: ", x$table$model[1L], "\n", sep = "")
  }
  writeLines(c(sprintf("Note: %s", x$notes), sprintf("Warning: %s", x$warnings)))
  invisible(x)
}

#' @rdname elcic_selection
#' @export
summary.elcic_selection <- function(object, ...) {
  object <- current(object, ...)
  table <- tidy.elcic_selection(object, conf.int = TRUE)
  coefficients <- as.matrix(table[c(2L, 3L, 6L, 7L, 4L, 5L)])
  test <- sprintf(c("%s value", "Pr(>|%s|)"), if (any(is.finite(object$best$df))) "t" else "z")
  dimnames(coefficients) <- list(table$term, c("Estimate", "Std. Error", "2.5 %", "97.5 %", test))
  structure(
    c(object[c("heading", "best", "event", "warnings")], list(coefficients = coefficients)),
    class = "elcic_summary"
  )
}

#' @export
print.elcic_summary <- function(x, ...) {
  best <- x$best
  event <- sprintf("The event is '%s'.", x$event)
  writeLines(c(x$heading, "", best[["lead"]], best$formula, best$facts, event, ""))
  if (any(is.finite(x$coefficients)) || !length(x$coefficients)) {
    stats::printCoefmat(x$coefficients, 4L, signif.stars = FALSE, cs.ind = 1:4, tst.ind = 5L)
  } else {
    print(x$coefficients) # printCoefmat() would leave the estimates blank
  }
  test <- best$goodness_of_fit
  if (isTRUE(test$df > 0)) {
    cat(sprintf(
      "\nGoodness of fit against the full model: %.2f on %d df, p = %.2g\n",
      test$statistic, as.integer(test$df), test$p_value
    ))
  }
  writeLines(c("", strwrap(c(best$caveat, sprintf("Warning: %s", x$warnings)), 100L)))
  invisible(x)
}

# Cuts from the middle: names that share a long start differ at the end.
shorten <- function(labels, width) {
  half <- (width - 5L) %/% 2L
  cut <- paste(substr(labels, 1L, half), "...", substring(labels, nchar(labels) - half + 1L))
  ifelse(nchar(labels) > width, cut, labels)
}

# Formulas, best first. If any is too long, each is given by how it differs from the best.
model_labels <- function(models, width) {
  if (all(nchar(models) <= width) || !all(grepl("~", models, fixed = TRUE))) {
    return(shorten(models, width))
  }
  terms <- lapply(strsplit(sub("^[^~]*~", "", models), " + ", fixed = TRUE), trimws)
  vapply(terms, function(own) {
    added <- setdiff(own, c(terms[[1L]], "1"))
    removed <- setdiff(terms[[1L]], c(own, "1"))
    room <- max((width - 4L) %/% max(length(added) + length(removed), 1L) - 3L, 13L)
    words <- c(sprintf("+ %s", shorten(added, room)), sprintf("- %s", shorten(removed, room)))
    shorten(paste(c("best", words), collapse = " "), width)
  }, "")
}
