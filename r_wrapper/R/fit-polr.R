# Reads polr fits. The Python package loads this file too.

read_polr <- function(fit, label, data) {
  link <- c(logistic = "logit", probit = "probit", cloglog = "cloglog")[fit$method]
  if (is.na(link)) {
    abort_fit(label, "has the method '", fit$method, "', which has no equations here.")
  }
  loadNamespace("MASS")
  frame <- stats::model.frame(fit)
  parts <- with_intercept(fit, frame, label, data)
  check_predictor(parts$x, parts$fields, fit$lp, label)
  parts$family <- stats::binomial(unname(link))
  parts$fields$y <- as.integer(stats::model.response(frame)) - 1
  parts$fields$converged <- fit$convergence == 0
  parts$fields$equations <- list(
    kind = "ordinal", arguments = list(link = unname(link)), levels = fit$lev, cutpoints = fit$zeta
  )
  parts
}
