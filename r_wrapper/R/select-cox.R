#' Select a Cox model by ELCIC
#'
#' A row's equations are its score residuals (Lin and Wei 1989), with Efron's rule for ties. They
#' are summed within clusters, so correlated times need no frailty.
#'
#' @inheritParams elcic_glm
#' @param formula The full model, as in `survival::coxph()`. The outcome is `Surv(time, event)` or
#'   `Surv(start, stop, event)`; `strata()`, `cluster()` and `offset()` hold for every candidate.
#'   The event may also be labels such as Yes and No. For one of several causes, write
#'   `Surv(time, status == 2)`.
#' @param id What identifies a subject or cluster, in place of `cluster()`. Without either, each row
#'   is a unit, unless there are many small strata, such as matched sets: those are then the units.
#' @param screen For more columns than a search can take. `"auto"` screens where the call would
#'   otherwise be refused, and there are under five units or events for each column, or over 300
#'   columns. `TRUE` always screens, a number is the most columns to keep, and `FALSE` never
#'   screens.
#' @return An [elcic_selection]. Predictions of type `"response"` are hazard ratios against
#'   covariates of zero.
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON")) && requireNamespace("survival")
#' selection <- elcic_cox(Surv(time, status) ~ age + sex + ph.ecog + wt.loss, survival::lung)
#' tidy(selection, exponentiate = TRUE, conf.int = TRUE)
#' @export
elcic_cox <- function(formula, data, id = NULL, candidates = "all", keep = NULL, subset = NULL,
                      contrasts = NULL, criterion = NULL, model = TRUE, n_jobs = NULL,
                      progress = NULL, ...,
                      exposure = NULL, curves = NULL, knots = 3, screen = "auto",
                      weights = NULL, weights_type = NULL) {
  run_selection("cox", environment(), parent.frame(), survival_specials)
}
