# The chosen model's formula, terms, frame and matrix, as other packages ask for them.

#' @rdname elcic_selection
#' @param env The formula's environment.
#' @export
formula.elcic_selection <- function(x, env = parent.frame(), ...) {
  x <- current(x, ...)
  formula <- in_scope(x$best$formula, x, env)
  if (is_foreign(x)) {
    for (code in x$predictor[["specials"]]) {
      formula[[3L]] <- call("+", formula[[3L]], str2lang(code))
    }
    return(formula)
  }
  # A listed candidate takes these from the full model, and may have a `.` for its outcome.
  own <- vapply(summands(formula[[3L]]), spell, "")
  for (code in Filter(function(code) !spell(code) %in% own, fixed_terms(x))) {
    formula[[3L]] <- call("+", formula[[3L]], code)
  }
  formula[[2L]] <- str2lang(x$predictor$full_formula)[[2L]]
  formula
}

# The offsets, strata and clusters, which every candidate has.
fixed_terms <- function(x) {
  written <- x$predictor$full_formula %||% x$best$formula
  if (!grepl("offset|strata|cluster", written)) {
    return(list())
  }
  is_fixed <- function(code) special_name(code) %in% c("offset", "strata", "cluster")
  Filter(is_fixed, summands(str2lang(written)[[3L]]))
}

#' @rdname elcic_selection
#' @export
weights.elcic_selection <- function(object, ...) {
  source_of(current(object, ...), "the weights")$weights
}

#' @rdname elcic_selection
#' @param use.fallback Accepted for other packages' sake.
#' @export
nobs.elcic_selection <- function(object, use.fallback = FALSE, ...) { # nolint: object_name_linter.
  object <- current(object, ...)
  object[["n_rows"]] %||% length(object$best$linear_predictors)
}

#' @rdname elcic_selection
#' @export
terms.elcic_selection <- function(x, ...) {
  x <- current(x, ...)
  first <- x$predictor$blueprints[[1L]]$terms
  offsets <- if (!is.null(first)) vapply(term_variables(first)[attr(first, "offset")], spell, "")
  formula <- stats::formula(x, globalenv())
  intercept <- attr(stats::terms(formula, allowDotAsName = TRUE), "intercept")
  parts <- c(x$best$terms, offsets)
  parts <- if (intercept && length(parts)) parts else c(intercept, parts)
  formula[[3L]] <- str2lang(paste(parts, collapse = " + "))
  terms <- stats::terms(formula, keep.order = TRUE)
  # The codes that hold a spline's knots, and the like.
  learnt <- do.call(c, lapply(Filter(length, x$predictor$blueprints), function(plan) {
    keyed(as.list(attr(plan$terms, "predvars"))[-1L], plan$terms)
  }))
  codes <- lapply(term_variables(terms), function(code) learnt[[spell(code)]] %||% code)
  codes[[1L]] <- learnt_outcome(x)
  structure(terms, predvars = as.call(c(quote(list), codes)))
}

# The outcome with its constants, centre and scale. Before format 3, only its frame knew them.
learnt_outcome <- function(x) {
  written <- stats::formula(x, globalenv())[[2L]]
  if (operator_of(written) == "scale" && is.null(x$predictor$outcome) && length(x[["source"]])) {
    return(attr(attr(frames_of(x, "the outcome")[[1L]], "terms"), "predvars")[[2L]])
  }
  x$predictor$outcome %||% written
}

keyed <- function(values, terms) {
  codes <- term_variables(terms)
  stats::setNames(values[seq_along(codes)], vapply(codes, spell, ""))
}

#' @rdname elcic_selection
#' @export
model.frame.elcic_selection <- function(formula, ...) {
  object <- current(formula, ...)
  frames <- frames_of(object, "the model frame")
  terms <- stats::terms(object)
  known <- do.call(c, lapply(frames, function(frame) keyed(as.list(frame), attr(frame, "terms"))))
  blocks <- attr(attr(frames[[1L]], "terms"), "blocks")
  columns <- lapply(term_variables(terms)[-1L], function(code) {
    in_block <- Position(function(names) as.character(code)[1L] %in% names, blocks)
    known[[spell(code)]] %||%
      known[[names(blocks)[in_block]]][, match(as.character(code), blocks[[in_block]])]
  })
  names <- vapply(term_variables(terms), function(code) {
    if (is.name(code)) as.character(code) else spell(code)
  }, "")
  columns <- stats::setNames(c(known[1L], columns), names)
  structure(columns, class = "data.frame", row.names = rownames(frames[[1L]]), terms = terms)
}

#' @rdname elcic_selection
#' @export
model.matrix.elcic_selection <- function(object, ...) {
  object <- current(object, ...)
  frames <- frames_of(object, "the model matrix")
  predictor <- object$predictor
  x <- chosen_columns(predictor, nrow(frames[[1L]]), function(position) frames[[position]])
  plans <- predictor$blueprints[rev(unique(predictor$matrix))]
  contrasts <- do.call(c, lapply(plans, `[[`, "contrasts"))
  structure(
    x,
    dimnames = list(rownames(frames[[1L]]), names(object$best$coefficients)[seq_len(ncol(x))]),
    assign = match(object$best$column_terms, object$best$terms, 0L),
    contrasts = contrasts[intersect(names(stats::model.frame(object)), names(contrasts))]
  )
}

# The model frames behind a fit's columns. Another program's fit has one, its own.
frames_of <- function(object, purpose) {
  frames <- source_of(object, purpose)$frames
  if (is_pooled(object)) {
    return(observed_frames(object))
  }
  if (!is_foreign(object)) {
    return(frames)
  }
  check_predictor_known(object$predictor)
  frame <- frames[[object$best$origins$model]]
  list(frame %||% abort_input("This fit's rows are named unlike the others'. Use its own frame."))
}

# A frame on some of its rows, without the environment in which its formula was written.
stored_frame <- function(frame, rows, row_names) {
  terms <- attr(frame, "terms")
  if (!is.null(terms)) {
    environment(terms) <- globalenv()
  }
  columns <- take_all(frame, rows, nrow(frame))
  structure(columns, class = "data.frame", row.names = make.unique(row_names), terms = terms)
}
