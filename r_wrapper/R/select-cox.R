#' Select a Cox model by ELCIC
#'
#' A row's equations are its score residuals (Lin and Wei 1989), with Efron's rule for ties. They
#' are summed within clusters, so correlated times need no frailty.
#'
#' The hazard is \eqn{h_0(t) \exp(x'\beta)}{h_0(t) exp(x'beta)}, with a baseline \eqn{h_0} for each
#' stratum. The score residuals of row \eqn{i} are
#' \deqn{g_i = \int (x_i - m(t)) dM_i(t).}{g_i = integral of (x_i - m(t)) dM_i(t).}
#' \eqn{m(t)} is the mean of \eqn{x} over the rows at risk, weighted by their hazards. \eqn{M_i(t)}
#' is the row's observed less its expected events up to time \eqn{t}. The criterion is that of
#' [elcic_glm()].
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
#' @section Common mistakes:
#' * Giving (start, stop\] rows without `id` or `cluster()`. Each row then counts as an independent
#'   subject.
#' * Giving counts as `weights` alone. They are then sampling weights. Add
#'   `weights_type = "frequency"`.
#' @family selections
#' @seealso [elcic_refit()] gives the winner as a `coxph` fit, for survival curves and `cox.zph()`.
#'   See [elcic_selection] for the result, and [elcic_report()] to write it up.
#' @references
#' Lin and Wei (1989). The robust inference for the Cox proportional hazards model. *Journal of the
#' American Statistical Association* 84, 1074-1078.
#'
#' Therneau and Grambsch (2000). *Modeling Survival Data: Extending the Cox Model*. Springer.
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON")) && requireNamespace("survival")
#' selection <- elcic_cox(Surv(time, status) ~ age + sex + ph.ecog + wt.loss, survival::lung)
#' tidy(selection, exponentiate = TRUE, conf.int = TRUE)
#' @export
elcic_cox <- function(formula, data, id = NULL, candidates = "auto", keep = NULL, subset = NULL,
                      contrasts = NULL, criterion = NULL, model = TRUE, n_jobs = NULL,
                      progress = NULL, ...,
                      exposure = NULL, curves = NULL, knots = 3, screen = "auto",
                      weights = NULL, weights_type = NULL) {
  run_selection("cox", environment(), parent.frame(), survival_specials)
}
