# What SPSS, Stata and SAS files leave on a column: labels, declared missing values, long integers.

# The data as a subset or a role's expression should see them.
as_saved <- function(data) {
  is_haven <- vapply(data, inherits, NA, "haven_labelled")
  is_short <- vapply(data, function(own) inherits(own, "integer64") && !is_long_integer(own), NA)
  for (position in which(is_haven | is_short)) {
    convert <- if (is_haven[position]) without_declared_missing else plain_column
    data[[position]] <- convert(data[[position]])
  }
  data
}

# Past 15 digits, neighbouring ids or codes would merge as doubles.
is_long_integer <- function(column) {
  inherits(column, "integer64") && any(abs(plain_column(column)) >= 1e15, na.rm = TRUE)
}

has_labels <- function(column) {
  inherits(column, c("haven_labelled", "labelled")) || !is.null(value_labels(column))
}

# The `inputs` of `code` as they are in `data`, where their labels or last digits change its value.
# Otherwise they stay plain, since many functions fail on those classes.
as_code_needs <- function(code, inputs, data, env) {
  given <- as.list(data)[intersect(names(inputs), names(data))]
  is_code <- names(given) %in% declared_factors(code) & vapply(given, is_long_integer, NA)
  given <- given[is_code | vapply(given, has_labels, NA)]
  if (!length(given)) {
    return(list())
  }
  value <- try_eval(code, replace(inputs, names(given), given), env)
  differs <- !is.null(value) && !same_values(plain_column(value), try_eval(code, inputs, env))
  if (differs) given else list()
}

# A new column as the model's formula read it: as long integers, or with labels. Its own come first.
like_example <- function(column, example) {
  if (inherits(example, "integer64")) {
    return(bit64::as.integer64(column))
  }
  if (!has_labels(example) || is.factor(example)) {
    return(plain_column(column))
  }
  if (is.null(value_labels(column)) && is.numeric(column) == is.numeric(example)) {
    column <- `attributes<-`(plain_column(column), attributes(unname(example)))
  }
  with_haven(column)
}

# A stored result may be opened where the methods for its columns have not been loaded.
with_haven <- function(column) {
  if (inherits(column, "haven_labelled")) {
    requireNamespace("haven", quietly = TRUE)
  }
  column
}

# Variables, with the labels that their columns of `data` have. Those that a formula reads only
# `by_label` are not numbers to it.
with_labels <- function(columns, data, by_label = NULL) {
  variables <- as_variables(columns)
  titles <- column_titles(data)
  labelled <- setdiff(names(Filter(has_labels, data)), by_label)
  for (position in which(names(columns) %in% c(labelled, names(titles)))) {
    name <- names(columns)[position]
    variables[[position]]$title <- titles[[name]]
    if (name %in% labelled) {
      variables[[position]]$meanings <- meanings_of(data[[name]])
    }
  }
  variables
}

meanings_of <- function(column) {
  labels <- value_labels(column)
  if (is.numeric(labels) && length(labels)) list(values = unname(labels), labels = names(labels))
}

# haven and Hmisc label each column, and foreign the data frame.
column_titles <- function(data) {
  own <- lapply(data, attr, "label", TRUE)
  is_title <- function(title) is.character(title) && length(title) == 1L && !is.na(title)
  titles <- Filter(is_title, c(own, as.list(attr(data, "variable.labels", TRUE))))
  lapply(titles[!duplicated(names(titles))], unname)
}
