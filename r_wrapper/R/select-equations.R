#' Select a model for your own estimating equations
#'
#' Ranks models for any estimating equations, with any estimator. A candidate with the columns `Xs`,
#' in a full model with the columns `X`, gets the criterion of [elcic()] on
#' ```
#' beta <- fit(Xs, y, data)
#' g <- equations(X, y, drop(Xs %*% beta), data)
#' ```
#' The rows of `g` are summed within `id`. They must have mean zero under the true model.
#'
#' Both functions get the matrix `X`, the vector `y`, and `data` on the same rows in the same order.
#' A candidate for which one of them fails, or returns values that are not finite, gets the status
#' `failed` and a `message` in the table. They run in this R process, one call at a time.
#'
#' @inheritParams elcic_quantile
#' @param fit `function(X, y, data)`: one coefficient for each of a candidate's columns `X`.
#' @param equations `function(X, y, eta, data)`: rows by equations, for the full model's `X` and the
#'   candidate's linear predictor `eta`. There may be more equations than columns.
#' @return An [elcic_selection]. Standard errors come from 200 resamples of the units.
#' @section Common mistakes:
#' Do not return the equations' sums, as `crossprod(X, y - eta)` does. Return one row for each row
#' of the data, because the criterion needs their spread.
#' @family selections
#' @seealso [elcic()] for one matrix of equations, and [elcic_selection] for the result.
#' @references
#' Chen, Wang, Wu and Li. A robust consistent information criterion for model selection based on
#' empirical likelihood. *Statistica Sinica*. \doi{10.5705/ss.202020.0254}
#'
#' Qin and Lawless (1994). Empirical likelihood and general estimating equations. *Annals of
#' Statistics* 22, 300-325.
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON"))
#' elcic_equations(dist ~ speed + I(speed^2), cars,
#'   fit = function(X, y, data) qr.solve(X, y),
#'   equations = function(X, y, eta, data) X * (y - eta)
#' )
#' @export
elcic_equations <- function(formula, data, fit, equations, id = NULL, candidates = "auto",
                            keep = NULL, subset = NULL, contrasts = NULL, criterion = NULL,
                            model = TRUE, progress = NULL, ...,
                            exposure = NULL, curves = NULL, knots = 3) {
  run_selection("equations", environment(), parent.frame())
}

# What Python calls for the user's functions. Its environment holds these arguments alone: `frames`
# are the data of each imputation.
user_callback <- function(functions, frames) {
  force(frames)
  for (name in names(Filter(Negate(is.function), functions))) {
    abort_input("`", name, "` must be a function.")
  }
  function(request) {
    request <- unpack(if (is.list(request)) request else reticulate::py_to_r(request))
    x <- structure(request$x, dimnames = list(NULL, unlist(request$names)))
    own <- frames[[request$imputation]][request$rows, , drop = FALSE]
    pack(tryCatch(
      {
        value <- if (request$name == "fit") {
          functions$fit(x, request$y, own)
        } else {
          functions$equations(x, request$y, request$eta, own)
        }
        value <- if (is.data.frame(value)) as.matrix(value) else value
        list(value = if (is.numeric(value)) value else class(value)[1L])
      },
      error = function(error) list(error = conditionMessage(error))
    ))
  }
}
