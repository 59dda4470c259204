# Classed conditions. The Python package loads this file too.

abort <- function(message, class = NULL) {
  stop(errorCondition(message, class = c(class, "pyelcic_error")))
}

abort_input <- function(...) {
  abort(paste0(...), "pyelcic_input_error")
}

warn <- function(...) {
  warning(warningCondition(paste0(...), class = "pyelcic_warning"))
}

# Gives R's own errors in a user's expression our class, and says what was being done.
evaluating <- function(what, code) {
  tryCatch(code, error = function(error) {
    if (inherits(error, "pyelcic_error")) {
      stop(error)
    }
    abort_input(what, " cannot be evaluated: ", conditionMessage(error))
  })
}

`%||%` <- function(value, otherwise) {
  if (is.null(value)) otherwise else value
}
