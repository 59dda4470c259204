# The columns that a call names, taken from the data as glm() would take them.

as_data <- function(data) {
  if (!is.list(data)) {
    abort_input("`data` must be a data frame, not a ", class(data)[1L], ".")
  }
  if (is.data.frame(data)) as.data.frame(data) else evaluating("`data`", list2DF(data))
}

take_rows <- function(column, rows) {
  if (is.null(dim(column))) column[rows] else column[rows, , drop = FALSE]
}

subset_rows <- function(code, data, env) {
  chosen <- evaluating("`subset`", eval(code, data, env))
  rows <- seq_len(nrow(data))
  if (is.null(chosen)) {
    return(rows)
  }
  if (is.logical(chosen) && length(chosen) == nrow(data)) {
    return(which(chosen))
  }
  chosen <- if (is.character(chosen)) match(chosen, rownames(data)) else chosen
  if (!is.numeric(chosen) || anyNA(rows[chosen])) {
    abort_input("`subset` must be row numbers or names, or one logical value for each row.")
  }
  rows[chosen]
}

# The named columns that `id`, `waves`, `weights` or `offset` stands for.
role_columns <- function(code, argument, data, env) {
  value <- evaluating(paste0("`", argument, "`"), eval(code, data, env))
  if (is.null(value)) {
    return(list())
  }
  check_role(code, value, argument, data, env)
  if (is.character(value) && length(value) != nrow(data) && all(value %in% names(data))) {
    columns <- as.list(data[value])
  } else if (is.matrix(value)) {
    columns <- as.list(as.data.frame(value))
  } else if (is.list(value) && !inherits(value, "POSIXlt")) {
    parts <- if (is.call(code) && length(code) == length(value) + 1L) as.list(code)[-1L]
    columns <- stats::setNames(as.list(value), names(value) %||% vapply(parts, spell, ""))
  } else {
    columns <- stats::setNames(list(value), if (is.language(code)) spell(code) else argument)
  }
  if (any(lengths(columns) != nrow(data)) || (length(columns) != 1L && argument != "id")) {
    abort_input(
      "`", argument, "` must have one value for each of the ", nrow(data), " rows.",
      if (argument == "id") " Give several columns as list(site, subject)."
    )
  }
  names(columns)[is.na(names(columns) %||% rep(NA, length(columns)))] <- argument
  lapply(columns, plain_column)
}

check_role <- function(code, value, argument, data, env) {
  if (is.language(value)) {
    abort_input("`", argument, "` takes a column or its name, not a formula.")
  }
  if (!is.name(code) || !as.character(code) %in% names(data)) {
    return(NULL)
  }
  outside <- tryCatch(get0(as.character(code), env), error = function(error) NULL)
  if (is.character(outside) && isTRUE(outside %in% setdiff(names(data), as.character(code)))) {
    abort_input(
      "`", argument, " = ", code, "` could mean the column '", code, "', or the column '", outside,
      "' that your variable names. Rename the variable."
    )
  }
}

# The formulas' variables that have a value for each row. The rest are constants, such as a degree.
formula_columns <- function(all_terms, data) {
  columns <- list()
  for (terms in all_terms) {
    if ("$" %in% all.names(attr(terms, "variables"))) {
      abort_input("A formula takes its columns from `data`: write x, not data$x.")
    }
    wanted <- setdiff(all.vars(attr(terms, "variables")), names(columns))
    repeated <- intersect(wanted, names(data)[duplicated(names(data))])
    if (length(repeated)) {
      abort_input("The data have more than one column '", repeated[1L], "'. Rename one.")
    }
    columns <- c(columns, as.list(data)[intersect(wanted, names(data))])
    for (name in setdiff(wanted, names(data))) {
      value <- get0(name, environment(terms))
      is_term <- name %in% vapply(term_variables(terms), spell, "")
      if (is.null(value) || (is_term && (is.function(value) || NROW(value) != nrow(data)))) {
        abort_input("The data have no column '", name, "', which a formula uses.")
      }
      if (is.atomic(value) && NROW(value) == nrow(data)) {
        columns[[name]] <- value
      }
    }
  }
  lapply(columns, plain_column)
}

as_frame <- function(columns, n_rows) {
  structure(
    columns, names = names(columns) %||% character(), class = "data.frame",
    row.names = seq_len(n_rows)
  )
}

unit_labels <- function(id, row_names, rows) {
  if (!length(id)) {
    return(row_names[rows])
  }
  do.call(paste, c(unname(lapply(id, take_rows, rows)), sep = "/"))
}
