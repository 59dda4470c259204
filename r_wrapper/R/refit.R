#' Hand a model over as a native fit
#'
#' Fits the same model with `glm()`, `geepack::geeglm()`, `survival::coxph()`, `MASS::polr()` or
#' `quantreg::rq()`, so that everything written for those classes applies: `survfit()`, `cox.zph()`,
#' effects, marginaleffects and the rest. It has the rows that the selection used, and its offset,
#' weights, contrasts, strata, clusters and visits. Frequency weights become repeated rows, up to a
#' million of them, and sampling weights have a mean of one.
#'
#' The call carries those rows with it, as `environment(~.)$analysed`, so `update()` works from
#' anywhere, also after [readRDS()]. A `geeglm` has its rows sorted by subject.
#'
#' A `geeglm` or `coxph` has the selection's robust errors. The other classes cannot hold them, and
#' a message says so. The estimates are checked against the selection's. Where the other program's
#' conventions make them differ, a message says why; any other difference is a warning.
#'
#' A common mistake is to read the native fit's p-values as if the model had been specified in
#' advance. Like the winner's own, they ignore the selection: see [elcic_bootstrap()].
#'
#' @param x An [elcic_selection], for its winner, or an [elcic_fit()].
#' @param data The data frame that was analysed. A result made with `model = FALSE` needs it. Its
#'   other columns can then be added with `update()`.
#' @return A `glm`, `geeglm`, `coxph`, `polr` or `rq` fit; over multiple imputations, a `mira`
#'   with one for each. A model that none of them fits is refused, with what to do instead.
#' @seealso [elcic_fit()] picks any model of the table. [elcic_compare()] goes the other way, and
#'   ranks native fits.
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON")) && requireNamespace("survival")
#' selection <- elcic_cox(Surv(time, status) ~ age + sex + ph.ecog, survival::lung)
#' fit <- elcic_refit(selection)
#' survival::cox.zph(fit)
#' @export
elcic_refit <- function(x, data = NULL) {
  fit <- current(x)
  if (!is.null(data)) {
    data <- if (is_pooled(fit)) data else as_data(data)
    fit <- with_data(fit, data, parent.frame())
  }
  if (is.null(fit[["source"]]) && fit$format > 1L && !is_foreign(fit)) {
    abort_input("This selection was made with `model = FALSE`. Give its data frame as `data`.")
  }
  row <- fit[["row"]] %||% 1L
  specs <- ask_about(fit, "a native fit", "native_fit", row = row, cov_type = "robust")
  spec <- specs[[1L]]
  fitter <- str2lang(spec$fitter)
  if (!requireNamespace(as.character(fitter[[2L]]), quietly = TRUE)) {
    abort(paste0("The native fit needs the package ", fitter[[2L]], ". Install it."))
  }
  natives <- Map(function(own, spec) {
    scope <- native_scope(own, if (!is_pooled(fit)) data)
    if (!is.null(spec$positions)) {
      own <- with_repeated_rows(own, spec$positions)
      list2env(eapply(scope, take_rows, spec$positions, all.names = TRUE), scope)
    }
    native <- native_fitters()[[spec$fitter]](own, spec, scope)
    check_native(native, own, spec)
    native$fit
  }, imputed_fits(fit), specs)
  if (!spec$holds_robust || fit$best$cov_type != "robust") {
    message(
      "A fit of ", spec$fitter, "() cannot hold the selection's ", fit$best$cov_type,
      " standard errors. Where a function takes a covariance, give it vcov() of the selection."
    )
  }
  if (!is_pooled(fit)) {
    return(natives[[1L]])
  }
  parts <- list(call = match.call(), call1 = NULL, nmis = NULL, analyses = natives)
  structure(parts, class = "mira")
}

# The fit on the rows that its frequencies count, as far as a native fit needs it.
with_repeated_rows <- function(fit, positions) {
  names <- make.unique(row_names_of(fit)[positions])
  by_row <- function(values) stats::setNames(values[positions], names)
  fit$source$frames <- lapply(fit$source$frames, stored_frame, positions, names)
  fit$best$linear_predictors <- by_row(fit$best$linear_predictors)
  fit$best$residuals <- lapply(fit$best$residuals, by_row)
  fit
}

# Each returns the `fit`, its linear predictor `eta` on our rows, and any `convention` of the
# program by which that may differ from ours.
native_fitters <- function() {
  list(
    `stats::glm` = native_glm, `geepack::geeglm` = native_geeglm, `survival::coxph` = native_coxph,
    `MASS::polr` = native_polr, `quantreg::rq` = native_rq
  )
}

# The fit, once `data` have been shown to be its own. One without its data is made again from them.
with_data <- function(fit, data, env) {
  rows <- names(fit$best$linear_predictors)
  if (!is.null(fit[["source"]])) {
    refuse_pooled(fit, "`data`, and this result holds its own")
    analysed_rows(data, rows, fit$source$data)
    return(fit)
  }
  if (is.data.frame(data)) {
    refuse_pooled(fit, "data frame", "Give all the imputations as `data`.")
  }
  if (is_foreign(fit) || is.null(fit[["call"]])) {
    return(fit)
  }
  call <- single_model_call(fit$call, fit, stats::formula(fit, env))
  call$data <- data
  call$model <- TRUE
  again <- withCallingHandlers(
    elcic_fit(eval(call, env), "full"),
    pyelcic_warning = function(warning) invokeRestart("muffleWarning")
  )
  if (!same_predictor(again$best$linear_predictors, fit$best$linear_predictors)) {
    abort_input(
      "`data` does not give this selection's estimates: its rows or values have changed, or the ",
      "estimates are shrunken. Give the data frame that was analysed."
    )
  }
  again
}

same_predictor <- function(first, second) {
  identical(names(first), names(second)) && isTRUE(all.equal(first, second, tolerance = 1e-6))
}

# In standard errors. The programs' own tolerances leave less than this.
native_tolerance <- 0.01

check_native <- function(native, fit, spec) {
  x <- stats::model.matrix(fit)
  difference <- as.vector(native$eta) - fit$best$linear_predictors
  if (ncol(x) && fit$gives$absorbs_intercept) {
    x <- scale(x, scale = FALSE)
    difference <- difference - mean(difference)
  }
  slopes <- seq_len(ncol(x))
  variance <- sum(x * (x %*% fit$best$vcov[slopes, slopes, drop = FALSE]))
  distance <- if (ncol(x)) sqrt(sum(difference^2) / variance) else 0
  if (!isTRUE(distance <= native_tolerance)) {
    found <- sprintf(
      "The estimates of %s() differ from the selection's by about %.2g standard errors",
      spec$fitter, distance
    )
    if (is.null(native$convention)) {
      advice <- ". It may not have converged. Trust the selection's, and not this fit."
      warn(found, advice)
    } else {
      message(found, ", because ", native$convention, ".")
    }
  }
}
