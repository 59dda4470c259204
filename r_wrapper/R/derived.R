# The variables of formulas, as columns with one value for each row of the data.
#
# A formula is evaluated after rows are dropped and sorted by subject. An expression that this would
# change, such as d$y, cumsum(x) or is.na(x), is evaluated first, on the data as given, as
# model.frame() does. It is then a derived column, whose name is the expression.

# The attribute `derived` holds each derived column's code for new rows, or NA if it has none.
# `by_label` names the columns that keep their class, because an expression reads their labels.
formula_columns <- function(all_terms, data, rows = seq_len(nrow(data))) {
  columns <- list()
  derived <- list()
  by_label <- list()
  first <- all_terms[[1L]]
  in_first <- vapply(term_variables(first), spell, "")
  for (terms in all_terms) {
    env <- environment(terms)
    blocks <- attr(terms, "blocks")
    codes <- term_variables(terms)
    codes[curve_positions(terms)] <- NULL # their lines are there too
    is_bare <- vapply(codes, is.name, NA)
    bare <- setdiff(vapply(codes[is_bare], as.character, ""), names(blocks))
    found <- c(named_columns(bare, data, env, TRUE), lapply(blocks, block_values, data))
    for (code in codes[!is_bare]) {
      name <- spell(code)
      if (name %in% in_first) {
        check_one_meaning(code, data, env, environment(first))
      }
      check_basis_size(code, data, env)
      inputs <- named_columns(free_names(code), data, env, FALSE)
      needed <- as_code_needs(code, inputs, data, env)
      inputs[names(needed)] <- by_label[names(needed)] <- needed
      derivation <- derive(code, inputs, data, env, rows)
      if (is.null(derivation) || !identical(derivation$code, NA)) {
        found[names(inputs)] <- inputs
      }
      found[[name]] <- derivation$value
      derived[[name]] <- derivation$code
    }
    for (name in setdiff(intersect(names(found), names(columns)), names(data))) {
      if (!identical(found[[name]], columns[[name]])) abort_two_meanings(name)
    }
    columns <- c(columns, found[setdiff(names(found), names(columns))])
  }
  read <- intersect(names(by_label), names(columns))
  structure(replace(columns, read, by_label[read]), derived = derived, by_label = read)
}

# The `names` that have a value for each row. The rest are constants, such as a degree.
named_columns <- function(names, data, env, required) {
  repeated <- intersect(names, names(data)[duplicated(names(data))])
  if (length(repeated)) {
    abort_input("The data have more than one column '", repeated[1L], "'. Rename one.")
  }
  columns <- as.list(data)[intersect(names, names(data))]
  for (name in setdiff(names, names(data))) {
    value <- look_up(name, env)
    if (is.atomic(value) && !is.null(value) && NROW(value) == nrow(data)) {
      columns[[name]] <- value
    } else if (required) {
      abort_no_column(name, data)
    }
  }
  lapply(columns, plain_column)
}

# NULL where `code` can wait for the sample. Otherwise its `value`, and its `code` for new rows.
derive <- function(code, inputs, data, env, rows) {
  complete <- complete_inputs(inputs, nrow(data))
  usable <- rows[complete[rows]]
  if (length(usable) < 3L) {
    usable <- which(complete)
  }
  everything <- replace(as.list(data), names(inputs), inputs)
  value <- tryCatch(suppressWarnings(eval(code, everything, env)), error = identity)
  # Code such as get("x") reads columns that it does not name.
  reads_more <- !inherits(value, "error") && !same_values(value, try_eval(code, inputs, env))
  follows <- !reads_more && length(usable) &&
    follows_rows(code, lapply(inputs, take_rows, usable), env)
  has_rows <- !inherits(value, "error") && NROW(value) == nrow(data)
  if (follows && !(has_rows && any(complete_inputs(list(value), nrow(data)) & !complete))) {
    return(NULL)
  }
  if (!has_rows) {
    abort_unusable(code, value, data, env)
  }
  recipe <- if (follows) freeze(stats::makepredictcall(value, code), env, names(inputs)) else NA
  if (follows && is_contextual(recipe, value, inputs)) {
    recipe <- NA
  }
  list(value = plain_column(value), code = recipe)
}

complete_inputs <- function(inputs, n_rows) {
  if (!length(inputs) || !all(vapply(inputs, is.atomic, NA))) {
    return(logical(n_rows))
  }
  stats::complete.cases(as_frame(inputs, n_rows))
}

# Whether `code` gives a value for each row, and reordering the rows only reorders those values.
follows_rows <- function(code, columns, env) {
  n_rows <- NROW(columns[[1L]])
  on_rows <- function(rows) try_eval(code, lapply(columns, take_rows, rows), env)
  # One scrambled cycle through all rows, so that none stays in its place.
  cycle <- order(sin(seq_len(n_rows) * 1e3))
  moved <- c(cycle[-1L], cycle[1L])[order(cycle)]
  value <- on_rows(seq_len(n_rows))
  if (NROW(value) != n_rows || is.function(value)) {
    return(FALSE)
  }
  other <- on_rows(moved)
  NROW(on_rows(c(moved, 1L))) == n_rows + 1L && identical(levels(value), levels(other)) &&
    same_values(take_rows(value, moved), other)
}

try_eval <- function(code, columns, env) {
  tryCatch(suppressWarnings(eval(code, columns, env)), error = function(error) NULL)
}

same_values <- function(first, second) {
  if (identical(first, second)) {
    return(TRUE)
  }
  isTRUE(all.equal(as.vector(first), as.vector(second), tolerance = 1e-9, check.attributes = FALSE))
}

abort_unusable <- function(code, value, data, env) {
  if (!inherits(value, "error")) {
    abort_input("'", spell(code), "' does not have one value for each row of the data.")
  }
  check_known(free_names(code), data, env)
  evaluating(paste0("The formula's '", spell(code), "'"), stop(value))
}

# Terms are matched by their spelling, so poly(x, k) must have one k in all formulas.
check_one_meaning <- function(code, data, env, full_env) {
  if (!means_the_same(code, names(data), env, full_env)) {
    own <- try_eval(code, data, env)
    if (!is.null(own) && !same_values(own, try_eval(code, data, full_env))) {
      abort_two_meanings(spell(code))
    }
  }
}

abort_two_meanings <- function(name) {
  abort_input(
    "'", name, "' has different values in the environments of two formulas. Write constants ",
    "out, as bquote() does, and make variables columns of `data`."
  )
}

# Says which expressions, computed on the sample, are not what glm() computes on all rows.
sample_notes <- function(frame, columns, rows, is_waiting) {
  terms <- attr(frame, "terms")
  codes <- term_variables(terms)
  curves <- curve_positions(terms)
  differs <- vapply(seq_along(codes), function(position) {
    code <- codes[[position]]
    waits <- is.call(code) && !position %in% curves && is_waiting(code)
    whole <- if (waits) try_eval(code, columns, environment(terms))
    !is.null(whole) && !same_values(take_rows(whole, rows), frame[[position]])
  }, NA)
  sprintf(
    "'%s' is computed from the rows that are used; glm() would compute it before dropping any.",
    vapply(codes[differs], spell, "")
  )
}
