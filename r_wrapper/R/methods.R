# Coefficients, and inference about them.

#' @rdname elcic_selection
#' @param complete Accepted for other packages' sake: a redundant column has no coefficient.
#' @export
coef.elcic_selection <- function(object, complete = TRUE, ...) {
  current(object, ...)$best$coefficients
}

#' @rdname elcic_selection
#' @param type For `vcov()`, the covariance, as in [elcic_fit()]. For `predict()`, `"link"` or
#'   `"response"`. For `residuals()`, `"pearson"`, `"working"` or `"response"`; a Cox model has
#'   martingale residuals, and an ordinal one P(Y < y) - P(Y > y).
#' @export
vcov.elcic_selection <- function(object, complete = TRUE, type = NULL, ...) {
  object <- current(object, ...)
  if (is.character(complete)) { # a type, given by position
    type <- complete
  }
  elcic_fit(object, object[["row"]] %||% 1L, type %||% object$best$cov_type)$best$vcov
}

#' @rdname elcic_selection
#' @export
df.residual.elcic_selection <- function(object, ...) {
  object <- current(object, ...)
  if (is.finite(test_df(object))) test_df(object) else spare_units(object)
}

# Infinite for a z test. Pooled coefficients each have their own.
test_df <- function(fit) {
  min(current(fit)$best$df, Inf)
}

spare_units <- function(fit) {
  fit$gives$n_informative - length(fit$best$coefficients)
}

#' @rdname elcic_selection
#' @param parm Coefficients, by name or number; by default all.
#' @param level,conf.level The confidence level. Intervals are Wald's, and ignore the selection.
#' @export
confint.elcic_selection <- function(object, parm, level = 0.95, ...) {
  best <- current(object, ...)$best
  wald_limits(best$coefficients, best$vcov, best$df, parm, level)
}

wald_limits <- function(coefficients, vcov, df, parm, level) {
  limits <- coefficients + (sqrt(diag(vcov)) * stats::qt(tails(level)[2L], df)) %o% c(-1, 1)
  chosen_limits(limits, names(coefficients), parm, level)
}

tails <- function(level) {
  if (!isTRUE(level > 0 && level < 1)) {
    abort_input("`level` must lie between 0 and 1.")
  }
  (1 + c(-level, level)) / 2
}

chosen_limits <- function(limits, names, parm, level) {
  percent <- paste(format(100 * tails(level), trim = TRUE, scientific = FALSE, digits = 3L), "%")
  if (missing(parm)) {
    parm <- names
  } else if (is.numeric(parm)) {
    parm <- names[parm]
  }
  structure(limits[match(parm, names), , drop = FALSE], dimnames = list(parm, percent))
}

#' @rdname elcic_selection
#' @section Tests:
#' `anova()` gives each term's Wald test, given all the others. Beside its interaction, a main
#' effect is tested at the other variable's zero or reference. `car::Anova()` gives type II.
#' @export
anova.elcic_selection <- function(object, ...) {
  if (...length() && inherits(..1, "elcic_selection")) {
    abort_input("anova() tests the terms of one fit. For several, use car::linearHypothesis().")
  }
  object <- current(object, ...)
  tests <- object$best$term_tests %||% abort_without(object, "tests of terms")
  table <- data.frame(tests$df, tests$statistic, tests$p_value, row.names = tests$term)
  names(table) <- c("Df", "Chisq", "Pr(>Chisq)")
  if (any(is.finite(object$best$df))) {
    table[[2L]] <- table[[2L]] / table$Df
    names(table)[2:3] <- c("F", "Pr(>F)")
  }
  heading <- c("Wald tests of each term, given the others", object$best$formula, "")
  structure(table, heading = heading, class = c("anova", "data.frame"))
}

#' @rdname elcic_selection
#' @section Influence:
#' `dfbeta()` has a row for each unit: to first order, the estimate less that without the unit.
#' @export
dfbeta.elcic_selection <- function(model, ...) {
  model <- current(model, ...)
  values <- ask_about(
    model, "influence", "influence", row = model[["row"]] %||% 1L, cov_type = model$best$cov_type
  )
  structure(values, dimnames = list(model$source$units, names(model$best$coefficients)))
}

#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' @rdname elcic_selection
#' @param conf.int Whether to add intervals.
#' @param exponentiate Whether to report estimates and intervals as odds, rate or hazard ratios.
#' @param effects,parametric Accepted because `mice::pool()` passes them.
#' @export
tidy.elcic_selection <- function(x,
                                 conf.int = FALSE, conf.level = 0.95, # nolint: object_name_linter.
                                 exponentiate = FALSE, ..., effects = "fixed", parametric = TRUE) {
  check_harmless(...)
  best <- current(x)$best
  if (!missing(parametric)) {
    warn_of_different_winners(x)
  }
  scale <- if (exponentiate) exp else identity
  error <- sqrt(diag(best$vcov))
  ratio <- best$coefficients / error
  table <- data.frame(
    term = as.character(names(ratio)), estimate = scale(best$coefficients), std.error = error,
    statistic = ratio, p.value = 2 * stats::pt(-abs(ratio), best$df), row.names = NULL
  )
  if (conf.int) {
    table <- with_limits(table, scale(stats::confint(x, level = conf.level)))
  }
  if (is.null(best$pooling)) table else cbind(table, df = best$df, fmi = best$pooling$fmi)
}

with_limits <- function(table, limits) {
  cbind(table, conf.low = unname(limits[, 1L]), conf.high = unname(limits[, 2L]))
}

#' @rdname elcic_selection
#' @export
glance.elcic_selection <- function(x, ...) {
  x <- current(x) # no argument of another package could change these numbers
  row <- x[["row"]] %||% 1L
  first <- if (identical(row, "full")) {
    facts <- Filter(length, x$best[c("corstr", "n_params", "elcic")])
    list2DF(c(list(model = x$best$formula), facts))
  } else {
    x$table[row, setdiff(names(x$table), c("delta", "status"))]
  }
  cbind(
    first,
    nobs = stats::nobs(x), n_units = x$n_units, n_candidates = nrow(x$table),
    df.residual = spare_units(x)
  )
}

# Packages that make tables pass their own arguments on. Only one that asks for other numbers, or
# is a near miss for one of ours, is refused.
check_harmless <- function(...) {
  given <- list(...)
  names <- names(given) %||% character(length(given))
  on_numbers <- paste0(
    "^$|cov|robust|cluster|conf|lev|alpha|^exp|^(se|ci|df|p)([._]|$)|dfcom|type|boot|standardi|",
    "dispers|transf|test"
  )
  asks <- !vapply(given, function(value) !length(value) || isFALSE(value), NA) | names == "robust"
  do.call(check_unused, given[asks & grepl(on_numbers, names)], quote = TRUE)
}
