# Columns as Python's checks want them: doubles, or codes with labels. The Python package loads
# this file too.

# A column without what only labels or stores its values. A date stays a date.
plain_column <- function(column) {
  if (inherits(column, "integer64")) {
    column <- suppressWarnings(as.double(with_bit64(column))) # it warns of lost digits
  }
  if (inherits(column, c("haven_labelled", "labelled")) && !is.factor(column)) {
    column <- without_declared_missing(column)
    wrappers <- "^(haven_)?labelled|^(vctrs_vctr|double|numeric|integer|logical|character|matrix)$"
    oldClass(column) <- grep(wrappers, oldClass(column), value = TRUE, invert = TRUE)
  }
  if (!is.null(value_labels(column)) || !is.null(attr(column, "label", TRUE))) {
    attributes(column)[c("label", "labels", "value.labels")] <- NULL
  }
  if (length(dim(column)) == 1L) { # as from table() and tapply()
    dim(column) <- NULL
    oldClass(column) <- setdiff(oldClass(column), "table")
  }
  if (inherits(column, "POSIXlt")) as.POSIXct(column) else column
}

# As haven and foreign store them.
value_labels <- function(column) {
  attr(column, "labels", TRUE) %||% attr(column, "value.labels", TRUE)
}

# Without its package's methods, an integer64 reads as a meaningless double.
with_bit64 <- function(column) {
  if (!requireNamespace("bit64", quietly = TRUE)) {
    abort_input("The data have a column of class integer64. Install the package bit64.")
  }
  column
}

# SPSS declares some values to be missing, and Stata labels its missing values. Arithmetic,
# comparisons and as_factor() would take them for data.
without_declared_missing <- function(column) {
  declared <- attributes(column)
  attributes(column) <- NULL
  column[column %in% declared$na_values] <- NA
  if (!is.null(declared$na_range)) {
    column[which(column >= declared$na_range[1L] & column <= declared$na_range[2L])] <- NA
  }
  declared[c("na_values", "na_range")] <- NULL
  declared$class <- setdiff(declared$class, "haven_labelled_spss")
  declared[["labels"]] <- declared[["labels"]][!is.na(declared[["labels"]])]
  `attributes<-`(column, declared)
}

as_variable <- function(column, name) {
  column <- plain_column(column)
  if (length(dim(column)) > 2L || (is.character(column) && NCOL(column) > 1L)) {
    abort_input("Column '", name, "' is an array. Give its parts as columns of their own.")
  }
  if (is.character(column) || is.factor(column)) {
    return(labelled_variable(column, name))
  }
  if (!is.atomic(column) || is.complex(column) || is.raw(column)) {
    abort_input("Column '", name, "' is a ", typeof(column), ". Make it numbers or labels.")
  }
  variable <- list(name = name, kind = if (is.logical(column)) "boolean" else "number")
  # Of a matrix, only which rows are missing or infinite matters here.
  variable$values <- if (NCOL(column) > 1L) rowSums(column) else as.double(column)
  if (inherits(column, c("Date", "POSIXct"))) {
    variable$kind <- "date"
    variable$values <- variable$values / if (inherits(column, "Date")) 1 else 86400
  }
  variable
}

labelled_variable <- function(column, name) {
  kind <- if (is.ordered(column)) "ordered" else if (is.factor(column)) "category" else "text"
  labels <- levels(column) %||% sort_text(unique(as.vector(column)))
  codes <- if (is.factor(column)) as.integer(column) else match(column, labels)
  list(name = name, kind = kind, values = codes - 1, labels = replace(labels, is.na(labels), "NA"))
}

# By code point, as Python sorts.
sort_text <- function(text) {
  text[order(as_utf8(text), method = "radix", na.last = NA)]
}

# It reads bytes, because text may be in an encoding that is not the session's.
is_blank <- function(text) {
  !is.na(text) & !grepl("[^ \t\r\n]", text, useBytes = TRUE)
}

as_variables <- function(columns) {
  unname(Map(as_variable, columns, names(columns)))
}

as_matrix <- function(x) {
  list(values = x, names = as.character(colnames(x)), assign = attr(x, "assign"))
}
