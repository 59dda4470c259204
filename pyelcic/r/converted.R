# Rebuilds a fit that pandas2ri or numpy2ri took apart. Python's side is `_converted.py`.

rebuild_fit <- function(parts) {
  fit <- rebuild_value(parts)
  class(fit) <- converted_class(fit)
  if (!is.null(fit[["family"]])) {
    class(fit$family) <- "family"
  }
  if (is.data.frame(fit[["model"]])) {
    fit$model <- rebuild_model_frame(fit, has_row_names(parts, "model"))
  }
  fit
}

rebuild_value <- function(part) {
  values <- part$values
  labels <- unlist(part$labels)
  switch(part$kind,
    list = stats::setNames(lapply(values, rebuild_value), labels),
    frame = {
      columns <- stats::setNames(lapply(values, rebuild_value), labels)
      rows <- unlist(part$rows) %||% seq_len(NROW(columns[[1L]]))
      structure(columns, class = "data.frame", row.names = rows)
    },
    factor = ,
    ordered = factor(labels[values], labels, ordered = part$kind == "ordered"),
    text = vapply(values, function(text) text %||% NA_character_, ""),
    # R's missing integer is the least one, which NumPy takes for a number.
    integer = `storage.mode<-`(replace(values, values == -2^31, NA), "integer"),
    logical = values == 1,
    values
  )
}

has_row_names <- function(parts, name) {
  !is.null(parts$values[[match(name, unlist(parts$labels))]]$rows)
}

# Each class is known by the exact set of parts that only it has, so that a gam or an rlm, which
# has those of an lm and more, is not taken for one.
converted_class <- function(fit) {
  has <- function(...) all(c(...) %in% names(fit))
  of_lm <- c(
    "coefficients", "residuals", "effects", "rank", "fitted.values", "assign", "qr", "df.residual",
    "na.action", "offset", "contrasts", "xlevels", "call", "terms", "model", "weights", "x", "y"
  )
  of_glm <- c(
    of_lm, "R", "family", "linear.predictors", "deviance", "aic", "null.deviance", "iter",
    "prior.weights", "df.null", "converged", "boundary", "formula", "data", "control", "method",
    "theta", "SE.theta", "twologlik", "th.warn"
  )
  if (has("geese", "terms")) {
    c("geeglm", "gee", "glm", "lm")
  } else if (has("vbeta", "clusz", "call")) {
    "geese"
  } else if (has("title", "working.correlation") && grepl("^[PM]GEE", fit$title)) {
    c(substr(fit$title, 1L, 4L), "gee", "glm")
  } else if (has("terms", "family") && all(names(fit) %in% of_glm)) {
    c("glm", "lm")
  } else if (has("terms", "fitted.values") && all(names(fit) %in% of_lm)) {
    "lm"
  } else {
    "list of another kind"
  }
}

rebuild_model_frame <- function(fit, has_row_names) {
  frame <- fit$model
  classes <- attr(fit$terms, "dataClasses")
  for (name in intersect(names(frame), names(classes))) {
    column <- frame[[name]]
    if (classes[[name]] == "logical") {
      frame[[name]] <- as.logical(column)
    } else if (classes[[name]] %in% c("factor", "ordered") && !is.factor(column)) {
      # Only the outcome has no `xlevels`, and its event comes last.
      levels <- fit$xlevels[[name]] %||% unique(column[order(fit$y)])
      frame[[name]] <- factor(column, levels, ordered = classes[[name]] == "ordered")
    }
  }
  attr(frame, "terms") <- fit$terms
  if (!has_row_names && is.data.frame(fit[["data"]])) {
    rownames(frame) <- rownames(recover_rows(fit, frame, fit$data))
  }
  frame
}

# Whatever goes wrong with a rebuilt fit, the cure may be to keep the conversion away from it.
read_converted <- function(parts, label, data) {
  tryCatch(read_given_frame(rebuild_fit(parts), label, data), error = function(error) {
    abort_input(
      conditionMessage(error), " The fit '", label, "' was converted by pandas2ri or numpy2ri, ",
      "which loses some of its parts. Convert only the data under that converter, and make or ",
      "fetch the fit inside 'with rpy2.robjects.default_converter.context():'."
    )
  })
}
