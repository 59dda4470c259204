#' @section The criterion:
#' Each candidate model is fitted, and then scored on the full model's estimating equations
#' \eqn{g_i}, one vector for each of the \eqn{n} independent units:
#' \deqn{2 \sum_i \log(1 + \lambda' g_i) + k \log n.}{2 sum_i log(1 + lambda' g_i) + k log(n).}
#' \eqn{\lambda}{lambda} maximises the sum, and \eqn{k} counts the candidate's parameters. A
#' candidate that omits something real leaves the equations unbalanced, and pays in the first term.
#' The smallest value wins.
#'
#' @section An analysis, step by step:
#' 1. Let the first selection fetch Python's packages, or fetch them with [install_pyelcic()].
#' 2. Write the full model, with every term that you would consider. It must be adequate, and needs
#'    at least five independent units for each equation.
#' 3. Say what is not up for selection: `keep` for a randomised arm, and `exposure` for a treatment
#'    that was not randomised.
#' 4. Select, with the function for your data from the table below. With fewer than 20 units for
#'    each coefficient, or with rare categories, give `criterion = "elcicr"`.
#' 5. Print the [elcic_selection] and read its notes. They say which rows were dropped, and how the
#'    data were read.
#' 6. See how clear the choice is, with [plot.elcic_selection()] and [elcic_bootstrap()].
#' 7. Estimate. [elcic_fit()] gives any model of the table, or the full one. [elcic_average()]
#'    averages them, and [elcic_refit()] hands one to other packages.
#' 8. Write it up, with [elcic_report()].
#'
#' | your data | function |
#' | --- | --- |
#' | independent rows | [elcic_glm()] |
#' | visits or clusters | [elcic_gee()] |
#' | visits with dropout | [elcic_wgee()] |
#' | outcomes missing at random | [elcic_aipw()] |
#' | many covariates | [elcic_penalized()] |
#' | survival times | [elcic_cox()] |
#' | ordered grades | [elcic_ordinal()] |
#' | a quantile | [elcic_quantile()] |
#' | your own equations | [elcic_equations()], [elcic()] |
#' | models that are already fitted | [elcic_compare()] |
#' | none yet | [elcic_simulate()] |
#'
#' @inheritSection elcic_glm Common mistakes
#' @references
#' Chen, Wang, Wu and Li. A robust consistent information criterion for model selection based on
#' empirical likelihood. *Statistica Sinica*. \doi{10.5705/ss.202020.0254}
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON"))
#' # Tension was set by design, so every candidate keeps it.
#' selection <- elcic_glm(breaks ~ wool * tension, warpbreaks, poisson,
#'   keep = "tension", criterion = "elcicr"
#' )
#' selection
#'
#' # How clear is the choice?
#' plot(selection)
#' elcic_bootstrap(selection, runs = 50)$terms
#'
#' # Rate ratios, with intervals that no selection has biased.
#' full <- elcic_fit(selection, "full", type = "bias_reduced")
#' tidy(full, exponentiate = TRUE, conf.int = TRUE)
#'
#' elcic_report(selection)
#' @importFrom stats anova coef confint df.residual dfbeta fitted formula model.frame model.matrix
#' @importFrom stats nobs predict residuals terms update vcov weights
"_PACKAGE"
