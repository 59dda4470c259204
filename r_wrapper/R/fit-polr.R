# Reads polr fits. The Python package loads this file too.

read_polr <- function(fit, label, data) {
  link <- c(logistic = "logit", probit = "probit", cloglog = "cloglog")[fit$method]
  if (is.na(link)) {
    abort_fit(label, "has the method '", fit$method, "', which has no equations here.")
  }
  frame <- kept_frame(fit, label, data)
  if (!attr(fit$terms, "intercept") && length(fit$xlevels)) {
    abort_fit(
      label, "removes the intercept, so polr() chose a reference level by itself. Refit it ",
      "without the 0 or the - 1."
    )
  }
  parts <- with_intercept(fit, frame, label, data)
  check_predictor(parts$x, parts$fields, fit$lp, label)
  y <- stats::model.response(frame)
  check_grades(fit, y, label)
  parts$family <- stats::binomial(unname(link))
  parts$fields$y <- as.integer(y) - 1
  parts$fields$converged <- fit$convergence == 0
  parts$fields$equations <- list(
    kind = "ordinal", arguments = list(link = unname(link)), levels = fit$lev, cutpoints = fit$zeta
  )
  parts
}

# polr keeps no outcome outside its frame, but only its own gives its deviance.
check_grades <- function(fit, y, label) {
  if (!identical(levels(y), fit$lev)) {
    abort_lost_data(label)
  }
  own <- fit$fitted.values[cbind(seq_along(y), as.integer(y))]
  if (is.null(fit[["model"]]) && !isTRUE(all.equal(-2 * sum(log(own)), fit$deviance, 1e-6))) {
    abort_lost_data(label)
  }
}
