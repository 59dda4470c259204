#' Simulate data from the designs of the ELCIC paper
#'
#' Calls the generators of the Python module `pyelcic.simulate`, so one seed gives the same data in
#' both languages.
#'
#' @param design `"glm"` (independent, possibly over-dispersed outcomes), `"panel"` (correlated
#'   Gaussian, binary or count outcomes), `"dropout"`, `"aipw"` or `"wide"`.
#' @param n The number of independent units.
#' @param ... The design's own parameters, by name:
#'   * `"glm"`: `beta` (the intercept first), `family`, `size` (of a negative binomial), `sd`,
#'     `x_correlation`.
#'   * `"wide"`: the same, and `p` covariates, of which those past `beta` have no effect.
#'   * `"panel"`: `n_visits`, `beta`, `family`, `corstr`, `rho`, `sd`, `x_correlation`, and
#'     `covariates`, which is `"trial"` or `"normal"`.
#'   * `"dropout"`: those of `"panel"`, and `staying`.
#'   * `"aipw"`: `beta`, `observing`, `family`.
#' @param seed A whole number. By default it is drawn from R's generator, so [set.seed()] applies.
#' @return A data frame.
#' @seealso [elcic_glm()], [elcic_gee()], [elcic_wgee()], [elcic_aipw()] and [elcic_penalized()]
#'   analyse the five designs, in that order.
#' @references
#' Chen, Wang, Wu and Li. A robust consistent information criterion for model selection based on
#' empirical likelihood. *Statistica Sinica*. \doi{10.5705/ss.202020.0254}
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON"))
#' head(elcic_simulate("panel", n = 100, n_visits = 5, rho = 0.3, seed = 1))
#' @export
elcic_simulate <- function(design, n, ..., seed = sample.int(.Machine$integer.max, 1L)) {
  arguments <- list(n = n, ..., seed = seed)
  if (!all(nzchar(names(arguments)))) {
    abort_input("The design's parameters must be named.")
  }
  data <- new_job()("simulate", list(design = design, arguments = arguments))$value
  data$values[is.nan(data$values)] <- NA
  stats::setNames(as.data.frame(data$values), unlist(data$names))
}
