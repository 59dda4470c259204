#' Any model of a selection, ready to use
#'
#' @param selection An [elcic_selection].
#' @param row A row of its table, or `"full"` for the full model under the winner's correlation.
#'   No selection of terms biases the full model's intervals.
#' @param type The covariance. `"robust"` is the sandwich. For few units, `"bias_reduced"` (Mancl
#'   and DeRouen) and `"kauermann_carroll"` put
#'   \eqn{(I - H_i)^{-1}}{the inverse of I - H} or its square root on each unit's residuals, and
#'   take t on units less coefficients degrees of freedom.
#' @return An `elcic_fit`, which has all the methods of an [elcic_selection], for this model.
#' @section Common mistakes:
#' Do not read a selected model's p-values as confirmatory. Every `type` ignores that the same data
#' chose the model. Use `row = "full"`, or [elcic_bootstrap()].
#' @seealso [elcic_refit()] for the same model as a native fit, and [elcic_report()] for a paper's
#'   table.
#' @references
#' Mancl and DeRouen (2001). A covariance estimator for GEE with improved small-sample properties.
#' *Biometrics* 57, 126-134.
#'
#' Kauermann and Carroll (2001). A note on the efficiency of sandwich covariance matrix estimation.
#' *Journal of the American Statistical Association* 96, 1387-1396.
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON"))
#' selection <- elcic_glm(breaks ~ wool * tension, warpbreaks, poisson)
#' elcic_fit(selection, "full", type = "bias_reduced")
#' @export
elcic_fit <- function(selection, row = 1L, type = "robust") {
  fit <- current(selection)
  n_rows <- nrow(fit$table)
  if (!identical(row, "full") && !(is.numeric(row) && isTRUE(row %in% seq_len(n_rows)))) {
    abort_input("`row` must be a row of the table, 1 to ", n_rows, ", or \"full\".")
  }
  if (!(isTRUE(row == fit[["row"]] %||% 1L) && identical(type, fit$best$cov_type))) {
    best <- ask_about(fit, "another fit", "fit", row = row, cov_type = type)
    fit$best <- as_best(best, fit$source)
    fit["predictor"] <- list(predictor_for(fit$source, best))
  }
  fit$row <- row
  structure(fit, class = c("elcic_fit", "elcic_selection"))
}

#' @export
print.elcic_fit <- function(x, ...) {
  print(summary(x))
  invisible(x)
}
