# Reads coxph, rq and polr fits. The Python package loads this file too.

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

refuse_weights <- function(frame, label) {
  if (any(stats::model.weights(frame) != 1)) {
    abort_fit(label, "has weights, but ELCIC counts independent units. Repeat the rows instead.")
  }
}

# These programs code factors as if there were an intercept, and then leave it out. `dropped`
# variables, such as strata, make no columns.
with_intercept <- function(fit, frame, label, data, dropped = NULL) {
  refuse_weights(frame, label)
  terms <- attr(frame, "terms")
  codes <- vapply(term_variables(terms), spell, "")
  labels <- attr(terms, "term.labels")
  kept <- labels[!labels %in% codes[dropped]]
  if (length(kept) && any(attr(terms, "factors")[dropped, kept] > 0)) {
    abort_fit(label, "has strata in an interaction, which has no equations here.")
  }
  formula <- stats::reformulate(
    c("1", kept, codes[attr(terms, "offset")]), terms[[2L]], env = environment(terms)
  )
  plain <- stats::terms(formula, keep.order = TRUE)
  used <- match(vapply(term_variables(plain), spell, ""), codes)
  attr(plain, "predvars") <- attr(terms, "predvars")[c(1L, used + 1L)]
  own <- structure(frame[used], terms = plain)
  x <- stats::model.matrix(plain, own, fit$contrasts[names(fit$contrasts) %in% names(own)])
  if (!all(names(fit$coefficients) %in% colnames(x))) {
    abort_lost_data(label)
  }
  params <- c(0, as.double(fit$coefficients)[match(colnames(x)[-1L], names(fit$coefficients))])
  fields <- list(params = params, offset = stats::model.offset(frame), evidence = list())
  list(frame = own, x = x, fields = fields, data = data %||% glm_data(fit, own, NULL))
}
