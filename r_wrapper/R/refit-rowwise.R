# A survival, ordinal or quantile model as a coxph, polr or rq fit.

native_coxph <- function(fit, spec, scope) {
  list2env(list(Surv = survival::Surv, strata = survival::strata), parent.env(scope))
  formula <- native_formula(fit, surv_as_written(fit, spec, scope), scope, strata_as_written(
    fit, spec, scope
  ))
  cluster <- role_as_written("groups", "cluster", fit, spec, scope, same_groups)
  if (is.null(cluster) && !is.null(spec$columns$entry)) { # coxph() then asks for the units
    cluster <- written_as(NULL, seq_along(spec$columns$y), "row", scope)
  }
  arguments <- list(
    weights = weights_as_written(fit, spec, scope), cluster = cluster,
    robust = if (is.null(cluster)) TRUE, model = TRUE
  )
  if (!length(fit$best$coefficients)) {
    arguments[c("cluster", "robust")] <- NULL
  }
  # coxph() ties times that are close for their size, which makes ties of a far origin.
  times <- c(spec$columns$y, spec$columns$entry)
  if (mean(abs(times)) > 1e3 * diff(range(times)) && any(times != times[1L])) {
    arguments$timefix <- FALSE
  }
  native <- fit_natively(fit, spec, formula, arguments)
  warn_of_recoded_curves(native$model)
  list(fit = native, eta = native$linear.predictors)
}

# survfit.coxph() codes `newdata` by the session's contrasts, whatever the fit's were.
warn_of_recoded_curves <- function(frame) {
  is_recoded <- function(column) {
    coding <- function(own) as.vector(stats::contrasts(own))
    is.factor(column) && !is.null(attr(column, "contrasts")) &&
      !identical(coding(column), coding(structure(column, contrasts = NULL)))
  }
  for (name in names(Filter(is_recoded, frame))) {
    warn(
      "survfit() can ignore the contrasts of '", name, "' in `newdata`, and then gives wrong ",
      "curves. For curves, select with the default contrasts: the model is the same."
    )
  }
}

surv_as_written <- function(fit, spec, scope) {
  written <- stats::formula(fit)[[2L]]
  ours <- cbind(spec$columns$entry, spec$columns$y, spec$columns$event)
  if (is.name(written)) {
    return(written_as(written, do.call(survival::Surv, unname(asplit(ours, 2L))), "y", scope))
  }
  codes <- surv_arguments(written)
  as_time <- function(code, values, name) {
    is_date <- inherits(try_eval(code, NULL, scope), "Date")
    written_as(if (is_date) call("as.numeric", code) else code, values, name, scope)
  }
  as.call(c(
    quote(Surv), if (ncol(ours) == 3L) as_time(codes$entry, spec$columns$entry, "start"),
    as_time(codes$stop, spec$columns$y, "time"),
    event_as_written(codes$event, spec$columns$event, scope)
  ))
}

event_as_written <- function(code, event, scope) {
  found <- try_eval(code, NULL, scope)
  if (is.character(found) || is.factor(found)) {
    code <- call("==", code, as.character(found[event == 1][1L]))
  }
  written_as(code, event, "event", scope, function(found, ours) {
    all(found == ours) || all(found == ours + 1)
  })
}

strata_as_written <- function(fit, spec, scope) {
  ours <- spec$columns$strata
  if (is.null(ours)) {
    return(NULL)
  }
  written <- Filter(
    function(code) special_name(code) == "strata", special_terms(stats::formula(fit)[[3L]])
  )
  written <- lapply(written, function(code) as.call(c(quote(strata), as.list(code)[-1L])))
  together <- as.call(c(quote(strata), written))
  found <- written_as(together, ours + 1, "stratum", scope, same_groups)
  if (identical(found, together)) written else list(call("strata", found))
}

native_polr <- function(fit, spec, scope) {
  levels <- fit$family$levels
  grades <- ordered(levels[spec$columns$y + 1], levels)
  outcome <- outcome_as_written(fit, scope)
  if (is.name(outcome)) {
    scope[[as.character(outcome)]] <- grades
  } else {
    outcome <- written_as(outcome, grades, spell(outcome), scope, function(found, ours) {
      is.factor(found) && identical(levels(found), levels)
    })
  }
  arguments <- list(
    weights = weights_as_written(fit, spec, scope),
    contrasts = computed_contrasts(fit, scope), Hess = TRUE,
    method = if (fit$family$link != "logit") fit$family$link,
    control = quote(list(reltol = 1e-14, maxit = 1000))
  )
  formula <- native_formula(fit, outcome, scope)
  # polr() takes its starting values from a binomial glm, which expects counts.
  native <- without_warning("non-integer", fit_natively(fit, spec, formula, arguments))
  list(fit = native, eta = native$lp)
}

without_warning <- function(pattern, code) {
  withCallingHandlers(code, warning = function(warning) {
    if (grepl(pattern, conditionMessage(warning))) invokeRestart("muffleWarning")
  })
}

native_rq <- function(fit, spec, scope) {
  tau <- fit$gives$residual_quantile
  formula <- native_formula(fit, outcome_as_written(fit, scope), scope)
  arguments <- list(
    tau = tau, weights = weights_as_written(fit, spec, scope),
    contrasts = computed_contrasts(fit, scope)
  )
  native <- without_warning("nonunique", fit_natively(fit, spec, formula, arguments))
  weights <- spec$columns$weights %||% 1
  loss <- function(residuals) sum(weights * residuals * (tau - (residuals < 0)))
  is_as_good <- isTRUE(all.equal(loss(native$residuals), loss(stats::residuals(fit))))
  list(
    fit = native, eta = native$fitted.values,
    convention = if (is_as_good) "the quantile is not unique: both fits are equally good"
  )
}
