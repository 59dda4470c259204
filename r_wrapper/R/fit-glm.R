# Reads lm, glm and glm.nb fits. The Python package loads this file too.

read_glm <- function(fit, label, data) {
  frame <- stats::model.frame(fit)
  is_glm <- inherits(fit, "glm")
  if (is_glm && is.null(fit$y)) {
    abort_fit(label, "did not keep its outcome. Refit it with y = TRUE.")
  }
  x <- stats::model.matrix(attr(frame, "terms"), frame, fit$contrasts)
  fields <- list(
    params = as.double(stats::coef(fit)),
    y = if (is_glm) fit$y else as.double(plain_column(frame[[1L]])),
    offset = fit$offset,
    weights = if (is_glm) fit$prior.weights else fit$weights,
    converged = !is_glm || (isTRUE(fit$converged) && !isTRUE(fit$boundary)),
    evidence = list(fitted = as.vector(fit$fitted.values))
  )
  if (!is.null(fit[["deviance"]])) {
    fields$evidence$deviance_change <- (fit$control$epsilon %||% 1e-8) * (fit$deviance + 0.1)
  }
  check_predictor(x, fields, if (is_glm) fit$linear.predictors else fields$evidence$fitted, label)
  # With model = FALSE, an lm's outcome has been evaluated again.
  own <- as.vector(fit$fitted.values) + as.vector(fit$residuals)
  if (!is_glm && !isTRUE(all.equal(fields$y, own))) {
    abort_lost_data(label)
  }
  family <- fit$family %||% stats::gaussian()
  list(frame = frame, x = x, family = family, fields = fields, data = glm_data(fit, frame, data))
}

# An lm keeps no data, so those that its call names serve if they give its model frame.
glm_data <- function(fit, frame, data) {
  if (is.data.frame(fit[["data"]])) {
    return(fit[["data"]])
  }
  if (!is.null(data)) {
    return(data)
  }
  named <- named_data(fit)
  if (is.data.frame(named) && !is.null(recover_rows(fit, frame, named))) named
}
