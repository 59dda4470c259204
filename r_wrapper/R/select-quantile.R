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
                           n_jobs = NULL, progress = NULL, ...,
                           exposure = NULL, curves = NULL, knots = 3,
                           weights = NULL, weights_type = NULL) {
  run_selection("quantile", environment(), parent.frame())
}
