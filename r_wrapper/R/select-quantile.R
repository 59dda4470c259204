#' Select a quantile regression by ELCIC
#'
#' Ranks linear models \eqn{\eta = x'\beta}{eta = x'beta} of the outcome's `tau` quantile. A row's
#' equations are
#' \deqn{g_i = x_i (\tau - 1(y_i < \eta_i)),}{g_i = x_i (tau - 1(y_i < eta_i)),}
#' and the criterion is that of [elcic_glm()]. Each candidate is solved exactly. Standard errors are
#' Powell's kernel sandwich.
#'
#' @inheritParams elcic_ordinal
#' @param formula The full model, as in [glm()].
#' @param tau The quantile, between 0 and 1.
#' @return An [elcic_selection].
#' @section Common mistakes:
#' The standard errors assume a continuous outcome. For one with few distinct values, such as a
#' small count, use [elcic_ordinal()].
#' @family selections
#' @seealso [elcic_selection] for the result, and [elcic_report()] to write it up. [elcic_refit()]
#'   gives the winner as an `rq` fit.
#' @references
#' Koenker and Bassett (1978). Regression quantiles. *Econometrica* 46, 33-50.
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON"))
#' elcic_quantile(Ozone ~ Solar.R + Wind + Temp + Day, airquality, tau = 0.75)
#' @export
elcic_quantile <- function(formula, data, tau = 0.5, id = NULL, candidates = "auto", keep = NULL,
                           subset = NULL, contrasts = NULL, criterion = NULL, model = TRUE,
                           n_jobs = NULL, progress = NULL, ...,
                           exposure = NULL, curves = NULL, knots = 3,
                           weights = NULL, weights_type = NULL) {
  run_selection("quantile", environment(), parent.frame())
}
