#' The result of a selection
#'
#' A plain list that holds no Python object, so it prints, plots and predicts after [readRDS()]
#' without Python. The methods describe the chosen model. For another row of the table, run the
#' selection again with that row's formula as `candidates`.
#'
#' @section Elements:
#' * `table`: one row for each candidate, best first. `weight` is an approximate posterior
#'   probability, and `status` says why a criterion is infinite.
#' * `best`: the chosen model's `formula`, `terms`, `corstr`, `elcic`, `coefficients`, robust
#'   `vcov`, `scale`, `correlation`, `el_weights`, and the `goodness_of_fit` test of its mean.
#' * `importance`: for each term, the summed weight of the candidates that hold it.
#' * `notes`, `warnings`, `n_units`, `n_dropped`, `lags`, `event`: how the data were treated.
#' * `path`, `path_coefficients`, `screened_out`: from [elcic_penalized()].
#' * `format`: the version of this layout.
#'
#' @section Conditions:
#' Errors have the class `pyelcic_error`: bad input is also a `pyelcic_input_error`, and a missing
#' Python package a `pyelcic_python_error`. Warnings have the class `pyelcic_warning`.
#'
#' @param x,object A selection.
#' @param ... Must be empty, so that a misspelt argument is an error.
#' @name elcic_selection
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON"))
#' selection <- elcic_glm(breaks ~ wool * tension, warpbreaks, poisson)
#' tidy(selection, conf.int = TRUE)
#' predict(selection, data.frame(wool = "A", tension = "M"), type = "response")
NULL

selection_format <- 2L

new_selection <- function(method, reply, predictor, row_names, units) {
  result <- reply$value
  table <- as_table(result$table)
  selection <- list(
    format = selection_format,
    method = method,
    heading = unlist(result$heading),
    table = table,
    criterion = result$criterion,
    correction = result$correction,
    joint = result$joint,
    correlations = if (!is.null(result$correlations)) as_table(result$correlations),
    best = as_best(result$best, table, row_names, units),
    importance = stats::setNames(result$importance$values, unlist(result$importance$terms)),
    notes = as.character(result$notes),
    warnings = reply$warnings,
    n_units = length(units),
    n_dropped = as.integer(result$n_dropped),
    lags = as.integer(result$lags),
    event = result$event,
    screened_out = as.character(result$screened_out),
    family = list(name = result$family, link = result$link, exponent = result$link_exponent),
    predictor = predictor
  )
  if (!is.null(result[["path"]])) {
    selection$path <- as_table(result$path)
    selection$path_coefficients <- result$path_coefficients
    colnames(selection$path_coefficients) <- unlist(result$column_names)
  }
  structure(selection, class = "elcic_selection")
}

as_table <- function(columns) {
  columns <- Map(function(column, name) {
    column <- unlist(column)
    if (startsWith(name, "n_")) as.integer(column) else replace(column, is.na(column), NA)
  }, columns, names(columns))
  list2DF(columns)
}

as_best <- function(best, table, row_names, units) {
  names <- as.character(best$names)
  in_order <- order(best$rows)
  list(
    formula = best$formula,
    terms = as.character(best$terms),
    corstr = table$corstr[1L],
    elcic = table$elcic[1L],
    coefficients = stats::setNames(best$coefficients, names),
    vcov = matrix(best$vcov, length(names), length(names), dimnames = list(names, names)),
    scale = best$scale,
    correlation = best$correlation,
    el_weights = stats::setNames(best$el_weights, units),
    goodness_of_fit = best$goodness_of_fit,
    linear_predictors = stats::setNames(best$linear_predictors, row_names[best$rows])[in_order],
    caveat = best$caveat
  )
}

# Every method starts here. A later format migrates older objects in this one place.
current <- function(selection, ...) {
  if (...length()) {
    given <- names(list(...)) %||% ""
    abort_input("Unused argument ", paste0("`", given, "`", collapse = ", "), ".")
  }
  if (selection$format > selection_format) {
    abort(paste0(
      "This selection was stored in format ", selection$format, ", and this pyelcic reads up to ",
      "format ", selection_format, ". Upgrade pyelcic."
    ))
  }
  selection$criterion <- selection$criterion %||% "elcic"
  selection
}
