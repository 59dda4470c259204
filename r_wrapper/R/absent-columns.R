# Why the data lack a column, which is often how their file was read. The Python package loads this
# file too.

# Subtracting a misspelt name would change nothing, silently.
check_known <- function(used, data, env, user = "a formula") {
  for (name in setdiff(used, c(names(data), "."))) {
    # R has functions with the names of many columns, such as time and weights.
    if (!exists(name, env) || (is.function(get0(name, env)) && nzchar(why_absent(name, data)))) {
      abort_no_column(name, data, user)
    }
  }
}

abort_no_column <- function(name, data, user = "a formula") {
  abort_input(
    "The data have no column '", name, "', which ", user, " uses.", why_absent(name, data)
  )
}

why_absent <- function(name, data) {
  names <- as_utf8(as.character(names(data)))
  simplified <- function(text) tolower(gsub("[[:punct:][:space:]]+", " ", as_utf8(text)))
  own <- trimws(simplified(name))
  # A byte order mark, as read.csv() spells it.
  alike <- names(data)[trimws(sub("^(x u feff|\u00ef) ", "", simplified(names))) == own]
  top <- lapply(Filter(is_text, as.list(data)), function(column) utils::head(column, 10L))
  cells <- simplified(c(unlist(lapply(top, as.character)), attr(data, "row.names")[1L]))
  holds_name <- function(text) grepl(paste0(" ", own, " "), paste0(" ", text, " "), fixed = TRUE)
  single <- setdiff(names, "row.names") # decimal commas make those
  if (length(alike)) {
    how <- if (tolower(as_utf8(alike[1L])) == tolower(as_utf8(name))) "letter case" else "spelling"
    paste0(" They have '", alike[1L], "', in another ", how, ".")
  } else if (length(single) == 1L && holds_name(simplified(single))) {
    paste0(
      " They are a single column, '", single, "', so the file was read with the wrong ",
      "separator. For semicolons use read.csv2(), and for tabs read.delim()."
    )
  } else if (own %in% trimws(cells) || (length(names) == 1L && any(holds_name(cells)))) {
    paste0(
      " That name is among the first rows, so the header was read as data. If there is a title ",
      "above the header, read the file with `skip`; otherwise with `header = TRUE`."
    )
  } else {
    ""
  }
}

is_text <- function(column) {
  (is.character(column) || is.factor(column)) && is.null(dim(column))
}
