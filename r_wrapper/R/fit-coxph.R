# Reads coxph fits. The Python package loads this file too.

read_coxph <- function(fit, label, data) {
  loadNamespace("survival")
  if (!is.null(data)) {
    fit$call$data <- data
  }
  frame <- tryCatch(stats::model.frame(fit), error = function(error) abort_lost_data(label))
  specials <- attr(fit$terms, "specials")
  y <- unclass(fit$y %||% stats::model.response(frame))
  if (length(specials$tt) || !attr(y, "type") %in% c("right", "counting")) {
    abort_fit(label, "has tt() terms or several kinds of event, which have no equations here.")
  }
  time <- y[, ncol(y) - 1L]
  if (fit$method != "efron" && anyDuplicated(time[y[, ncol(y)] == 1])) {
    abort_fit(label, "has ties = \"", fit$method, "\". Refit it with Efron's rule, the default.")
  }
  if (!isTRUE(all.equal(as.vector(y), as.vector(unclass(stats::model.response(frame))), 1e-6))) {
    abort_lost_data(label)
  }
  parts <- with_intercept(fit, frame, label, data, c(specials$strata, specials$cluster))
  eta <- drop(parts$x %*% replace(parts$fields$params, is.na(parts$fields$params), 0))
  eta <- eta + (parts$fields[["offset"]] %||% 0) - fit$linear.predictors
  if (diff(range(eta)) > 1e-6 * (1 + diff(range(fit$linear.predictors)))) {
    abort_lost_data(label)
  }
  id <- frame[["(cluster)"]] %||% frame[["(id)"]]
  strata <- if (length(specials$strata)) as.integer(interaction(frame[specials$strata]))
  parts$family <- stats::poisson()
  parts$fields$y <- time
  parts$fields$converged <- TRUE
  parts$fields$evidence$covariance <- if (!is.null(fit$naive.var)) fit$var
  parts$fields$equations <- list(kind = "cox", columns = Filter(length, list(
    event = y[, ncol(y)], entry = if (ncol(y) == 3L) y[, 1L], strata = strata,
    groups = if (!is.null(id)) match(id, unique(id))
  )))
  parts
}
