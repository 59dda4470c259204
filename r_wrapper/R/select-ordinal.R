#' Select an ordinal model by ELCIC
#'
#' Ranks cumulative-link models for an ordered outcome, such as proportional odds. The model is
#' written as in `MASS::polr()`, with a cut point above each level \eqn{j} but the last:
#' \deqn{P(Y \le j) = F(\zeta_j - x'\beta).}{P(Y <= j) = F(zeta_j - x'beta).}
#' \eqn{F} is the inverse of the `link`. A positive coefficient moves the outcome towards the higher
#' levels. A row's equations are its score, cut points included, and the criterion is that of
#' [elcic_glm()].
#'
#' @inheritParams elcic_cox
#' @param formula The full model. Its outcome is an ordered factor, numbers, or numbered labels.
#' @param link `"logit"` (proportional odds), `"probit"` or `"cloglog"`.
#' @param id What identifies a subject or cluster. Without it, each row is a unit.
#' @return An [elcic_selection]. The coefficients end with the cut points, and predictions of type
#'   `"response"` have a column for each level.
#' @section Common mistakes:
#' * Giving a table of counts, such as `MASS::housing`, as `weights = Freq` alone. Unlike in
#'   `polr()`, they are then sampling weights. Add `weights_type = "frequency"`.
#' * Calling `ordered()` on labels without `levels`, which puts them in alphabetical order. Check
#'   the order in the result's `notes`.
#' @family selections
#' @seealso [elcic_selection] for the result, and [elcic_report()] to write it up. [elcic_refit()]
#'   gives the winner as a `polr` fit.
#' @references
#' McCullagh (1980). Regression models for ordinal data. *Journal of the Royal Statistical Society
#' B* 42, 109-142.
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON")) && requireNamespace("geepack")
#' elcic_ordinal(ordered(y) ~ trt * day, geepack::koch, id = id)
#' @export
elcic_ordinal <- function(formula, data, link = "logit", id = NULL, candidates = "auto",
                          keep = NULL, subset = NULL, contrasts = NULL, criterion = NULL,
                          model = TRUE, n_jobs = NULL, progress = NULL, ...,
                          exposure = NULL, curves = NULL, knots = 3, screen = "auto",
                          weights = NULL, weights_type = NULL) {
  run_selection("ordinal", environment(), parent.frame())
}
