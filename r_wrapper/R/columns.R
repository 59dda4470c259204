# The columns that a call names, taken from the data as glm() would take them.

as_data <- function(data) {
  if (!is.list(data)) {
    abort_input("`data` must be a data frame, not a ", class(data)[1L], ".")
  }
  if (is.data.frame(data)) {
    return(renamed(as.data.frame(data), as_in_code))
  }
  sizes <- vapply(data, NROW, 0)
  if (!all(sizes %in% c(1, max(sizes, 0)))) {
    abort_input("The elements of `data` have different lengths. Give a data frame.")
  }
  data[sizes == 1] <- lapply(data[sizes == 1], take_rows, rep(1L, max(sizes, 0)))
  as_frame(data, max(sizes, 0))
}

# Names as R spells them in code: like <U+6771> in a locale that lacks their letters, and like <fc>
# for a byte that is no letter.
as_in_code <- function(names) {
  names[!validEnc(names)] <- as_utf8(names[!validEnc(names)])
  marked <- which(Encoding(names) %in% c("latin1", "UTF-8"))
  spelt <- suppressWarnings(vapply(lapply(names[marked], as.name), as.character, ""))
  replace(names, marked, spelt)
}

# Without a data frame, as in glm(), every variable comes from the formula's environment.
rows_of_outcome <- function(formula) {
  outcome <- evaluating("The outcome", eval(formula[[2L]], environment(formula)))
  as_frame(list(), NROW(outcome))
}

take_rows <- function(column, rows) {
  taken <- if (length(dim(column)) < 2L) column[rows] else column[rows, , drop = FALSE]
  if (!is.null(value_labels(column))) { # `[` drops them, unless their package is loaded
    lost <- setdiff(names(attributes(column)), names(attributes(taken)))
    attributes(taken)[lost] <- attributes(column)[lost]
  }
  taken
}

subset_rows <- function(chosen, data) {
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

# The named columns that an argument such as `id` stands for: one, unless it takes `several`.
role_columns <- function(code, argument, data, env,
                         value = evaluating(paste0("`", argument, "`"), eval(code, data, env)),
                         several = FALSE) {
  if (is.null(value)) {
    return(list())
  }
  check_role(code, value, argument, data, env)
  if (is_naming(value, data, several)) {
    value <- as_in_code(value)
    for (name in setdiff(value, names(data))) {
      abort_no_column(name, data, paste0("`", argument, "`"))
    }
    columns <- as.list(data[value])
  } else if (is.matrix(value)) {
    columns <- as.list(as.data.frame(value))
  } else if (is.list(value) && !inherits(value, "POSIXlt")) {
    parts <- if (is.call(code) && length(code) == length(value) + 1L) as.list(code)[-1L]
    columns <- stats::setNames(as.list(value), names(value) %||% vapply(parts, spell, ""))
  } else {
    columns <- stats::setNames(list(value), if (is.language(code)) spell(code) else argument)
  }
  if (any(lengths(columns) != nrow(data)) || (length(columns) != 1L && !several)) {
    abort_input(
      "`", argument, "` must have one value for each of the ", nrow(data), " rows.",
      if (several) " Give several columns as list(site, subject)."
    )
  }
  names(columns)[is.na(names(columns) %||% rep(NA, length(columns)))] <- argument
  lapply(columns, if (several) plain_id else plain_column)
}

is_naming <- function(value, data, several) {
  is.character(value) && length(value) != nrow(data) &&
    (length(value) == 1L || all(value %in% names(data)) || (several && length(value) <= 5L))
}

plain_id <- function(column) {
  if (!is_long_integer(column)) {
    return(plain_column(column))
  }
  factor(as.character(column), as.character(sort(unique(column))))
}

check_role <- function(code, value, argument, data, env) {
  if (is.language(value)) {
    abort_input("`", argument, "` takes a column or its name, not a formula.")
  }
  if (!is.name(code) || !as.character(code) %in% names(data)) {
    return(NULL)
  }
  outside <- look_up(as.character(code), env)
  if (is.character(outside) && isTRUE(outside %in% setdiff(names(data), as.character(code)))) {
    abort_input(
      "`", argument, " = ", code, "` could mean the column '", code, "', or the column '", outside,
      "' that your variable names. Rename the variable."
    )
  }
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

# A column in `sources` has rows of its own. Where nothing moves, nothing is copied.
take_all <- function(columns, rows, n_rows, sources = NULL) {
  is_whole <- length(rows) == n_rows && all(rows == seq_len(n_rows))
  Map(function(column, name) {
    own <- sources[[name]]
    if (is_whole && is.null(own)) column else take_rows(column, own %||% rows)
  }, columns, names(columns))
}
