# Methods for other packages' generics. R registers each when that package is loaded.

#' @exportS3Method emmeans::recover_data
recover_data.elcic_selection <- function(object, data = NULL, ...) { # nolint: object_name_linter.
  object <- current(object)
  terms <- stats::delete.response(stats::terms(object))
  data <- data %||% source_of(object, "marginal means without `data`")$data
  # emmeans reads a transformation such as log(y) from the call's formula. Surv() is none.
  formula <- stats::formula(object, globalenv())
  is_mean <- !has_cutpoints(object) && !grepl("Surv(", spell(formula[[2L]]), fixed = TRUE)
  emmeans::recover_data(
    call("elcic", if (is_mean) formula else formula[-2L]), terms, NULL,
    data = data, params = setdiff(all.vars(terms), names(data))
  )
}

#' @exportS3Method emmeans::emm_basis
emm_basis.elcic_selection <- function(object, trms, xlev, grid, ..., # nolint: object_name_linter.
                                      vcov. = NULL, # nolint: object_name_linter.
                                      mode = "latent") {
  object <- current(object)
  best <- object$best
  if (!mode %in% c("latent", "linear.predictor")[c(TRUE, !has_cutpoints(object))]) {
    abort_input("emmeans has no `mode` here. For an ordinal model's probabilities, use predict().")
  }
  # emmeans adds a formula's offset itself. Without the argument's, its means are rates.
  predictor <- object$predictor
  predictor["offset"] <- list(NULL)
  x <- design_rows(predictor, names(best$coefficients), grid)$x
  # As for polr(), a latent mean is measured from the middle of the cut points.
  n_cutpoints <- length(best$coefficients) - ncol(x)
  x <- cbind(x, matrix(-1 / n_cutpoints, nrow(x), n_cutpoints))
  list(
    X = x, bhat = unname(best$coefficients), nbasis = matrix(NA),
    V = if (is.function(vcov.)) vcov.(object) else vcov. %||% best$vcov,
    dffun = function(k, dfargs) dfargs$df, dfargs = list(df = best$df),
    misc = if (has_cutpoints(object)) list() else link_labels(object)
  )
}

has_cutpoints <- function(object) {
  length(object$family$levels) > 0L
}

link_labels <- function(object) {
  family <- object$family
  link <- link_of(family)
  name <- if (family$name == "negative_binomial") "other" else family$name
  misc <- emmeans::.std.link.labels(list(family = name, link = link$name), list())
  misc$tran <- if (family$link == "power") link else misc$tran
  misc$inv.lbl <- if (object$gives$prediction == "mean") misc$inv.lbl else object$gives$prediction
  misc
}

#' @exportS3Method multcomp::modelparm
modelparm.elcic_selection <- function(model, coef. = stats::coef, # nolint: object_name_linter.
                                      vcov. = stats::vcov, # nolint: object_name_linter.
                                      df = NULL, ...) {
  own <- stats::df.residual(model)
  # As for polr(), hypotheses are about the slopes, which precede any cut points.
  slopes <- seq_len(length(stats::coef(model)) - max(length(model$family$levels) - 1L, 0L))
  beta <- (if (is.function(coef.)) coef.(model) else coef.)[slopes]
  covariance <- (if (is.function(vcov.)) vcov.(model, ...) else vcov.)[slopes, slopes, drop = FALSE]
  NextMethod(
    coef. = function(...) beta, vcov. = function(...) covariance,
    df = df %||% if (is.finite(own)) own else 0
  )
}
