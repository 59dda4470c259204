# Calling the Python package, which starts at the first call.

protocol <- 5L
state <- new.env(parent = emptyenv())

bridge <- function() {
  state$bridge <- state$bridge %||% import_bridge()
  state$bridge
}

# Ctrl-C reaches R as an error where Python was not yet, or no longer, inside a job.
pass_on_interrupt <- function(error) {
  if (grepl("KeyboardInterrupt", conditionMessage(error), fixed = TRUE)) {
    raise("Interrupted.", "interrupt")
  }
}

# Returns a function that sends requests to one Python job, and raises its conditions in R.
new_job <- function(callback = NULL) {
  job <- bridge()$Job(callback)
  warnings <- character()
  function(action, request) {
    request <- pack(request)
    reply <- withCallingHandlers(
      reticulate::py_to_r(job$run(action, request)),
      error = pass_on_interrupt
    )
    for (message in reply$warnings) {
      warnings <<- c(warnings, message)
      warn(message)
    }
    if (!is.null(reply$error)) {
      raise(reply$error, reply$kind)
    }
    list(value = unpack(reply$value), warnings = warnings)
  }
}

raise <- function(message, kind) {
  if (kind == "interrupt") {
    signalCondition(structure(list(), class = c("interrupt", "condition")))
    invokeRestart("abort")
  }
  classes <- list(
    input = "pyelcic_input_error",
    no_candidate = c("pyelcic_no_candidate_error", "pyelcic_input_error")
  )
  abort(message, classes[[kind]])
}
