# The formulas evaluated on the sample that Python drew.

encode <- function(models, drawn, data, contrasts, derived) {
  frame <- model_frame(models$full, data)
  unknown <- setdiff(names(contrasts), names(frame))
  if (length(unknown)) {
    abort_input("`contrasts` names '", unknown[1L], "', which is not in the formula.")
  }
  own <- lapply(models$listed[unlist(drawn$own_matrix)], model_frame, data)
  needs_spare <- !drawn$regular && any(vapply(frame[-1L], is_factor_like, NA))
  frames <- c(list(frame), if (needs_spare) list(frame), own)
  matrices <- Map(model_matrix, frames, list(contrasts), needs_spare & seq_along(frames) == 2L)
  described <- Map(unblocked_matrix, matrices, lapply(frames, attr, "terms"))

  response <- frame[[1L]]
  if (NCOL(response) > 2L) {
    abort_input("The outcome '", names(frame)[1L], "' has more than two columns.")
  }
  paired <- NCOL(response) == 2L
  request <- list(
    response = as_variable(if (paired) response[, 1L] else response, names(frame)[1L]),
    failures = if (paired) response[, 2L],
    offset = formula_offset(frame),
    full = described[[1L]], spare = if (needs_spare) described[[2L]],
    own = described[-seq_len(1L + needs_spare)],
    auxiliary = lapply(models$auxiliary, function(terms) {
      as_matrix(model_matrix(model_frame(terms, data)))
    })
  )
  blueprints <- Map(function(frame, x) {
    blueprint(frame, attr(x, "contrasts"), attr(x, "assign"), data, derived = derived)
  }, frames, matrices)
  covariates <- unlist(lapply(blueprints, function(plan) all.vars(attr(plan$terms, "predvars"))))
  list(
    request = request, frame = frame, frames = frames, blueprints = blueprints,
    outcome_only = setdiff(names(data), covariates)
  )
}

# The `factors` that are numeric functions of one of the `columns`, and the `splines` among them. A
# function with two values, such as I(x > 0), is an indicator, and no line.
transforms_in <- function(frames, data) {
  is_number <- function(values) !is.null(values) && !is_factor_like(values)
  found <- do.call(c, lapply(frames, function(frame) {
    terms <- attr(frame, "terms")
    Map(function(code, values) {
      known <- c(names(data), names(attr(terms, "curves")))
      column <- if (is.call(code) && !spell(code) %in% known) {
        intersect(free_names(code), names(data))
      }
      has_one <- length(column) == 1L && is_number(data[[column]]) && NCOL(data[[column]]) == 1L
      if (has_one && is_number(values) && length(unique(as.vector(values))) > 2L) {
        list(factor = spell(code), column = column, is_spline = NCOL(values) > 1L)
      }
    }, term_variables(terms), frame)
  }))
  field <- function(name) unlist(lapply(found, `[[`, name))
  factors <- field("factor")
  list(factors = factors, columns = field("column"), splines = factors[field("is_spline")])
}

formula_offset <- function(frame) {
  offset <- evaluating("The offset", stats::model.offset(frame))
  if (!is.null(offset) && length(offset) != nrow(frame)) {
    abort_input("An offset must have one number for each row.")
  }
  as.vector(offset)
}
