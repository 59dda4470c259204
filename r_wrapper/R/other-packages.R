# Methods for other packages' generics. R registers each when that package is loaded.

#' @exportS3Method multcomp::modelparm
modelparm.elcic_selection <- function(model, coef. = stats::coef, # nolint: object_name_linter.
                                      vcov. = stats::vcov, # nolint: object_name_linter.
                                      df = NULL, ...) {
  refuse_separated(model, "multcomp")
  own <- test_df(model)
  # As for polr(), hypotheses are about the slopes, which precede any cut points.
  slopes <- slope_positions(model)
  beta <- (if (is.function(coef.)) coef.(model) else coef.)[slopes]
  covariance <- (if (is.function(vcov.)) vcov.(model, ...) else vcov.)[slopes, slopes, drop = FALSE]
  NextMethod(
    coef. = function(...) beta, vcov. = function(...) covariance,
    df = df %||% if (is.finite(own)) max(floor(own), 1) else 0
  )
}

# As for glm(), the residual degrees of freedom do not make these t tests.
#' @exportS3Method lmtest::coeftest
coeftest.elcic_selection <- function(x, vcov. = NULL, # nolint: object_name_linter.
                                     df = NULL, ...) {
  lmtest::coeftest.default(x, vcov., df %||% test_df(x), ...)
}

#' @exportS3Method lmtest::coefci
coefci.elcic_selection <- function(x, parm = NULL, level = 0.95, # nolint: object_name_linter.
                                   vcov. = NULL, df = NULL, ...) { # nolint: object_name_linter.
  lmtest::coefci.default(x, parm, level, vcov., df %||% test_df(x), ...)
}

#' @exportS3Method car::Anova
Anova.elcic_selection <- function(mod, ..., vcov. = stats::vcov) { # nolint: object_name_linter.
  refuse_separated(mod, "Unlike anova(), car::Anova()")
  mod <- without_cutpoints(mod, if (is.function(vcov.)) vcov.(mod) else vcov.)
  car_default("Anova")(mod, ...)
}

# car would count the cut points as covariates.
without_cutpoints <- function(fit, covariance = stats::vcov(fit)) {
  force(covariance)
  fit <- current(fit)
  slopes <- slope_positions(fit)
  fit$best$coefficients <- fit$best$coefficients[slopes]
  fit$best$vcov <- covariance[slopes, slopes, drop = FALSE]
  fit
}

slope_positions <- function(fit) {
  seq_len(length(stats::coef(fit)) - max(length(fit$family$levels) - 1L, 0L))
}

car_default <- function(generic) {
  utils::getS3method(generic, "default", envir = asNamespace("car"))
}

#' @exportS3Method car::linearHypothesis
linearHypothesis.elcic_selection <- function(model, ...) { # nolint: object_name, object_length.
  refuse_separated(model, "Unlike emmeans, car::linearHypothesis()")
  NextMethod()
}

# car would warn that the intercept is absent.
#' @exportS3Method car::vif
vif.elcic_selection <- function(mod, ...) { # nolint: object_name_linter.
  mod <- current(mod, ...)
  refuse_separated(mod, "vif()")
  withCallingHandlers(car_default("vif")(without_cutpoints(mod)),
    warning = function(warning) {
      is_expected <- mod$gives$absorbs_intercept && grepl("No intercept", conditionMessage(warning))
      if (is_expected) invokeRestart("muffleWarning")
    }
  )
}

# mice pools each coefficient over the fits that have it, so it cannot see that winners differ. It
# shows tidy() one fit at a time, and pool() is no generic, so only the call stack has the others.
# Nothing else in the package looks at its callers' variables, and only this warning depends on it.
warn_of_different_winners <- function(fit) {
  in_mice <- Filter(function(frame) environmentName(topenv(frame)) == "mice", sys.frames())
  lists <- lapply(in_mice, function(frame) get0("object", frame, inherits = FALSE))
  fits <- Find(function(own) inherits(own, "mira"), lists)$analyses
  winners <- unique(lapply(fits, function(own) if (is.list(own)) own[["best"]]$terms))
  if (length(winners) > 1L && identical(fits[[1L]]$best$vcov, fit$best$vcov)) {
    warn(
      "The imputations have ", length(winners), " different winners, and mice pools each term ",
      "over only those that chose it, which overstates it. Give the imputations as `data` instead."
    )
  }
}

# These would take a selection for a linear model, or fail without saying why.
needs_native_fit <- function(what) {
  abort_input(what, " needs a native fit. Give it elcic_refit() of this selection.")
}

#' @exportS3Method effects::Effect
Effect.elcic_selection <- function(focal.predictors, mod, ...) { # nolint: object_name_linter.
  needs_native_fit("The effects package")
}

#' @exportS3Method survival::survfit
survfit.elcic_selection <- function(formula, ...) { # nolint: object_name_linter.
  needs_native_fit("survfit()")
}

#' @exportS3Method survival::concordance
concordance.elcic_selection <- function(object, ...) { # nolint: object_name_linter.
  needs_native_fit("concordance()")
}
