# Reads coxph and clogit fits. The Python package loads this file too.

read_coxph <- function(fit, label, data) {
  loadNamespace("survival")
  specials <- attr(fit$terms, "specials")
  if (length(specials$tt)) {
    abort_fit(
      label, "has tt() terms, which have no equations here. Split the follow-up with survSplit()."
    )
  }
  found <- coxph_frame(fit, label, data)
  frame <- found$frame
  y <- unclass(fit[["y"]] %||% fixed_times(fit, frame))
  time <- y[, ncol(y) - 1L]
  # As coxph combines them: interaction() would merge "1" and "1.1" with "1.1" and "1".
  strata <- if (length(specials$strata)) {
    as.integer(survival::strata(frame[specials$strata], shortlabel = TRUE))
  }
  is_event <- y[, ncol(y)] == 1
  if (fit$method != "efron" && anyDuplicated(cbind(strata, time)[is_event, , drop = FALSE])) {
    abort_ties(fit, label)
  }
  id <- frame[["(cluster)"]] %||% frame[["(id)"]]
  parts <- found$parts
  parts$family <- stats::poisson()
  parts$specials <- c(
    vapply(term_variables(fit$terms)[c(specials$strata, specials$cluster)], spell, ""),
    if (!is.null(fit$call$cluster)) spell(call("cluster", fit$call$cluster))
  )
  parts$fields$y <- time
  parts$fields$converged <- !ran_out_of_iterations(fit)
  parts$fields$evidence$covariance <- if (!is.null(fit$naive.var)) fit$var
  if (isFALSE(fit$timefix)) {
    parts$fields$evidence$suspect <- "timefix = FALSE parted times that differ only by rounding"
  }
  parts$fields$equations <- list(kind = "cox", columns = Filter(length, list(
    event = y[, ncol(y)], entry = if (ncol(y) == 3L) y[, 1L], strata = strata,
    groups = if (!is.null(id)) match(id, unique(id))
  )))
  parts
}

# The model frame and its `parts`, if they give the fit's outcome and linear predictor.
coxph_frame <- function(fit, label, data) {
  frame <- kept_frame(fit, label, data)
  y <- as.vector(unclass(stats::model.response(frame)))
  if (nrow(frame) != length(fit$residuals) ||
        !isTRUE(all.equal(as.vector(unclass(fit[["y"]] %||% y)), y, 1e-6))) {
    abort_lost_data(label)
  }
  specials <- attr(fit$terms, "specials")
  parts <- with_intercept(fit, frame, label, data, c(specials$strata, specials$cluster))
  eta <- drop(parts$x %*% replace(parts$fields$params, is.na(parts$fields$params), 0))
  reported <- fit$linear.predictors %||% eta
  eta <- eta + (parts$fields[["offset"]] %||% 0) - reported
  if (!isTRUE(diff(range(eta)) <= 1e-6 * (1 + diff(range(reported))))) {
    abort_lost_data(label)
  }
  list(frame = frame, parts = parts)
}

# With ties = "exact" and (start, stop] rows, coxph forgets to give its result a class.
is_classless_coxph <- function(fit) {
  is.list(fit) && !is.object(fit) && identical(fit[["method"]], "coxph") && !is.null(fit$terms)
}

# coxph ties the times that differ only by rounding.
fixed_times <- function(fit, frame) {
  y <- stats::model.response(frame)
  if (isFALSE(fit$timefix)) y else survival::aeqSurv(y)
}

abort_ties <- function(fit, label) {
  if (inherits(fit, "clogit")) {
    abort_fit(
      label, "has sets with several cases, where only method = \"efron\" has equations here. ",
      "Refit it with that."
    )
  }
  rule <- if (fit$method == "breslow") "breslow" else "exact"
  abort_fit(
    label, "has tied events and ties = \"", rule, "\". Refit it with Efron's rule, the default."
  )
}

# coxph then counts one more than its limit. A limit that is no longer known is left to the guard.
ran_out_of_iterations <- function(fit) {
  call <- fit$call
  limit <- tryCatch(error = function(error) NULL, {
    env <- environment(fit$terms)
    eval(call$control, env)$iter.max %||% eval(call$iter.max, env) %||% 20
  })
  isTRUE(limit > 0 && fit$iter[1L] == limit + 1)
}
