#' Select an ordinal model by ELCIC
#'
#' The model is \eqn{P(Y \le j) = F(\zeta_j - x'\beta)}{P(Y <= j) = F(zeta_j - x'beta)}, as in
#' `MASS::polr()`. A row's equations are its score, cut points included.
#'
#' @inheritParams elcic_cox
#' @param formula The full model. Its outcome is an ordered factor, numbers, or numbered labels.
#' @param link `"logit"` (proportional odds), `"probit"` or `"cloglog"`.
#' @param id What identifies a subject or cluster. Without it, each row is a unit.
#' @return An [elcic_selection]. The coefficients end with the cut points, and predictions of type
#'   `"response"` have a column for each level.
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON")) && requireNamespace("geepack")
#' elcic_ordinal(ordered(y) ~ trt * day, geepack::koch, id = id)
#' @export
elcic_ordinal <- function(formula, data, link = "logit", id = NULL, candidates = "all", keep = NULL,
                          subset = NULL, contrasts = NULL, criterion = NULL, model = TRUE,
                          n_jobs = NULL, progress = NULL, ...,
                          exposure = NULL, curves = NULL, knots = 3, screen = "auto",
                          weights = NULL, weights_type = NULL) {
  run_selection("ordinal", environment(), parent.frame())
}
