#' ELCIC for your own estimating equations
#'
#' Computes
#' \eqn{2 \sum_i \log(1 + \lambda' g_i) + k \log n}{2 sum_i log(1 + lambda' g_i) + k log(n)}.
#' Neither the equations' units nor redundant equations change it.
#'
#' @param g A matrix with a row for each independent unit and a column for each of the full model's
#'   equations, evaluated at one candidate's estimate.
#' @param n_params The candidate's number of parameters, \eqn{k}.
#' @return One number; smaller is better. It is `Inf` where zero is outside the convex hull of the
#'   rows, or on its boundary.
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
