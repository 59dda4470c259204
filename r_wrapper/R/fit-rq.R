# Reads rq fits. The Python package loads this file too.

read_rq <- function(fit, label, data) {
  if (!fit$method %in% c("br", "fn", "fnb", "pfn", "sfn")) {
    abort_fit(
      label, "has the method '", fit$method, "', which has no equations here. Refit it with ",
      "\"br\" or \"fn\"."
    )
  }
  if (fit$method == "sfn") {
    fit$model <- NULL # its column `x` has been overwritten with the design
  }
  frame <- kept_frame(fit, label, data)
  refuse_weights(frame, label)
  if (!is.null(stats::model.offset(frame))) {
    abort_fit(label, "has an offset, which rq() ignores. Subtract it from the outcome.")
  }
  x <- stats::model.matrix(attr(frame, "terms"), frame, fit$contrasts)
  # With ci = TRUE, the limits stand beside the coefficients.
  params <- as.double(as.matrix(fit$coefficients)[, 1L])
  fields <- list(
    params = params, y = as.double(stats::model.response(frame)), converged = TRUE,
    evidence = list(approximated_quantile = if (fit$method != "br") fit$tau),
    equations = list(kind = "quantile", arguments = list(q = fit$tau))
  )
  check_quantile_rows(fit, x, fields, label)
  data <- verified_data(fit, frame, data)
  list(frame = frame, x = x, family = stats::gaussian(), fields = fields, data = data)
}

# The method "pfn" keeps no residuals, which leaves all to the guard.
check_quantile_rows <- function(fit, x, fields, label) {
  residuals <- as.vector(fit[["residuals"]])
  if (ncol(x) != length(fields$params) || !length(residuals) %in% c(0L, nrow(x))) {
    abort_lost_data(label)
  }
  gaps <- fields$y - drop(x %*% fields$params) - residuals
  if (any(abs(gaps) > 1e-7 * max(abs(fields$y)))) {
    abort_lost_data(label)
  }
}
