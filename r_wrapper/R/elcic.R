#' ELCIC for your own estimating equations
#'
#' Scores one candidate from a matrix of estimating equations, with the \eqn{n} rows \eqn{g_i}:
#' \deqn{2 \sum_i \log(1 + \lambda' g_i) + k \log n,}{2 sum_i log(1 + lambda' g_i) + k log(n),}
#' where \eqn{\lambda}{lambda} maximises the sum. The value does not change if you rescale an
#' equation or add a redundant one.
#'
#' @param g A matrix with a row for each independent unit and a column for each of the full model's
#'   equations, evaluated at one candidate's estimate.
#' @param n_params The candidate's number of parameters, \eqn{k}.
#' @return One number; smaller is better. It is `Inf` where zero is outside the convex hull of the
#'   rows, or on its boundary.
#' @section Common mistakes:
#' Do not give each candidate's own equations. Its estimate solves those, so the sum is zero and the
#' smallest model wins. Give the full model's equations for every candidate.
#' @seealso [elcic_equations()] fits and ranks the candidates for you.
#' @references
#' Chen, Wang, Wu and Li. A robust consistent information criterion for model selection based on
#' empirical likelihood. *Statistica Sinica*. \doi{10.5705/ss.202020.0254}
#'
#' Qin and Lawless (1994). Empirical likelihood and general estimating equations. *Annals of
#' Statistics* 22, 300-325.
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON"))
#' full <- model.matrix(~ speed + I(speed^2), cars)
#' elcic(full * residuals(lm(dist ~ speed, cars)), n_params = 2)
#' @export
elcic <- function(g, n_params) {
  g <- evaluating("`g`", as.matrix(g))
  if (!is.numeric(g)) {
    abort_input("`g` must be a numeric matrix.")
  }
  new_job()("elcic", list(g = g, n_params = n_params))$value
}
