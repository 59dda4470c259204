#' Select a generalised linear model by ELCIC
#'
#' Ranks mean structures by the empirical-likelihood information criterion. Only the mean has to be
#' right, so over-dispersed and non-integer outcomes need no special family.
#'
#' The criterion is
#' \deqn{2 \sum_i \log(1 + \lambda' g_i) + k \log n,}{2 sum_i log(1 + lambda' g_i) + k log(n),}
#' where \eqn{g_i} holds the full model's estimating equations for unit \eqn{i} at the candidate's
#' estimate, \eqn{\lambda} maximises the sum, and \eqn{k} counts the candidate's parameters.
#' Rows that lack any variable of the full model are dropped for every candidate. Unlike in [glm()],
#' that and `subset` come first: `scale()` and splines see only the rows analysed.
#'
#' @param formula The full model, as in [glm()].
#' @param data A data frame. Without it, variables come from the formula's environment. A `mids`, or
#'   a list of data frames, is taken for multiple imputations, by all but the weighted and penalised
#'   selections.
#' @param family A family object, function or name. Quasi families and
#'   `MASS::negative.binomial()` work too.
#' @param candidates `"all"` subsets of terms that respect marginality; `"window"`, those near the
#'   best, for 17 to 50 terms; a stepwise search, `"forward"`, `"backward"` or `"both"`; or a list
#'   of formulas.
#' @param criterion What orders the table: `"elcic"`, the paper's; `"elcicc"`, corrected for few
#'   units; or `"extended"`, which also pays for the number of terms on offer. The default is
#'   `"extended"` after conditional screening, and otherwise `"elcic"`.
#' @param model Whether the result keeps the analysed data, as a [glm()] does. Residuals,
#'   [elcic_fit()], [elcic_average()] and [elcic_bootstrap()] need them.
#' @param keep Terms that every candidate holds: their labels, or a one-sided formula.
#' @param exposure The one term whose effect you want, in observational data: its label, or a
#'   one-sided formula. It is kept, and so are the terms that predict it (double selection). The
#'   covariates must precede it. For a randomised arm, use `keep`.
#' @param curves The names of numeric columns that may bend, or `"all"` for every one with ten or
#'   more values. Each gains the term `curve(x)`, so the search chooses between leaving it out, a
#'   line and a spline. `curve(x)` may also be written in the formula.
#' @param knots How many knots each `curve(x)` has: 3, 4 or 5.
#' @param weights One for each row, or a column's name. Names are looked up in `data` first. In a
#'   function of your own, give `weights`, `offset`, `id` and `waves` as column names in strings.
#' @param weights_type What a weight w means. `"precision"`, the default for a mean: the variance
#'   is divided by w, as in [glm()]. `"sampling"`, the default for other models: the row stands for
#'   w in a population. `"frequency"`: there are w identical units.
#' @param offset As in [glm()].
#' @param subset,contrasts As in [glm()].
#' @param n_jobs The number of worker processes, or -1 for every core. The table is the same for
#'   any number.
#' @param progress Whether to show a bar. By default, long work in an interactive session has one.
#' @param ... Must be empty. An argument that the model does not take is refused by name.
#' @return An [elcic_selection].
#' @references Chen, Wang, Wu and Li. A Robust Consistent Information Criterion for Model Selection
#'   Based on Empirical Likelihood. *Statistica Sinica*. \doi{10.5705/ss.202020.0254}
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON"))
#' selection <- elcic_glm(breaks ~ wool * tension, warpbreaks, poisson)
#' selection
#' summary(selection)
#' @export
elcic_glm <- function(formula, data, family = "gaussian", candidates = "all", keep = NULL,
                      weights = NULL, offset = NULL, subset = NULL, contrasts = NULL,
                      n_jobs = NULL, progress = NULL, criterion = NULL, model = TRUE, ...,
                      exposure = NULL, curves = NULL, knots = 3, weights_type = NULL) {
  run_selection("glm", environment(), parent.frame())
}

#' Select a GEE's mean and working correlation together
#'
#' Adds one equation for each lag between visits to those of the mean, so that a wrong working
#' correlation counts against a candidate. The estimators are geepack's. Rows may come in any order,
#' and a missed visit leaves a gap.
#'
#' @inheritParams elcic_glm
#' @param id What identifies a subject, as in `geeglm()`. Give several columns as
#'   `list(site, subject)`.
#' @param waves The visit, at regular or irregular times. Without it, subjects with equally many
#'   rows have them as consecutive visits, and other clusters have no order.
#' @param corstr Any of `"independence"`, `"exchangeable"`, `"ar1"` (together the default),
#'   `"car1"`, `"stationary"` and `"unstructured"`.
#' @param joint `TRUE` selects the correlation together with the mean, as in the paper. `FALSE`
#'   selects in stages: the closest `corstr` (by default exchangeable), then the mean. With neither
#'   `joint` nor `corstr` given, selection is joint where the data agree with a correlation, and
#'   staged where they do not.
#' @param max_lag The longest lag given an equation; by default a tenth of the subjects, and at
#'   least 2.
#' @return An [elcic_selection].
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON")) && requireNamespace("geepack")
#' elcic_gee(outcome ~ center + treat + sex + age + baseline + visit, geepack::respiratory,
#'   id = list(center, id), waves = visit, family = binomial
#' )
#' @export
elcic_gee <- function(formula, data, id, waves = NULL, family = "gaussian", corstr = NULL,
                      candidates = "all", joint = NULL, keep = NULL, max_lag = NULL,
                      weights = NULL, offset = NULL, subset = NULL, contrasts = NULL,
                      n_jobs = NULL, progress = NULL, criterion = NULL, model = TRUE, ...,
                      exposure = NULL, curves = NULL, knots = 3, weights_type = NULL) {
  run_selection("gee", environment(), parent.frame())
}

#' Select a weighted GEE, for dropout at random
#'
#' Weights each visit by the inverse probability of having stayed in the study, from one logistic
#' model. Dropout must be monotone. Missed visits may be absent rows if every covariate is fixed by
#' the subject or by the visit. Standard errors allow for the estimated weights.
#'
#' @inheritParams elcic_gee
#' @param waves The scheduled visit.
#' @param intermittent For a subject who returns after a missed visit: `"refuse"` the data, or
#'   `"truncate"` the subject there. A note counts what that drops.
#' @param dropout Covariates of the model for staying, as a one-sided formula.
#' @param lags How many previous outcomes that model has as well.
#' @return An [elcic_selection].
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON"))
#' trial <- elcic_simulate("dropout", n = 300, seed = 1)
#' elcic_wgee(y ~ x1 + x2 + x3, trial, id = id, waves = visit, dropout = ~x1)
#' @export
elcic_wgee <- function(formula, data, id, waves, dropout, lags = 1, family = "gaussian",
                       corstr = NULL, candidates = "all", joint = NULL, keep = NULL,
                       max_lag = NULL, weights = NULL, offset = NULL, subset = NULL,
                       contrasts = NULL, n_jobs = NULL, progress = NULL, criterion = NULL,
                       intermittent = "refuse", model = TRUE, ...) {
  run_selection("wgee", environment(), parent.frame())
}

#' Select a model for outcomes missing at random
#'
#' Augmented inverse-probability weighting replaces the outcome by
#' \eqn{a + r (y - a) / \pi}{a + r (y - a) / pi}, for an outcome model \eqn{a} and a propensity
#' \eqn{\pi}{pi}. One of the two has to be right. Standard errors allow for both.
#'
#' @inheritParams elcic_glm
#' @param propensity Covariates of the logistic model for being observed, as a one-sided formula.
#' @param outcome Covariates of the model that predicts the outcome, as a one-sided formula.
#' @param family Gaussian, binomial or Poisson.
#' @return An [elcic_selection].
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON"))
#' survey <- elcic_simulate("aipw", n = 500, seed = 1)
#' elcic_aipw(y ~ x1 + x2 + x3 + x4 + s3, survey,
#'   propensity = ~ s1 + s2, outcome = ~ x1 + x2 + x3 + x4 + s1
#' )
#' @export
elcic_aipw <- function(formula, data, propensity, outcome, family = "gaussian",
                       candidates = "all", keep = NULL, weights = NULL, offset = NULL,
                       subset = NULL, contrasts = NULL, n_jobs = NULL, progress = NULL,
                       criterion = NULL, model = TRUE, ...) {
  run_selection("aipw", environment(), parent.frame())
}

#' Choose a penalty's strength by ELCIC
#'
#' Traces a penalised path on standardised columns, with each term's columns as one group, and
#' chooses lambda. Given `id`, it chooses the working correlation too. A wide design is first
#' screened.
#'
#' @inheritParams elcic_gee
#' @param penalty `"scad"`, `"mcp"` or `"lasso"`.
#' @param lambdas Values of lambda, on glmnet's scale; by default 50, down from the empty model.
#' @param refit `TRUE` scores each support without its penalty, `FALSE` the penalised estimates.
#' @param screen Where there are more columns than a fifth of the units, `"auto"` screens
#'   conditionally, and `"sirs"` as the paper's supplement does. `TRUE` always screens by SIRS, a
#'   number is how many columns that keeps, and `FALSE` never screens.
#' @param cv,seed Folds of units for cross-validation, and the seed that deals them. The error is
#'   added to `$path` for comparison, and does not change the choice.
#' @return An [elcic_selection], with `$path`, `$path_coefficients` and `$screened_out`.
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON"))
#' wide <- elcic_simulate("wide", n = 300, p = 400, seed = 1)
#' selection <- elcic_penalized(y ~ ., wide, family = poisson)
#' coef(selection)
#' plot(selection, "path")
#' @export
elcic_penalized <- function(formula, data, id = NULL, waves = NULL, family = "gaussian",
                            penalty = "scad", lambdas = NULL, refit = TRUE, screen = "auto",
                            cv = NULL, seed = 0, corstr = NULL, joint = NULL, keep = NULL,
                            max_lag = NULL, weights = NULL, offset = NULL, subset = NULL,
                            contrasts = NULL, n_jobs = NULL, progress = NULL, criterion = NULL,
                            model = TRUE, ...) {
  run_selection("penalized", environment(), parent.frame())
}
