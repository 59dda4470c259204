# The chosen model's linear predictor on new data.

# What builds any of a selection's columns: its blueprints, and one row to stand in for the
# variables that are not in use.
new_predictor <- function(blueprints, example, offset, full_formula = NULL) {
  list(blueprints = blueprints, example = example, offset = offset, full_formula = full_formula)
}

# The predictor of some columns, given their `origins`. Other programs' fits have one each.
predictor_for <- function(source, origins) {
  is_foreign <- is.null(source$predictors[[1L]]$full_formula)
  if (is_foreign && origins$model == 0) {
    return(NULL)
  }
  predictor <- source$predictors[[if (is_foreign) origins$model else 1L]]
  matrix <- if (is_foreign) rep(1L, length(origins$column)) else as.integer(origins$matrix)
  predictor$blueprints[setdiff(seq_along(predictor$blueprints), c(1L, matrix))] <- list(NULL)
  c(predictor, list(matrix = matrix, column = as.integer(origins$column)))
}

check_predictor_known <- function(predictor) {
  if (is.null(predictor)) {
    abort_input("The union of the fits' columns cannot be rebuilt. Fit that model, and compare it.")
  }
}

# The predictor's columns `x` on new rows, and their `offset`. `names` are the columns' own.
design_rows <- function(predictor, names, newdata) {
  check_predictor_known(predictor)
  newdata <- as_saved(as_data(newdata))
  columns <- lapply(predictor$example, take_rows, rep(1L, nrow(newdata)))
  blocks <- attr(predictor$blueprints[[1L]]$terms, "blocks")
  for (name in setdiff(needed_columns(predictor), names(blocks))) {
    columns[[name]] <- conform(new_column(newdata, name), predictor$example[[name]], name)
  }
  for (block in names(blocks)) {
    for (position in which(term_labels(blocks[[block]]) %in% names)) {
      name <- blocks[[block]][position]
      columns[[block]][, position] <- conform(new_column(newdata, name), 0, name)
    }
  }
  data <- as_frame(columns, nrow(newdata))

  frame_of <- function(position) {
    plan <- predictor$blueprints[[position]]
    # R warns that it drops a factor's contrasts, which the blueprint then puts back.
    suppressWarnings(model_frame(plan$terms, data, plan$levels))
  }
  offset <- rep(0, nrow(newdata)) + (stats::model.offset(frame_of(1L)) %||% 0) +
    argument_offset(predictor$offset, newdata)
  list(
    x = chosen_columns(predictor, nrow(newdata), frame_of),
    offset = stats::setNames(as.vector(offset), rownames(newdata))
  )
}

chosen_columns <- function(predictor, n_rows, frame_of) {
  x <- matrix(0, n_rows, length(predictor$column))
  for (position in unique(predictor$matrix)) {
    own <- predictor$matrix == position
    contrasts <- predictor$blueprints[[position]]$contrasts
    x[, own] <- model_matrix(frame_of(position), contrasts)[, predictor$column[own]]
  }
  x
}

new_column <- function(newdata, name) {
  if (!name %in% names(newdata)) {
    abort_input(
      "`newdata` has no column '", name, "', which the model uses.", why_absent(name, newdata)
    )
  }
  newdata[[name]]
}

abort_contextual <- function(code) {
  abort_input(
    "'", sub("^`(.*)`$", "\\1", code), "' depends on the other rows, or on data other than ",
    "`data`, so it would mean something else in `newdata`. Compute it as a column, or use scale() ",
    "or fixed numbers, and refit."
  )
}

needed_columns <- function(predictor) {
  variables <- function(plan) as.list(attr(plan$terms, "predvars"))[-1L]
  first <- predictor$blueprints[[1L]]
  used <- Map(function(plan, column) {
    term <- plan$assign[column]
    if (term > 0L) variables(plan)[attr(plan$terms, "factors")[, term] > 0L]
  }, predictor$blueprints[predictor$matrix], predictor$column)
  used <- c(unlist(used), variables(first)[attr(first$terms, "offset")])
  contextual <- intersect(
    vapply(used, spell, ""), unlist(lapply(predictor$blueprints, `[[`, "contextual"))
  )
  if (length(contextual)) {
    abort_contextual(contextual[1L])
  }
  is_column <- function(name) name %in% names(predictor$example) || !is_standard_function(name)
  Filter(is_column, unique(unlist(lapply(used, free_names))))
}

# Gives a new column the type and levels that the model was fitted with.
conform <- function(column, example, name) {
  column <- like_example(column, example)
  is_labelled <- function(x) is.factor(x) || is.character(x)
  if (!is_labelled(example)) {
    if (!is.null(example) && is_labelled(column)) {
      abort_input("Column '", name, "' of `newdata` holds labels, but the model took numbers.")
    }
    clock <- function(x) c(intersect(class(x), c("Date", "POSIXct")), attr(x, "units"))
    if (!is.null(example) && !identical(clock(column), clock(example))) {
      abort_input("Column '", name, "' of `newdata` must be a ", class(example)[1L], ", as it was.")
    }
    return(column)
  }
  text <- replace(as.character(column), is_blank(as.character(column)), NA)
  if (is.character(example)) {
    return(if (has_labels(column)) column else text)
  }
  unseen <- setdiff(text, c(levels(example), NA))
  if (length(unseen)) {
    abort_input("Column '", name, "' of `newdata` has the new level '", unseen[1L], "'.")
  }
  factor(text, levels(example), ordered = is.ordered(example))
}

argument_offset <- function(code, newdata) {
  if (is.null(code)) {
    return(0)
  }
  if (!is.null(attr(code, "contextual"))) {
    abort_contextual(attr(code, "contextual"))
  }
  if (identical(code, NA)) {
    abort_input(
      "The model's `offset` is not made of columns of the data, so it is unknown for `newdata`. ",
      "Refit with offset() in the formula."
    )
  }
  # A column that `newdata` lacks must not be taken from the workspace.
  is_column <- function(name) name %in% names(newdata) || !is_standard_function(name)
  names <- Filter(is_column, free_names(code))
  columns <- lapply(stats::setNames(nm = names), new_column, newdata = newdata)
  evaluating("The offset", as.double(eval(code, columns, globalenv())))
}

# An `offset` argument as code on the data's columns, or NA where new rows cannot have it.
offset_code <- function(code, env, data) {
  if (is.character(code)) {
    return(as.name(code))
  }
  if (is.null(code)) {
    return(NULL)
  }
  columns <- as.list(data)[intersect(free_names(code), names(data))]
  if (!length(columns)) {
    return(NA)
  }
  frozen <- freeze(code, env, names(data))
  if (!follows_rows(frozen, columns, globalenv()) ||
        is_contextual(frozen, try_eval(frozen, columns, globalenv()), columns)) {
    return(structure(NA, contextual = spell(code)))
  }
  frozen
}
