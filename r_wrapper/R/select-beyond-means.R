#' Select a Cox model by ELCIC
#'
#' A row's equations are its score residuals (Lin and Wei 1989), with Efron's rule for ties. They
#' are summed within clusters, so correlated times need no frailty.
#'
#' @inheritParams elcic_glm
#' @param formula The full model, as in `survival::coxph()`. The outcome is `Surv(time, event)` or
#'   `Surv(start, stop, event)`; `strata()`, `cluster()` and `offset()` hold for every candidate.
#' @param id What identifies a subject or cluster, in place of `cluster()`. Without either, each row
#'   is a unit.
#' @return An [elcic_selection]. Predictions of type `"response"` are hazard ratios against
#'   covariates of zero.
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON")) && requireNamespace("survival")
#' selection <- elcic_cox(Surv(time, status) ~ age + sex + ph.ecog + wt.loss, survival::lung)
#' tidy(selection, exponentiate = TRUE, conf.int = TRUE)
#' @export
elcic_cox <- function(formula, data, id = NULL, candidates = "all", keep = NULL, subset = NULL,
                      contrasts = NULL, criterion = NULL, model = TRUE, n_jobs = NULL,
                      progress = NULL) {
  run_selection("cox", environment(), parent.frame(), survival_specials)
}

#' Select an ordinal model by ELCIC
#'
#' The model is \eqn{P(Y \le j) = F(\zeta_j - x'\beta)}{P(Y <= j) = F(zeta_j - x'beta)}, as in
#' `MASS::polr()`. A row's equations are its score, cut points included.
#'
#' @inheritParams elcic_glm
#' @param formula The full model. Its outcome is an ordered factor, or numbers.
#' @param link `"logit"` (proportional odds), `"probit"` or `"cloglog"`.
#' @param id What identifies a subject or cluster. Without it, each row is a unit.
#' @return An [elcic_selection]. The coefficients end with the cut points, and predictions of type
#'   `"response"` have a column for each level.
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON")) && requireNamespace("geepack")
#' elcic_ordinal(ordered(y) ~ trt * day, geepack::koch, id = id)
#' @export
elcic_ordinal <- function(formula, data, link = "logit", id = NULL, candidates = "all", keep = NULL,
                          subset = NULL, contrasts = NULL, criterion = NULL, model = TRUE,
                          n_jobs = NULL, progress = NULL) {
  run_selection("ordinal", environment(), parent.frame())
}

#' Select a quantile regression by ELCIC
#'
#' A row's equations are \eqn{x (\tau - 1(y < \eta))}{x (tau - 1(y < eta))}. Each candidate is
#' solved exactly. Standard errors are Powell's kernel sandwich.
#'
#' @inheritParams elcic_ordinal
#' @param formula The full model, as in [glm()].
#' @param tau The quantile, between 0 and 1.
#' @return An [elcic_selection].
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON"))
#' elcic_quantile(Ozone ~ Solar.R + Wind + Temp + Day, airquality, tau = 0.75)
#' @export
elcic_quantile <- function(formula, data, tau = 0.5, id = NULL, candidates = "all", keep = NULL,
                           subset = NULL, contrasts = NULL, criterion = NULL, model = TRUE,
                           n_jobs = NULL, progress = NULL) {
  run_selection("quantile", environment(), parent.frame())
}

#' Select a model for your own estimating equations
#'
#' Both functions get the matrix `X`, the vector `y`, and `data` on the same rows in the same order.
#' A candidate for which one of them fails, or returns values that are not finite, gets the status
#' `failed` and a `message` in the table. They run in this R process, one call at a time.
#'
#' @inheritParams elcic_quantile
#' @param fit `function(X, y, data)`: one coefficient for each of a candidate's columns `X`.
#' @param equations `function(X, y, eta, data)`: rows by equations, for the full model's `X` and the
#'   candidate's linear predictor `eta`. There may be more equations than columns.
#' @return An [elcic_selection]. Standard errors come from 200 resamples of the units.
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON"))
#' elcic_equations(dist ~ speed + I(speed^2), cars,
#'   fit = function(X, y, data) qr.solve(X, y),
#'   equations = function(X, y, eta, data) X * (y - eta)
#' )
#' @export
elcic_equations <- function(formula, data, fit, equations, id = NULL, candidates = "all",
                            keep = NULL, subset = NULL, contrasts = NULL, criterion = NULL,
                            model = TRUE, progress = NULL) {
  run_selection("equations", environment(), parent.frame())
}

# What Python calls for the user's functions. Its environment holds these arguments alone.
user_callback <- function(functions, data) {
  force(data)
  for (name in names(Filter(Negate(is.function), functions))) {
    abort_input("`", name, "` must be a function.")
  }
  function(request) {
    request <- unpack(if (is.list(request)) request else reticulate::py_to_r(request))
    x <- structure(request$x, dimnames = list(NULL, unlist(request$names)))
    own <- data[request$rows, , drop = FALSE]
    pack(tryCatch(
      {
        value <- if (request$name == "fit") {
          functions$fit(x, request$y, own)
        } else {
          functions$equations(x, request$y, request$eta, own)
        }
        value <- if (is.data.frame(value)) as.matrix(value) else value
        list(value = if (is.numeric(value)) value else class(value)[1L])
      },
      error = function(error) list(error = conditionMessage(error))
    ))
  }
}
