#' The result of a selection
#'
#' A plain list that holds no Python object, so it prints, plots and predicts after [readRDS()]
#' without Python. The plot of coefficients, [dfbeta()], [update()] and the `elcic_` functions need
#' Python again. The methods describe the chosen model; [elcic_fit()] gives any other.
#'
#' Like a [glm()], it **holds the analysed data**, unless it was made with `model = FALSE`. Without
#' them it has no residuals or model frame, and cannot give other fits, averages or a bootstrap.
#'
#' @section Elements:
#' * `table`: one row for each candidate, best first. `weight` is an approximate posterior
#'   probability, and `status` says why a criterion is infinite.
#' * `best`: the chosen model's `formula`, `terms`, `corstr`, `elcic`, `coefficients`, robust
#'   `vcov`, `scale`, `correlation`, `el_weights`, and the `goodness_of_fit` test of its mean.
#'   `separated` names any terms whose estimates diverge. Their coefficients are infinite, or `NaN`
#'   where the data leave even the sign open, and have no standard error.
#' * `criterion`, `correction`: what orders the table, and the small-sample correction c.
#' * `joint`, `correlations`: whether the correlation was selected together with the mean, and each
#'   one's test and pseudo-likelihood under the full model.
#' * `importance`: for each term, the summed weight of the candidates that hold it.
#' * `confounders`, `effect`: the terms kept because they predict the `exposure`; and its effect in
#'   the selected, crude and full models, on the scale of the linear predictor.
#' * `notes`, `warnings`, `n_units`, `n_imputations`, `n_dropped`, `lags`, `event`: how the data
#'   were treated.
#' * `path`, `path_coefficients`, `screened_out`: from [elcic_penalized()].
#' * `model`, `call`: the full model's frame, and the call.
#' * `format`: the version of this layout.
#'
#' @section Other packages:
#' It works with `emmeans::emmeans()`, `car::Anova()`, `multcomp::glht()`, `lmtest::coeftest()` and
#' `mice::pool()`. Pooling needs one model in every imputation: use `elcic_fit(selection, "full")`,
#' or give one formula as `candidates`. Under a small-sample covariance, give `car::Anova()`
#' `test.statistic = "F"`. For an ordinal model emmeans takes `mode`, as for `polr()`. Give other
#' packages the native fit of [elcic_refit()].
#'
#' @section Conditions:
#' Errors have the class `pyelcic_error`: bad input is also a `pyelcic_input_error`, and a missing
#' Python package a `pyelcic_python_error`. Warnings have the class `pyelcic_warning`.
#'
#' @param x,object,model,formula A selection, or an [elcic_fit()].
#' @param ... Must be empty, so that a misspelt argument is an error. In `update()`, the arguments
#'   to change.
#' @seealso [elcic_report()] for a paper's table, [elcic_bootstrap()] for intervals that allow for
#'   the selection, and [elcic_refit()] for the same model as a native fit.
#' @name elcic_selection
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON"))
#' selection <- elcic_glm(breaks ~ wool * tension, warpbreaks, poisson)
#' tidy(selection, conf.int = TRUE, exponentiate = TRUE)
#' anova(selection)
#' predict(selection, data.frame(wool = "A", tension = "M"), type = "response", se.fit = TRUE)
NULL

selection_format <- 4L

# `source` holds the `predictors`, `frames` and `data` that give any row's columns.
new_selection <- function(method, reply, source, row_names, units, call) {
  result <- reply$value
  source <- c(source, list(
    state = result$state, row_names = row_names, units = units, weights = result$weights,
    trend_weights = result$trend_weights
  ))
  selection <- list(
    format = selection_format,
    method = method,
    heading = unlist(result$heading),
    table = as_table(result$table),
    criterion = result$criterion,
    criterion_label = result$criterion_label,
    correction = result$correction,
    joint = result$joint,
    correlations = if (!is.null(result$correlations)) as_table(result$correlations),
    best = as_best(result$best, source),
    importance = stats::setNames(result$importance$values, unlist(result$importance$terms)),
    confounders = as.character(result$confounders),
    effect = as_effect(result$effect),
    notes = as.character(result$notes),
    warnings = reply$warnings,
    n_units = as_count(result$n_units),
    n_rows = as_count(result$n_rows),
    n_imputations = as.integer(result$n_imputations),
    n_dropped = as.integer(result$n_dropped),
    lags = as.integer(result$lags),
    event = result$event,
    screened_out = as.character(result$screened_out),
    family = list(
      name = result$family, link = result$link, exponent = result$link_exponent,
      levels = as.character(result$levels)
    ),
    gives = result$gives,
    r_version = as.character(getRversion()),
    predictor = predictor_for(source, result$best),
    call = call
  )
  if (is.null(source$state)) {
    selection$best$residuals <- selection$best$pooling$members <- NULL
    selection$call <- without_data(call)
  } else {
    selection$model <- if (!is_pooled(selection)) source$frames[[1L]]
    selection$source <- source
  }
  if (!is.null(result[["path"]])) {
    selection$path <- as_table(result$path)
    selection$path_coefficients <- result$path_coefficients
    colnames(selection$path_coefficients) <- unlist(result$column_names)
  }
  structure(selection, class = "elcic_selection")
}

# do.call() writes the data themselves into a call, and a formula holds its environment.
without_data <- function(call) {
  for (name in setdiff(names(call), "")) {
    if (inherits(call[[name]], "formula")) {
      attributes(call[[name]]) <- NULL
    } else if (is.list(call[[name]]) || (is.atomic(call[[name]]) && length(call[[name]]) > 10L)) {
      call[[name]] <- as.name(name)
    }
  }
  call
}

# Frequency weights can count more than an integer holds.
as_count <- function(count) {
  if (count > .Machine$integer.max) count else as.integer(count)
}

as_table <- function(columns) {
  columns <- Map(function(column, name) {
    column <- unlist(column) %||% character()
    if (startsWith(name, "n_")) as.integer(column) else replace(column, is.na(column), NA)
  }, columns, names(columns))
  list2DF(columns)
}

# With the names of tidy().
as_effect <- function(columns) {
  if (!is.null(columns)) as_table(stats::setNames(columns, chartr("_", ".", names(columns))))
}

as_best <- function(best, source) {
  names <- as.character(best$names)
  by_row <- function(values) {
    stats::setNames(replace(values, is.na(values), NA), source$row_names[best$rows])
  }
  c(
    best[c(
      "formula", "corstr", "elcic", "n_params", "cov_type", "df", "scale", "correlation",
      "goodness_of_fit", "facts", "caveat", "is_shrunk", "pooling"
    )],
    list(
      terms = as.character(best$terms),
      separated = as.character(best$separated),
      limit = best$limit,
      lead = as.character(best$lead),
      coefficients = stats::setNames(best$coefficients, names),
      vcov = named_square(best$vcov, names),
      term_tests = as_table(best$term_tests),
      column_terms = as.character(best$column_terms),
      el_weights = stats::setNames(best$el_weights, source$units),
      linear_predictors = by_row(best$linear_predictors),
      residuals = lapply(best$residuals, by_row),
      origins = best[c("model", "matrix", "column")]
    )
  )
}

named_square <- function(values, names) {
  matrix(values, length(names), length(names), dimnames = list(names, names))
}

# Every method starts here. An object of an older format is migrated on its way.
current <- function(selection, ...) {
  check_unused(...)
  if (!inherits(selection, "elcic_selection")) {
    abort_input("`selection` must be a result of elcic_glm() or its like.")
  }
  if (selection$format > selection_format) {
    abort(paste0(
      "This selection was stored in format ", selection$format, ", and this pyelcic reads up to ",
      "format ", selection_format, ". Upgrade pyelcic."
    ))
  }
  if (selection$format < selection_format) migrated(selection) else selection
}

# Whether another program did the fitting.
is_foreign <- function(selection) {
  selection$method == "compare"
}

check_unused <- function(...) {
  if (...length()) {
    given <- names(list(...)) %||% ""
    abort_input("Unused argument ", paste0("`", given, "`", collapse = ", "), ".")
  }
}

# The data behind a selection, or why it has none for `purpose`.
source_of <- function(selection, purpose) {
  selection[["source"]] %||% abort_without(selection, purpose)
}

abort_without <- function(selection, purpose) {
  reason <- if (selection$format == 1L) {
    "was stored in format 1, which did not keep the outcome or the covariates"
  } else {
    "was made with `model = FALSE`, so it does not keep the outcome or the covariates"
  }
  abort(paste0("This selection ", reason, ". For ", purpose, ", run it again."))
}

# Hands a selection's state back to Python, with a request about it.
ask_about <- function(selection, purpose, action, ...) {
  source <- source_of(selection, purpose)
  new_job(source$callback)(action, list(state = source$state, ...))$value
}
