# Multiple imputations: reading a list of them.

# The imputations in `data`, with their columns in one order; or NULL for one data frame.
imputations_in <- function(data) {
  if (inherits(data, "mids")) {
    data <- unclass(evaluating("`data`", mice::complete(data, "all")))
  }
  if (inherits(data, "imputationList")) {
    data <- data$imputations
  }
  if (!is.list(data) || is.data.frame(data) || !length(data)) {
    return(NULL)
  }
  if (!all(vapply(data, is.data.frame, NA))) {
    return(NULL)
  }
  new_job()("imputation_count", list(count = length(data)))
  data <- lapply(unname(data), as_data)
  labels <- lapply(data, attr, "row.names")
  if (any(vapply(labels, is.character, NA))) {
    labels <- lapply(labels, as.character)
  }
  new_job()("same_rows", list(frames = Map(function(frame, labels) {
    ids <- if (".id" %in% names(frame)) as_variable(frame[[".id"]], ".id")
    list(names = names(frame), labels = labels, ids = ids)
  }, data, labels)))
  columns <- names(data[[1L]])
  lapply(data, function(frame) if (identical(names(frame), columns)) frame else frame[columns])
}

# How many values of each column in use were imputed in the `rows` analysed, as a `mids` records.
count_imputed <- function(call, variables, rows) {
  if (!is.null(call$where)) {
    roles <- c(all.vars(call$formula[[2L]]), role_names(call, "used"), role_names(call, "named"))
    used <- sort_text(intersect(colnames(call$where), c(names(variables), roles)))
    Filter(function(count) count > 0, as.list(colSums(call$where[rows, used, drop = FALSE])))
  }
}

# The first expression that depends on the other rows of a variable that was imputed.
imputed_contextual <- function(encoded, data, imputed) {
  if (length(imputed)) {
    is_imputed <- function(code) any(free_names(str2lang(code)) %in% unlist(imputed))
    Find(is_imputed, contextual_codes(encoded, data))
  }
}
