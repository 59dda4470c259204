#' Select a model for your own estimating equations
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
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON"))
#' elcic_equations(dist ~ speed + I(speed^2), cars,
#'   fit = function(X, y, data) qr.solve(X, y),
#'   equations = function(X, y, eta, data) X * (y - eta)
#' )
#' @export
elcic_equations <- function(formula, data, fit, equations, id = NULL, candidates = "all",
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
