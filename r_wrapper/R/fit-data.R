# Finds the data of a fit again, and checks that they are the same. The Python package loads this
# file too.

# The covariates before any transformation, on the fit's rows, as far as they can be found.
raw_variables <- function(frame, data) {
  wanted <- all.vars(stats::delete.response(attr(frame, "terms")))
  found <- as.list(frame)[intersect(wanted, names(frame))]
  rows <- if (is.data.frame(data)) match(rownames(frame), rownames(data)) else NA
  if (!anyNA(rows) && same_columns(frame, as.data.frame(data)[rows, , drop = FALSE])) {
    others <- intersect(setdiff(wanted, names(found)), names(data))
    found <- c(found, as.list(as.data.frame(data)[rows, others, drop = FALSE]))
  }
  Filter(Negate(anyNA), found)
}

# Whether two frames agree in the columns that they share.
same_columns <- function(left, right) {
  same <- function(name) isTRUE(all.equal(as.vector(left[[name]]), as.vector(right[[name]])))
  nrow(left) == nrow(right) && all(vapply(intersect(names(left), names(right)), same, NA))
}

# Whatever now goes by the name of the fit's data, which may be something else.
named_data <- function(fit) {
  env <- environment(fit[["terms"]] %||% fit$formula)
  named <- tryCatch(eval(fit$call$data, env), error = function(error) NULL)
  if (is.matrix(named)) {
    return(as.data.frame(named))
  }
  if (is.list(named) || is.environment(named)) named
}

# For fits that keep no data: tries those given, then those that the call names.
finding_data <- function(reader) {
  function(fit, label, data) {
    tryCatch(
      reader(fit, label, data %||% named_data(fit)),
      pyelcic_lost_data = function(error) reader(fit, label, named_data(fit))
    )
  }
}

# Builds the model frame again from the fit's call, or gives NULL. With `every_row`, no `subset`
# is taken and no incomplete row is dropped.
recover_frame <- function(fit, formula, data, every_row = FALSE, levels = NULL) {
  roles <- c("id", "cluster", "waves", "corp", "weights", "offset", if (!every_row) "subset")
  call <- as.list(fit$call)
  call <- call[intersect(roles, names(call))]
  if (inherits(fit, c("PGEE", "MGEE"))) {
    call$id <- if (!is.null(data) && all(all.vars(call$id) %in% names(data))) call$id
  } else if (inherits(fit, "geese")) {
    call$id <- call$id %||% quote(id)
  }
  missing_rows <- if (every_row) stats::na.pass else stats::na.omit
  call <- c(quote(stats::model.frame), formula = formula, call, na.action = missing_rows)
  call$data <- data
  call$xlev <- levels
  tryCatch(eval(as.call(call), environment(formula)), error = function(error) NULL)
}

# The frame of a fit that has one unless it was made with model = FALSE.
kept_frame <- function(fit, label, data) {
  # R warns that it drops a factor's contrasts, which the reader then puts back.
  fit[["model"]] %||%
    suppressWarnings(recover_frame(fit, fit$terms, data, levels = fit$xlevels)) %||%
    abort_lost_data(label)
}

# `data`, or else those that the call names, if they give the fit's `frame`.
verified_data <- function(fit, frame, data) {
  if (is.data.frame(data) && !is.null(suppressWarnings(recover_rows(fit, frame, data)))) {
    return(data)
  }
  suppressWarnings(glm_data(fit, frame, NULL))
}

# Builds the frame of a fit that keeps its `frame`, which the result must match. Row names come
# first, because what `subset` refers to may have changed, as in a loop.
recover_rows <- function(fit, frame, data) {
  terms <- attr(frame, "terms")
  whole <- recover_frame(fit, terms, data, every_row = TRUE)
  rows <- match(rownames(frame), rownames(whole))
  if (!anyNA(rows) && same_columns(frame, whole[rows, , drop = FALSE])) {
    return(whole[rows, , drop = FALSE])
  }
  again <- recover_frame(fit, terms, data)
  if (!is.null(again) && same_columns(frame, again)) again
}

check_predictor <- function(x, fields, reported, label) {
  params <- replace(fields$params, is.na(fields$params), 0)
  if (ncol(x) != length(params) || nrow(x) != length(reported)) {
    abort_lost_data(label)
  }
  predictor <- drop(x %*% params) + (fields[["offset"]] %||% 0)
  if (all(is.finite(reported)) && max(abs(predictor - reported)) > 1e-7 * max(abs(reported))) {
    abort_lost_data(label)
  }
}

abort_lost_data <- function(label) {
  message <- paste0(
    "The data of the fit '", label, "' cannot be found, or have changed since it was made. ",
    "Give the data frame that it was fitted to as `data`."
  )
  abort(message, c("pyelcic_lost_data", "pyelcic_input_error"))
}
