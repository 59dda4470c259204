#' Select a generalised linear model by ELCIC
#'
#' Ranks mean structures by the empirical-likelihood information criterion. Only the mean has to be
#' right, so over-dispersed and non-integer outcomes need no special family.
#'
#' The mean \eqn{\mu}{mu} of an outcome \eqn{y} is tied by the family's link to
#' \eqn{\eta = x'\beta}{eta = x'beta}, plus any offset. Each candidate is fitted, and then scored on
#' the full model's estimating equations, one vector for each of the \eqn{n} rows:
#' \deqn{g_i = w_i x_i \frac{d\mu_i}{d\eta_i} \frac{y_i - \mu_i}{V(\mu_i)}.}{
#'   g_i = w_i x_i (dmu_i / deta_i) (y_i - mu_i) / V(mu_i).}
#' \eqn{V} is the family's variance function and \eqn{w} the weight. The criterion is
#' \deqn{2 \sum_i \log(1 + \lambda' g_i) + k \log n,}{2 sum_i log(1 + lambda' g_i) + k log(n),}
#' where \eqn{\lambda}{lambda} maximises the sum, and \eqn{k} counts the candidate's parameters. The
#' smallest value wins.
#'
#' Rows that lack any variable of the full model are dropped for every candidate. Unlike in [glm()],
#' that and `subset` come first: `scale()` and splines see only the rows analysed.
#'
#' @param formula The full model, as in [glm()].
#' @param data A data frame. Without it, variables come from the formula's environment. A `mids`, or
#'   a list of data frames, is taken for multiple imputations, except by [elcic_wgee()],
#'   [elcic_aipw()] and [elcic_penalized()].
#' @param family A family object, function or name. Quasi families and
#'   `MASS::negative.binomial()` work too.
#' @param candidates `"all"` subsets of terms that respect marginality; those near the best, by the
#'   `"guided"` search or the slower `"window"`; a stepwise search, `"forward"`, `"backward"` or
#'   `"both"`; or a list of formulas. `"auto"` takes all where they are at most 65,536, and
#'   otherwise the guided search.
#' @param criterion What orders the table: `"elcic"`, the paper's; our `"elcicr"`, regularised for
#'   few units and rare categories; our `"elcicc"`, with a simpler correction; or `"extended"`,
#'   which also pays for the number of terms on offer. The default is `"extended"` after conditional
#'   screening, and otherwise `"elcic"`. It is regularised, with a warning, where the full model is
#'   separated.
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
#' @section Common mistakes:
#' * Giving a table of counts as `weights = Freq` alone. Each row then counts as one unit, and the
#'   standard errors are far too large. Add `weights_type = "frequency"`.
#' * Using `keep` for a treatment that was not randomised. The search may then drop a confounder
#'   that predicts the outcome weakly. Name the treatment as the `exposure`.
#' * Stacking imputations in one data frame. Every copy then counts as new data. Give the `mids`, or
#'   a list of data frames.
#' * Reading the winner's p-values as confirmatory. They ignore that the same data chose the model.
#'   Report `elcic_fit(selection, "full")`, or the intervals of [elcic_bootstrap()].
#' @family selections
#' @seealso [elcic_selection] for the result, and [elcic_report()] to write it up. [pyelcic-package]
#'   walks through an analysis.
#' @references
#' Chen, Wang, Wu and Li. A robust consistent information criterion for model selection based on
#' empirical likelihood. *Statistica Sinica*. \doi{10.5705/ss.202020.0254}
#'
#' Belloni, Chernozhukov and Hansen (2014). Inference on treatment effects after selection among
#' high-dimensional controls. *Review of Economic Studies* 81, 608-650.
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON"))
#' selection <- elcic_glm(breaks ~ wool * tension, warpbreaks, poisson)
#' selection
#' summary(selection)
#' @export
elcic_glm <- function(formula, data, family = "gaussian", candidates = "auto", keep = NULL,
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
#' The mean and the criterion are those of [elcic_glm()], and the unit is a subject. Subject
#' \eqn{i} has the Pearson residuals \eqn{e_i} and the working correlation matrix \eqn{R_i}. The
#' equations for the mean are
#' \deqn{D_i' R_i^{-1} e_i,}{D_i' R_i^(-1) e_i,}
#' where \eqn{D_i} has the rows
#' \eqn{\sqrt{w / V(\mu)} (d\mu / d\eta) x}{sqrt(w / V(mu)) (dmu / deta) x}. In joint selection, lag
#' \eqn{m} adds
#' \deqn{\sum_j e_{ij} e_{i,j+m} - \rho_m \phi (c_{im} - L / n).}{
#'   sum_j e_ij e_i,j+m - rho_m phi (c_im - L / n).}
#' \eqn{\rho_m}{rho_m} is the candidate's correlation at that lag, and \eqn{c_{im}}{c_im} counts the
#' subject's pairs of visits at it. \eqn{\phi}{phi} is the mean squared residual, \eqn{L} the full
#' model's number of coefficients, and \eqn{n} the number of subjects.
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
#' @section Common mistakes:
#' * Giving ids that start again in each centre. Different subjects are then taken for one, or
#'   refused if they share a visit. Give both columns, as in `id = list(center, id)`.
#' * Judging the sample by its rows. Its size is the number of subjects. With fewer than 20 for each
#'   coefficient, use `criterion = "elcicr"`.
#'
#' Those of [elcic_glm()] apply too.
#' @family selections
#' @seealso [elcic_selection] for the result, and [elcic_report()] to write it up. [elcic_fit()] has
#'   standard errors for few subjects.
#' @references
#' Chen, Wang, Wu and Li. A robust consistent information criterion for model selection based on
#' empirical likelihood. *Statistica Sinica*. \doi{10.5705/ss.202020.0254}
#'
#' Liang and Zeger (1986). Longitudinal data analysis using generalized linear models. *Biometrika*
#' 73, 13-22.
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON")) && requireNamespace("geepack")
#' elcic_gee(outcome ~ center + treat + sex + age + baseline + visit, geepack::respiratory,
#'   id = list(center, id), waves = visit, family = binomial
#' )
#' @export
elcic_gee <- function(formula, data, id, waves = NULL, family = "gaussian", corstr = NULL,
                      candidates = "auto", joint = NULL, keep = NULL, max_lag = NULL,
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
#' Let \eqn{\pi_{ij}}{pi_ij} be the chance that subject \eqn{i}, having come to the visit before,
#' stays for visit \eqn{j}. An observed visit has the weight
#' \deqn{u_{ij} = 1 / (\pi_{i2} \cdots \pi_{ij}),}{u_ij = 1 / (pi_i2 ... pi_ij),}
#' and a missed one has zero. The equations for the mean are
#' \deqn{D_i' R^{-1} \mathrm{diag}(u_i) e_i,}{D_i' R^(-1) diag(u_i) e_i,}
#' in the notation of [elcic_gee()], over all the scheduled visits. In a lag equation, each product
#' of residuals takes the weight of its later visit.
#'
#' @inheritParams elcic_gee
#' @param waves The scheduled visit.
#' @param intermittent For a subject who returns after a missed visit: `"refuse"` the data, or
#'   `"truncate"` the subject there. A note counts what that drops.
#' @param dropout Covariates of the model for staying, as a one-sided formula.
#' @param lags How many previous outcomes that model has as well.
#' @return An [elcic_selection].
#' @section Common mistakes:
#' * Keeping only the subjects who completed the study. Give everyone, because the model for staying
#'   is fitted to those who left too.
#' * Expecting the weights to correct for dropout that depends on the unseen outcome itself. They
#'   allow only for what was observed.
#' @family selections
#' @seealso [elcic_selection] for the result, and [elcic_report()] to write it up.
#' @references
#' Robins, Rotnitzky and Zhao (1995). Analysis of semiparametric regression models for repeated
#' outcomes in the presence of missing data. *Journal of the American Statistical Association* 90,
#' 106-121.
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON"))
#' trial <- elcic_simulate("dropout", n = 300, seed = 1)
#' elcic_wgee(y ~ x1 + x2 + x3, trial, id = id, waves = visit, dropout = ~x1)
#' @export
elcic_wgee <- function(formula, data, id, waves, dropout, lags = 1, family = "gaussian",
                       corstr = NULL, candidates = "auto", joint = NULL, keep = NULL,
                       max_lag = NULL, weights = NULL, offset = NULL, subset = NULL,
                       contrasts = NULL, n_jobs = NULL, progress = NULL, criterion = NULL,
                       intermittent = "refuse", model = TRUE, ...) {
  run_selection("wgee", environment(), parent.frame())
}

#' Select a model for outcomes missing at random
#'
#' Augmented inverse-probability weighting replaces each outcome \eqn{y} in the equations of
#' [elcic_glm()] by
#' \deqn{a + r (y - a) / \pi.}{a + r (y - a) / pi.}
#' \eqn{r} is 1 where \eqn{y} was observed, and otherwise 0. \eqn{\pi}{pi} is the chance of that,
#' from the `propensity` model, and \eqn{a} is the prediction of the `outcome` model. One of the two
#' models has to be right. Standard errors allow for both.
#'
#' @inheritParams elcic_glm
#' @param propensity Covariates of the logistic model for being observed, as a one-sided formula.
#' @param outcome Covariates of the model that predicts the outcome, as a one-sided formula.
#' @param family Gaussian, binomial or Poisson.
#' @return An [elcic_selection].
#' @section Common mistakes:
#' * Dropping the rows without an outcome first, as `na.omit()` does. Leave them in.
#' * Using it for missing covariates. Impute those, and give the `mids` to [elcic_glm()].
#' @family selections
#' @seealso [elcic_selection] for the result, and [elcic_report()] to write it up.
#' @references
#' Chen, Wang, Wu and Li. A robust consistent information criterion for model selection based on
#' empirical likelihood. *Statistica Sinica*. \doi{10.5705/ss.202020.0254}
#'
#' Robins, Rotnitzky and Zhao (1994). Estimation of regression coefficients when some regressors are
#' not always observed. *Journal of the American Statistical Association* 89, 846-866.
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON"))
#' survey <- elcic_simulate("aipw", n = 500, seed = 1)
#' elcic_aipw(y ~ x1 + x2 + x3 + x4 + s3, survey,
#'   propensity = ~ s1 + s2, outcome = ~ x1 + x2 + x3 + x4 + s1
#' )
#' @export
elcic_aipw <- function(formula, data, propensity, outcome, family = "gaussian",
                       candidates = "auto", keep = NULL, weights = NULL, offset = NULL,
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
#' At each \eqn{\lambda}{lambda}, the coefficient of a standardised column is either zero or solves
#' \deqn{U_j(\beta) / N = p'(|\beta_j|) \mathrm{sign}(\beta_j).}{
#'   U_j(beta) / N = p'(|beta_j|) sign(beta_j).}
#' \eqn{U} is the sum of the mean equations of [elcic_glm()] or [elcic_gee()], and \eqn{N} is the
#' number of rows, or their total weight. The penalty's slope \eqn{p'(t)} is:
#' * for the lasso, \eqn{\lambda}{lambda};
#' * for SCAD, \eqn{\min(\lambda, \max(3.7 \lambda - t, 0) / 2.7)}{
#'   min(lambda, max(3.7 lambda - t, 0) / 2.7)};
#' * for MCP, \eqn{\max(\lambda - t / 3, 0)}{max(lambda - t / 3, 0)}.
#'
#' The models along the path are the candidates, and the criterion chooses among them.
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
#' @section Common mistakes:
#' Do not report the winner's p-values as if its terms had been fixed in advance. After screening
#' even the full model is a selected one, because it holds only the survivors.
#' @family selections
#' @seealso [plot.elcic_selection()] draws the path, and [elcic_bootstrap()] says how often each
#'   term is selected.
#' @references
#' Chen, Wang, Wu and Li. A robust consistent information criterion for model selection based on
#' empirical likelihood. *Statistica Sinica*. \doi{10.5705/ss.202020.0254}
#'
#' Fan and Li (2001). Variable selection via nonconcave penalized likelihood and its oracle
#' properties. *Journal of the American Statistical Association* 96, 1348-1360.
#'
#' Wang, Zhou and Qu (2012). Penalized generalized estimating equations for high-dimensional
#' longitudinal data analysis. *Biometrics* 68, 353-360.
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
