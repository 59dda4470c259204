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

#' @rdname elcic_selection
#' @param formula. Changes to the formula, as in [update.formula()]. For a selection `.` is the full
#'   model, and the selection is run again. For an [elcic_fit()] it is that model, and the result is
#'   the one new model under the same correlation.
#' @param evaluate Whether to run the new call, or return it.
#' @export
update.elcic_selection <- function(object, formula., ..., # nolint: object_name_linter.
                                   evaluate = TRUE) {
  object <- current(object)
  call <- object[["call"]] %||% abort_without(object, "update()")
  is_fit <- inherits(object, "elcic_fit")
  if (is_foreign(object) && (is_fit || !missing(formula.))) {
    abort_input("These are another program's fits. Update the fit itself, and compare again.")
  }
  if (is_fit || !missing(formula.)) {
    old <- if (is_fit) object$best$formula else object$predictor$full_formula
    old <- stats::as.formula(old, parent.frame())
    call$formula <- if (missing(formula.)) old else stats::update(old, formula.)
  }
  if (is_fit) {
    call <- single_model_call(call, object)
  }
  changes <- match.call(expand.dots = FALSE)$...
  for (name in names(changes)) {
    call[[name]] <- changes[[name]]
  }
  if (is_fit) {
    call <- as.call(list(quote(pyelcic::elcic_fit), call, "full", object$best$cov_type))
  }
  if (evaluate) eval(call, parent.frame()) else call
}

single_model_call <- function(call, fit) {
  if (!is.null(fit[["path"]])) {
    call[[1L]] <- if (is.null(call$id)) quote(pyelcic::elcic_glm) else quote(pyelcic::elcic_gee)
  }
  call <- call[!names(call) %in% c("keep", "penalty", "lambdas", "refit", "screen", "cv", "seed")]
  call$candidates <- call$formula
  if (!is.null(fit$best$corstr)) {
    call[c("corstr", "joint")] <- list(fit$best$corstr, FALSE)
  }
  call
}
