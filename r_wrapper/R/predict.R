# Predictions and residuals.

#' @rdname elcic_selection
#' @param newdata A data frame with the chosen model's columns; by default the rows analysed.
#' @param se.fit,se_fit Whether to add standard errors.
#' @export
predict.elcic_selection <- function(object, newdata = NULL, type = c("link", "response"), ...,
                                    se.fit = FALSE) { # nolint: object_name_linter.
  object <- current(object, ...)
  type <- evaluating("`type`", match.arg(type, c("link", "response")))
  part <- finite_part(object)
  if (is.null(newdata)) {
    eta <- object$best$linear_predictors
    fit <- if (type == "link") eta else fitted_response(object)
  } else {
    rows <- design_rows(object$predictor, names(object$best$coefficients), newdata)
    eta <- predict_rows(part, rows, object$family, "link")
    fit <- if (type == "link") eta else predict_rows(part, rows, object$family, type)
  }
  if (!se.fit) {
    return(fit)
  }
  if (is.matrix(fit)) {
    abort_input("An ordinal model has standard errors only for `type = \"link\"`.")
  }
  if (is.null(newdata)) {
    refuse_pooled(object, "set of covariates for a row", "Give the rows as `newdata`.")
  }
  x <- if (is.null(newdata)) stats::model.matrix(object) else rows$x
  error <- errors_of(part, x)
  mu_eta <- if (object$family$link == "log") exp else link_of(object$family)$mu.eta
  slope <- if (type == "link") 1 else abs(mu_eta(eta))
  list(fit = fit, se.fit = stats::setNames(error * slope, names(eta)), df = contrast_df(object, x))
}

fitted_response <- function(fit) {
  best <- fit$best
  eta <- best$linear_predictors
  if (!is.null(limit <- best[["limit"]]$fitted)) {
    labels <- list(names(eta), fit$family$levels)
    return(if (is.matrix(limit)) structure(limit, dimnames = labels) else replace(eta, TRUE, limit))
  }
  cutpoints <- utils::tail(best$coefficients, max(length(fit$family$levels) - 1L, 0L))
  if (is_pooled(fit)) mean_response(fit) else response_of(fit$family, eta, cutpoints)
}

link_of <- function(family) {
  if (family$link != "power") {
    return(stats::make.link(if (family$link == "inverse_squared") "1/mu^2" else family$link))
  }
  root <- 1 / family$exponent
  list(
    linkfun = function(mu) mu^family$exponent, linkinv = function(eta) eta^root,
    mu.eta = function(eta) root * eta^(root - 1), name = paste0("mu^", family$exponent)
  )
}

# R's own inverse link has a floor, which would tie all the hazards of a far origin.
exact_exp <- function(eta) {
  value <- exp(eta)
  if (any(is.finite(eta) & (value == 0 | value == Inf))) {
    warn("exp() of the linear predictor is 0 or Inf in some rows. Use `type = \"link\"`.")
  }
  value
}

# For an ordinal model, each level's probability. `drifts` are what a limit adds to the cut points.
response_of <- function(family, eta, cutpoints = NULL, drifts = 0) {
  inverse <- function(eta) {
    value <- if (family$link == "log") exact_exp(eta) else link_of(family)$linkinv(eta)
    replace(value, is.infinite(eta), round(value[is.infinite(eta)])) # R's links stop short of 0
  }
  if (!length(family$levels)) {
    return(inverse(eta))
  }
  cumulative <- matrix(inverse(as.vector(outer(-eta, cutpoints, `+`)) + drifts), length(eta))
  structure(cbind(cumulative, 1) - cbind(0, cumulative), dimnames = list(names(eta), family$levels))
}

#' @rdname elcic_selection
#' @export
fitted.elcic_selection <- function(object, ...) {
  stats::predict(object, type = "response", ...)
}

#' @rdname elcic_selection
#' @export
residuals.elcic_selection <- function(object, type = NULL, ...) {
  object <- current(object, ...)
  residuals <- object$best$residuals %||% abort_without(object, "residuals")
  residuals[[evaluating("`type`", match.arg(type, names(residuals)))]]
}

#' @importFrom generics augment
#' @export
generics::augment

#' @rdname elcic_selection
#' @param data The data that were analysed; by default the model frame.
#' @param type.predict,type.residuals The `type` of `predict()` and of `residuals()`.
#' @export
augment.elcic_selection <- function(x, data = NULL, newdata = NULL,
                                    type.predict = "link", # nolint: object_name_linter.
                                    type.residuals = NULL, # nolint: object_name_linter.
                                    se_fit = FALSE, ...) {
  x <- current(x, ...)
  predicted <- stats::predict(x, newdata, type.predict, se.fit = se_fit)
  added <- if (se_fit) predicted[c("fit", "se.fit")] else list(predicted)
  names(added) <- c(".fitted", ".se.fit")[seq_along(added)]
  if (is.null(newdata)) {
    if (is.null(data)) {
      refuse_pooled(x, "data frame", "Give the incomplete one as `data`.")
    }
    added$.resid <- stats::residuals(x, type.residuals)
    data <- as_data(data %||% stats::model.frame(x))
    newdata <- analysed_rows(data, names(added$.resid), observed_values(x))
  }
  attr(newdata, "terms") <- NULL
  for (name in names(added)) {
    newdata[[name]] <- if (is.matrix(added[[name]])) added[[name]] else unname(added[[name]])
  }
  newdata
}

# A tibble's row names are its positions, so after sorting only the values can tell.
analysed_rows <- function(data, names, analysed) {
  rows <- match(names, rownames(data))
  agrees <- function(name) {
    own <- as.vector(analysed[[name]])
    !is.atomic(own) || all(as.vector(take_rows(data[[name]], rows)) == own, na.rm = TRUE)
  }
  if (anyNA(rows) || !all(vapply(intersect(names(analysed), names(data)), agrees, NA))) {
    abort_input(
      "`data` lacks rows that were analysed, or has them in another order. Give the frame that ",
      "the selection had, or use `newdata`."
    )
  }
  data[rows, , drop = FALSE]
}
