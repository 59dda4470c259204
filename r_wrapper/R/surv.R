# The outcome of a Cox model. The arguments of Surv() go to Python as they are, so both languages
# have one set of rules: Surv() itself would read a status of 0, 1 and 2 as missing, 0 and 1.

# The `stop` times with any value `labels`, the named `event` and `entry` columns, and any
# `warnings`. `value` evaluates code in the data.
read_surv <- function(outcome, value, n_rows, chosen) {
  codes <- surv_arguments(outcome)
  if (is.null(codes)) {
    return(surv_object(value(outcome), spell(outcome)))
  }
  given <- lapply(codes, value)
  parts <- lapply(given, plain_column)
  if (any(lengths(parts) != n_rows)) {
    abort_input("'", spell(outcome), "' needs one value for each of the ", n_rows, " rows.")
  }
  # `subset` may leave only the 1s of a status of 1 and 2.
  is_coded <- is.numeric(parts$event) && setequal(stats::na.omit(parts$event), 1:2)
  if (is_coded && !all(1:2 %in% parts$event[chosen])) {
    parts$event <- parts$event - 1
  }
  if (inherits(parts$entry, "difftime") && inherits(parts$stop, "difftime")) {
    units(parts$entry) <- units(parts$stop)
  }
  named <- function(part) stats::setNames(parts[part], spell(codes[[part]]))
  empty <- if (length(parts$entry)) empty_intervals(named("entry"), named("stop"))
  list(
    stop = replace(parts$stop, empty, NA), event = named("event"),
    labels = if (is.name(codes$stop)) value_labels(given$stop),
    entry = if (length(parts$entry)) named("entry"),
    warnings = if (length(empty)) {
      sprintf(
        "Row %d ends no later than it starts (%d in all), so it is never at risk. %s", empty[1L],
        length(empty), "Such rows count as missing, as in coxph(), and so do their events."
      )
    }
  )
}

# NULL for anything but a plain Surv(time, event) or Surv(start, stop, event).
surv_arguments <- function(outcome) {
  if (special_name(outcome) != "Surv") {
    return(NULL)
  }
  codes <- as.list(evaluating("Surv()", match.call(survival::Surv, outcome)))[-1L]
  if (isTRUE(codes$type == c("", "right", "counting", "")[length(codes) - 1L])) {
    codes$type <- NULL
  }
  if (length(codes) > 1L && all(names(codes) %in% c("time", "time2", "event"))) {
    stats::setNames(codes, utils::tail(c("entry", "stop", "event"), length(codes)))
  }
}

empty_intervals <- function(entry, stop) {
  times <- as_variables(c(entry, stop))
  kinds <- vapply(times, `[[`, "", "kind")
  is_comparable <- kinds[1L] == kinds[2L] && kinds[1L] %in% c("number", "date")
  if (is_comparable) which(times[[1L]]$values >= times[[2L]]$values)
}

surv_object <- function(outcome, name) {
  if (!inherits(outcome, "Surv") || !attr(outcome, "type") %in% c("right", "counting")) {
    abort_input(
      "The outcome '", name, "' must be Surv(time, event) or Surv(start, stop, event), with one ",
      "kind of event and censoring on the right."
    )
  }
  values <- unclass(outcome)
  last <- ncol(values)
  list(
    stop = values[, last - 1L], event = list(`(event)` = values[, last]),
    entry = if (last == 3L) list(`(start)` = values[, 1L])
  )
}

# What Python's checks need to know of the time's code: its columns, but for a subtracted start.
describe_time <- function(outcome) {
  code <- surv_arguments(outcome)$stop %||% outcome
  subtracted <- function(own) {
    if (is.call(own)) {
      parts <- as.list(own)[-1L]
      last <- if (operator_of(own) == "-") all.vars(own[[length(own)]])
      c(last, unlist(lapply(parts, subtracted)))
    }
  }
  list(
    end_variables = setdiff(free_names(code), subtracted(code)),
    has_log_outcome = any(startsWith(setdiff(all.names(code), all.vars(code)), "log"))
  )
}

# Tells the event and the entry their `inputs`, and a test such as status == 2 its `tested` column.
with_inputs <- function(roles, outcome, data, chosen) {
  codes <- surv_arguments(outcome)
  for (role in intersect(c("event", "entry"), names(codes))) {
    roles[[role]][[1L]]$inputs <- free_names(codes[[role]])
  }
  test <- codes$event
  if (operator_of(test) %in% c("==", "!=", "%in%", ">", ">=") && is.name(test[[2L]])) {
    name <- as.character(test[[2L]])
    if (identical(intersect(free_names(test), names(data)), name) && is_status(data[[name]])) {
      roles$event[[1L]]$tested <- with_labels(take_all(data[name], chosen, nrow(data)), data)[[1L]]
    }
  }
  roles
}

# A column with more values is a measurement, and they are no kinds of ending.
is_status <- function(column) {
  NCOL(column) == 1L && length(unique(column)) <= 20L
}
