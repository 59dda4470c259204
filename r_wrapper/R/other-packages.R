# Methods for other packages' generics. R registers each when that package is loaded.

#' @exportS3Method emmeans::recover_data
recover_data.elcic_selection <- function(object, data = NULL, ...) { # nolint: object_name_linter.
  object <- current(object)
  terms <- stats::delete.response(stats::terms(object))
  data <- data %||% source_of(object, "marginal means without `data`")$data
  emmeans::recover_data(
    quote(elcic()), terms, NULL,
    data = data, params = setdiff(all.vars(terms), names(data))
  )
}

#' @exportS3Method emmeans::emm_basis
emm_basis.elcic_selection <- function(object, trms, xlev, grid, ..., # nolint: object_name_linter.
                                      vcov. = NULL) { # nolint: object_name_linter.
  object <- current(object)
  best <- object$best
  # emmeans adds a formula's offset itself. Without the argument's, its means are rates.
  predictor <- object$predictor
  predictor["offset"] <- list(NULL)
  x <- design_rows(predictor, names(best$coefficients), grid)$x
  slopes <- seq_len(ncol(x))
  misc <- list()
  if (!length(object$family$levels)) {
    link <- link_of(object$family)
    misc <- emmeans::.std.link.labels(list(family = object$family$name, link = link$name), misc)
    misc$tran <- if (object$family$link == "power") link else misc$tran
    misc$inv.lbl <- if (object$method == "cox") "hazard" else misc$inv.lbl
  }
  vcov <- if (is.function(vcov.)) vcov.(object) else vcov. %||% best$vcov
  list(
    X = x, bhat = unname(best$coefficients[slopes]), nbasis = matrix(NA),
    V = vcov[slopes, slopes, drop = FALSE], dffun = function(k, dfargs) dfargs$df,
    dfargs = list(df = best$df), misc = misc
  )
}

#' @exportS3Method multcomp::modelparm
modelparm.elcic_selection <- function(model, coef. = stats::coef, # nolint: object_name_linter.
                                      vcov. = stats::vcov, # nolint: object_name_linter.
                                      df = NULL, ...) {
  own <- stats::df.residual(model)
  NextMethod(coef. = coef., vcov. = vcov., df = df %||% if (is.finite(own)) own else 0)
}
