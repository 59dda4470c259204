#' Estimates that allow for the selection
#'
#' `elcic_average()` averages the table's models under their weights \eqn{w}. A term's coefficient
#' is zero where it is absent, and the variance is
#' \eqn{\sum w (se^2 + (b - \bar b)^2)}{sum w (se^2 + (b - mean b)^2)}.
#' Where models code a term in different ways, as with another reference level, their coefficients
#' are first converted to the coding of the best model that has it.
#'
#' `elcic_bootstrap()` resamples the units and repeats the whole selection, with its screening, both
#' steps for an exposure, choice of correlation and missing-data models. Its intervals are
#' percentiles of the winners' coefficients. Splines keep the knots of the original data.
#'
#' @param selection An [elcic_selection].
#' @param runs The number of resamples, up to 100,000.
#' @param search After an exhaustive or a guided search: `"all"` scores every candidate in each
#'   resample, and `"window"` or `"guided"` only those near the best. The default is the original
#'   search, but the window where all candidates times runs pass 500,000.
#' @param seed A whole number. It gives the same resamples as in Python.
#' @inheritParams elcic_glm
#' @return An object for `coef()`, `vcov()`, `confint()`, `tidy()` and `predict()`, which averages
#'   the models' predictions. Its `notes` say where combining a coefficient has no meaning. A
#'   bootstrap also has `plot()`, and the frequencies `terms`, `models` and `corstrs`. Its
#'   `failures` count the resamples that had no winner, by reason, and its `effect` is that of an
#'   exposure.
#' @section A common mistake:
#' The frequencies are no probabilities: resamples favour larger models than the data do. Read them
#' as a ranking of stability.
#' @seealso [elcic_report()], which puts a bootstrap into a paper's table; [elcic_fit()] for the
#'   full model.
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON"))
#' selection <- elcic_glm(breaks ~ wool + tension, warpbreaks, poisson)
#' elcic_average(selection)
#' elcic_bootstrap(selection, runs = 50)$terms
#' @export
elcic_average <- function(selection) {
  selection <- current(selection)
  combined(selection, ask_about(selection, "an average", "average"), "elcic_average")
}

#' @rdname elcic_average
#' @export
elcic_bootstrap <- function(selection, runs = 500, seed = 0, n_jobs = NULL, progress = NULL,
                            search = NULL) {
  selection <- current(selection)
  result <- ask_about(
    selection, "a bootstrap", "bootstrap",
    runs = runs, seed = seed, search = search, n_jobs = n_jobs, progress = progress,
    interactive = interactive()
  )
  bootstrap <- combined(selection, result, "elcic_bootstrap")
  for (name in c("terms", "models", "corstrs", "failures")) {
    bootstrap[[name]] <- stats::setNames(result[[name]]$values, unlist(result[[name]]$names))
  }
  bootstrap$effect <- as_effect(result$effect)
  bootstrap$origin <- result$origin
  bootstrap$replicates <- result$replicates
  colnames(bootstrap$replicates) <- names(bootstrap$coefficients)
  bootstrap
}

# Each of `parts` predicts for some `members`, with some of the columns of `draws`.
combined <- function(selection, result, class) {
  names <- as.character(result$names)
  part <- function(members, columns, model) {
    origins <- list(model = model, matrix = result$matrix[columns], column = result$column[columns])
    list(
      predictor = predictor_for(selection$source, origins), columns = columns,
      names = as.character(result$column_names)[columns], members = members
    )
  }
  members <- seq_along(result$weights)
  parts <- if (is_foreign(selection)) {
    lapply(members, function(member) {
      model <- fit_of_row(selection, member, result$matrix[result$draws[member, ] != 0])
      part(member, which(result$matrix == model + 1), model)
    })
  } else {
    list(part(members, which(result$matrix > 0), 1))
  }
  structure(class = c(class, "elcic_combined"), list(
    format = selection_format, heading = unlist(result$heading), footer = unlist(result$footer),
    notes = as.character(result$notes), note_codes = as.character(result$note_codes),
    coefficients = stats::setNames(result$coefficients, names),
    vcov = named_square(result$vcov, names), weights = result$weights, draws = result$draws,
    cones = result$cones, parts = parts, family = selection$family
  ))
}

# Which of the compared fits a row of the table is. Each has a matrix of its own, after the full
# model's, but a fit whose slopes are all zero or absent leaves no trace of it.
fit_of_row <- function(selection, row, matrices) {
  if (any(matrices > 0)) {
    return(max(matrices) - 1)
  }
  ask_about(selection, "an average", "fit", row = row, cov_type = "robust")$model
}

#' @export
coef.elcic_combined <- function(object, complete = TRUE, ...) {
  check_unused(...)
  object$coefficients
}

#' @export
vcov.elcic_combined <- function(object, complete = TRUE, ...) {
  check_unused(...)
  object$vcov
}

#' @export
confint.elcic_combined <- function(object, parm, level = 0.95, ...) {
  check_unused(...)
  if (is.null(object$replicates)) {
    return(wald_limits(object$coefficients, object$vcov, Inf, parm, level))
  }
  # A missing estimate could lie anywhere, so it counts against both limits.
  limits <- do.call(cbind, Map(function(tail, missing) {
    runs <- replace(object$replicates, is.na(object$replicates), missing)
    limit <- apply(runs, 2L, stats::quantile, tail)
    replace(limit, is.na(limit), missing)
  }, tails(level), c(-Inf, Inf)))
  chosen_limits(limits, names(object$coefficients), parm, level)
}

#' @export
tidy.elcic_combined <- function(x, conf.int = TRUE, conf.level = 0.95, # nolint: object_name_linter.
                                exponentiate = FALSE, ...) {
  scale <- if (exponentiate) exp else identity
  table <- data.frame(
    term = as.character(names(x$coefficients)), estimate = scale(stats::coef(x, ...)),
    std.error = sqrt(diag(x$vcov)), row.names = NULL
  )
  if (conf.int) {
    table <- with_limits(table, scale(stats::confint(x, level = conf.level)))
  }
  table
}

#' @export
predict.elcic_combined <- function(object, newdata, type = c("link", "response"), ...) {
  check_unused(...)
  type <- evaluating("`type`", match.arg(type, c("link", "response")))
  if (missing(newdata)) {
    abort_input("Give `newdata`: a data frame with the columns of every model that has weight.")
  }
  for (note in object$notes[note_codes(object) == "cannot_predict"]) {
    abort_input(note)
  }
  counted <- unlist(lapply(object$parts, `[[`, "members"))
  if (length(counted) < length(object$weights)) {
    abort("This average was stored without one of its models. Run `elcic_average()` again.")
  }
  # A model that has no limit for a row is left out of that row.
  total <- mass <- 0
  for (part in object$parts) {
    rows <- design_rows(part$predictor, part$names, newdata)
    for (member in part$members) {
      draw <- list(coefficients = object$draws[member, ], cones = object[["cones"]][[member]])
      own <- predict_rows(draw, rows, object$family, type, part$columns)
      weight <- object$weights[member] * stats::complete.cases(own)
      total <- total + weight * replace(own, is.na(own), 0)
      mass <- mass + weight
    }
  }
  total / replace(mass, mass == 0, NA)
}

#' @export
print.elcic_combined <- function(x, ...) {
  writeLines(c(x$heading, ""))
  print(cbind(Estimate = x$coefficients, `Std. Error` = sqrt(diag(x$vcov)), stats::confint(x)), 4L)
  writeLines(c("", strwrap(x$footer, 100L)))
  invisible(x)
}
