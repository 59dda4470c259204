# Reads the PGEE package's PGEE and MGEE fits. The Python package loads this file too.

read_pgee <- function(fit, label, data) {
  frame <- recover_frame(fit, fit$terms, data) %||% abort_lost_data(label)
  x <- stats::model.matrix(attr(frame, "terms"), frame)
  fields <- list(
    params = fit$coefficients, y = fit$y, converged = pgee_converged(fit),
    # The package's robust variance is the sandwich divided by the scale.
    evidence = list(
      fitted = fit$fitted.values, covariance = fit$robust.variance * fit$scale, step = fit$error
    )
  )
  if (length(attr(fit$terms, "offset"))) {
    attr(attr(frame, "terms"), "offset") <- NULL
    fields$remark <- "was made without the offset in its formula, which PGEE ignores."
  }
  check_predictor(x, fields, fit$linear.predictors, label)
  if (!isTRUE(all.equal(fit$y, as.double(stats::model.response(frame))))) {
    abort_lost_data(label)
  }
  fields$dependence <- pgee_dependence(fit, label)
  if (inherits(fit, "PGEE")) {
    fields$penalty <- list(
      level = fit$lambda.value, epsilon = fit$epsilon, scale = fit$scale,
      naive = fit$naive.variance, exempt = pgee_setting(fit, "pindex")
    )
  }
  list(frame = frame, x = x, family = fit$family, fields = fields, data = data)
}

# An argument as it evaluates now, or NULL.
pgee_setting <- function(fit, name) {
  value <- tryCatch(eval(fit$call[[name]], environment(fit$terms)), error = function(error) NULL)
  if (is.numeric(value)) value
}

# A fit keeps its last step and its count of iterations, but neither limit. A limit that the call
# spells out is trusted before one that was a variable, which may be gone or changed.
pgee_converged <- function(fit) {
  is_spelt_out <- function(name) !length(all.vars(fit$call[[name]]))
  tol <- pgee_setting(fit, "tol")
  maxiter <- pgee_setting(fit, "maxiter")
  default_tol <- 1e-3
  if (is_spelt_out("tol")) {
    return(isTRUE(fit$error <= (tol %||% default_tol)))
  }
  if (is_spelt_out("maxiter")) {
    maxiter <- maxiter %||% if (inherits(fit, "PGEE")) 30 else 25
    return(fit$iterations < maxiter || isTRUE(fit$error <= tol))
  }
  at_limit <- isTRUE(fit$iterations == maxiter)
  isTRUE(fit$error <= if (at_limit) tol %||% default_tol else max(tol, default_tol))
}

pgee_dependence <- function(fit, label) {
  corstrs <- c(
    Independent = "independence", Exchangeable = "exchangeable", `AR-1` = "ar1",
    `Stationary M-dependent` = "stationary", Unstructured = "unstructured"
  )
  if (!fit$model$corstr %in% names(corstrs)) {
    abort_corstr(label, fit$model$corstr)
  }
  sizes <- as.vector(table(fit$id))
  dependence <- clusters(fit$id, sizes, label)
  corstr <- dependence$corstr <- corstrs[[fit$model$corstr]]
  dependence$reach <- fit$model[["M"]]
  waves <- attr(fit, "pyelcic_waves")
  dependence$time <- if (!is.null(waves)) as_variable(waves, "waves")
  full <- as.matrix(fit$working.correlation)
  single <- corstr %in% c("exchangeable", "ar1")
  dependence$working <- if (single) full[min(2L, nrow(full))] else full
  # PGEE stores a fixed scale as an integer, and an estimated one as a double.
  if (!is.integer(fit$scale)) {
    dependence$scale <- fit$scale
    dependence$correlation <- dependence$working
    if (corstr == "stationary") {
      dependence$correlation <- stats::toeplitz(c(1, unshrunk_lags(full[1L, -1L], sizes)))
    }
  }
  dependence
}

# PGEE divides the sum of products at every lag by the number of pairs at lag 1.
unshrunk_lags <- function(alpha, sizes) {
  pairs <- vapply(seq_along(alpha), function(lag) sum(pmax(sizes - lag, 0)), 0)
  alpha * pairs[1L] / pairs
}
