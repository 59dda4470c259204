#' @rdname elcic_selection
#' @export
coef.elcic_selection <- function(object, ...) {
  current(object)$best$coefficients
}

#' @rdname elcic_selection
#' @export
vcov.elcic_selection <- function(object, ...) {
  current(object)$best$vcov
}

#' @rdname elcic_selection
#' @export
formula.elcic_selection <- function(x, ...) {
  stats::as.formula(current(x)$best$formula, parent.frame())
}

#' @rdname elcic_selection
#' @param parm Coefficients, by name or number; by default all.
#' @param level,conf.level The confidence level. Intervals are Wald's, and ignore the selection.
#' @export
confint.elcic_selection <- function(object, parm, level = 0.95, ...) {
  if (!isTRUE(level > 0 && level < 1)) {
    abort_input("`level` must lie between 0 and 1.")
  }
  stats::confint.default(current(object, ...), parm, level)
}

#' @rdname elcic_selection
#' @param newdata A data frame with the chosen model's columns; by default the rows analysed.
#' @param type The scale of the prediction, as for [predict.glm()].
#' @export
predict.elcic_selection <- function(object, newdata = NULL, type = c("link", "response"), ...) {
  object <- current(object, ...)
  type <- evaluating("`type`", match.arg(type, c("link", "response")))
  eta <- object$best$linear_predictors
  if (!is.null(newdata)) {
    eta <- predict_link(object$predictor, object$best$coefficients, newdata)
  }
  if (type == "link") {
    return(eta)
  }
  switch(object$family$link,
    power = eta^(1 / object$family$exponent),
    inverse_squared = 1 / sqrt(eta),
    stats::make.link(object$family$link)$linkinv(eta)
  )
}

#' @rdname elcic_selection
#' @export
fitted.elcic_selection <- function(object, ...) {
  stats::predict(object, type = "response", ...)
}

#' @export
residuals.elcic_selection <- function(object, ...) {
  abort("A selection does not keep the outcome. Subtract fitted(), which is named by row, from it.")
}

#' @rdname elcic_selection
#' @export
nobs.elcic_selection <- function(object, ...) {
  length(current(object)$best$linear_predictors)
}

#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' @rdname elcic_selection
#' @param conf.int Whether to add intervals.
#' @param exponentiate Whether to report estimates and intervals as odds or rate ratios.
#' @export
tidy.elcic_selection <- function(x,
                                 conf.int = FALSE, conf.level = 0.95, # nolint: object_name_linter.
                                 exponentiate = FALSE, ...) {
  best <- current(x, ...)$best
  scale <- if (exponentiate) exp else identity
  error <- sqrt(diag(best$vcov))
  z <- best$coefficients / error
  table <- data.frame(
    term = as.character(names(z)), estimate = scale(best$coefficients), std.error = error,
    statistic = z, p.value = 2 * stats::pnorm(-abs(z)), row.names = NULL
  )
  if (conf.int) {
    table[c("conf.low", "conf.high")] <- scale(stats::confint(x, level = conf.level))
  }
  table
}

#' @rdname elcic_selection
#' @export
glance.elcic_selection <- function(x, ...) {
  x <- current(x, ...)
  first <- x$table[1L, setdiff(names(x$table), c("delta", "status"))]
  cbind(
    first,
    nobs = stats::nobs(x), n_units = x$n_units, n_candidates = nrow(x$table)
  )
}
