# A model of a mean as a glm or a geeglm.

native_glm <- function(fit, spec, scope) {
  formula <- native_formula(fit, mean_outcome(fit, scope, is.factor), scope)
  arguments <- c(
    list(family = family_code(fit$family, spec$shape, spec$quasi)), mean_roles(fit, spec, scope),
    list(contrasts = computed_contrasts(fit, scope))
  )
  # A link that can leave the mean's range needs starting values. These survive update().
  if (fit$family$link != family_links[[fit$family$name]] && fit$family$link != "probit") {
    arguments$mustart <- written_as(NULL, unname(stats::fitted(fit)), "start", scope)
  }
  native <- fit_natively(fit, spec, formula, arguments)
  list(fit = native, eta = native$linear.predictors)
}

native_geeglm <- function(fit, spec, scope) {
  if (NCOL(stats::model.frame(fit)[[1L]]) == 2L && !is.null(spec$columns$weights)) {
    abort_input(
      "geepack::geeglm() ignores `weights` beside a cbind() outcome. Select again with ",
      "proportions as the outcome, and the trials in the weights."
    )
  }
  formula <- native_formula(fit, mean_outcome(fit, scope, function(y) FALSE), scope)
  corstr <- fit$best$corstr
  is_numbered <- function(found) is.numeric(found) || is.factor(found)
  arguments <- c(
    list(family = family_code(fit$family)), mean_roles(fit, spec, scope),
    list(
      id = role_as_written("groups", "id", fit, spec, scope, function(found, ours) {
        is_numbered(found) && same_groups(found, ours)
      }),
      waves = if (corstr %in% c("ar1", "unstructured")) visits_as_written(fit, spec, scope),
      corstr = corstr, control = quote(geepack::geese.control(epsilon = 1e-8, maxit = 100))
    )
  )
  # geeglm() takes each run of rows for a cluster.
  subjects <- spec$columns$groups
  sorted <- order(match(subjects, subjects), spec$columns$time)
  native <- fit_natively(fit, spec, formula, arguments, sorted)
  is_weighted <- any(native$geese$weights != 1) && corstr != "independence"
  list(
    fit = native, eta = native$linear.predictors[order(sorted)],
    convention = if (is_weighted) "geepack weights its moment estimators of the correlation"
  )
}

# geeglm() goes by the levels of factor(waves), so a visit that no row has must stay a level.
visits_as_written <- function(fit, spec, scope) {
  visits <- spec$columns$time
  if (!all(seq_len(max(visits)) %in% visits)) {
    return(written_as(NULL, factor(visits, seq_len(max(visits))), "visit", scope))
  }
  role_as_written("time", "visit", fit, spec, scope, function(found, ours) {
    all(as.integer(as.factor(found)) == ours)
  })
}

# Labels become a test for the event, unless the fitter `takes` them as they are.
mean_outcome <- function(fit, scope, takes) {
  code <- outcome_as_written(fit, scope)
  y <- eval(code, scope)
  if ((is.character(y) || is.factor(y)) && !takes(y)) call("==", code, fit$event) else code
}

weights_as_written <- function(fit, spec, scope) {
  role_as_written("weights", "weights", fit, spec, scope)
}

mean_roles <- function(fit, spec, scope) {
  list(
    weights = weights_as_written(fit, spec, scope),
    offset = role_as_written("offset", "offset", fit, spec, scope)
  )
}

# Those of a factor that the formula makes, which has no variable to carry them.
computed_contrasts <- function(fit, scope) {
  contrasts <- unusual_contrasts(fit)
  contrasts <- contrasts[setdiff(names(contrasts), names(scope))]
  if (length(contrasts)) contrasts
}

family_links <- c(
  gaussian = "identity", binomial = "logit", poisson = "log", gamma = "inverse",
  inverse_gaussian = "inverse_squared", negative_binomial = "log", tweedie = "log"
)

family_code <- function(family, shape = NULL, quasi = FALSE) {
  link <- switch(family$link,
    power = call("power", family$exponent),
    inverse_squared = "1/mu^2",
    family$link
  )
  other_link <- if (family$link != family_links[[family$name]]) list(link = link)
  variances <- c(gaussian = "constant", gamma = "mu^2", inverse_gaussian = "mu^3")
  if (family$name == "negative_binomial") {
    return(as.call(c(quote(MASS::negative.binomial), list(theta = 1 / shape), other_link)))
  }
  if (family$name == "tweedie") {
    powers <- c(identity = 1, sqrt = 0.5, log = 0, inverse = -1, inverse_squared = -2)
    exponent <- family$exponent %||% powers[[family$link]]
    return(bquote(statmod::tweedie(var.power = .(shape), link.power = .(exponent))))
  }
  if (quasi && family$name %in% names(variances)) {
    return(call("quasi", link = link, variance = variances[[family$name]]))
  }
  name <- switch(family$name, gamma = "Gamma", inverse_gaussian = "inverse.gaussian", family$name)
  name <- paste0(if (quasi) "quasi", name)
  if (is.null(other_link)) as.name(name) else as.call(c(as.name(name), other_link))
}
