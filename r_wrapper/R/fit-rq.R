# Reads rq fits. The Python package loads this file too.

read_rq <- function(fit, label, data) {
  if (fit$method != "br") {
    abort_fit(label, "has the method '", fit$method, "'. Refit it with \"br\", which is exact.")
  }
  frame <- fit$model %||% abort_fit(label, "did not keep its data. Refit it with model = TRUE.")
  refuse_weights(frame, label)
  if (!is.null(stats::model.offset(frame))) {
    abort_fit(label, "has an offset, which rq() ignores. Subtract it from the outcome.")
  }
  x <- stats::model.matrix(attr(frame, "terms"), frame, fit$contrasts)
  fields <- list(
    params = as.double(stats::coef(fit)), y = as.double(stats::model.response(frame)),
    converged = TRUE, evidence = list(),
    equations = list(kind = "quantile", arguments = list(q = fit$tau))
  )
  check_predictor(x, fields, fit$fitted.values, label)
  family <- stats::gaussian()
  list(frame = frame, x = x, family = family, fields = fields, data = glm_data(fit, frame, data))
}
