# Arguments that are evaluated in the data: their code, and the environment that completes it.

# An argument of the call whose `frame` is given, as its `code` and the `env` where that was
# written. An argument that came through `...`, as from lapply(), was written further up the stack.
# `env` is NULL where that call has already returned.
written_argument <- function(name, frame) {
  code <- eval(call("substitute", as.name(name)), frame)
  found <- matched_call(frame, TRUE)
  written <- found$call[[name]]
  while (is.name(written) && grepl("^\\.\\.[0-9]+$", written)) {
    position <- as.integer(substring(written, 3L))
    found <- matched_call(dots_owner(found$env), FALSE)
    dots <- found$call[["..."]]
    written <- if (position <= length(dots)) dots[[position]]
  }
  is_traced <- identical(written, code) || (is.name(code) && startsWith(as.character(code), ".."))
  if (is_traced && !is.null(found)) list(code = written, env = found$env) else list(code = code)
}

matched_call <- function(frame, expand) {
  number <- frame_number(frame)
  if (is.na(number) || typeof(sys.function(number)) != "closure") {
    return(NULL)
  }
  parent <- sys.parents()[number]
  # R numbers no frame for the `envir` of do.call().
  env <- if (parent < number) sys.frame(parent) else do.call(parent.frame, list(), envir = frame)
  tryCatch(
    list(call = match.call(sys.function(number), sys.call(number), expand, env), env = env),
    error = function(error) NULL
  )
}

frame_number <- function(frame) {
  Position(function(other) identical(other, frame), sys.frames())
}

dots_owner <- function(env) {
  while (!identical(env, emptyenv()) && !exists("...", env, inherits = FALSE)) {
    env <- parent.env(env)
  }
  env
}

# The `code`, `env` and `value` of an argument such as `id` or `subset`. What `data` lacks is looked
# for where the argument was written, and in the formula's environment, as glm() does.
read_role <- function(name, frame, data, formula_env) {
  codes <- if (name %in% names(frame)) list(eval(call("substitute", as.name(name)), frame))
  if (is.null(codes[[1L]]) || (is.name(codes[[1L]]) && !nzchar(codes[[1L]]))) {
    return(list())
  }
  role <- written_argument(name, frame)
  what <- paste0("`", name, "`")
  if (is.null(role$env)) {
    return(untraced_role(role$code, what, function() get(name, frame), data, formula_env))
  }
  traced_role(role, name, data, formula_env)
}

traced_role <- function(role, name, data, formula_env) {
  attempt <- function(env) {
    tryCatch(
      list(code = role$code, env = env, value = eval(role$code, data, env)),
      error = identity
    )
  }
  is_usable <- function(found) {
    !inherits(found, "error") && !is.function(found$value) && !is.null(found$value) &&
      (name == "subset" || NROW(found$value) == nrow(data))
  }
  own <- attempt(role$env)
  if (!means_the_same(role$code, names(data), role$env, formula_env)) {
    other <- suppressWarnings(attempt(formula_env))
    if (is_usable(other) && (inherits(own, "error") || is.function(own$value))) {
      return(other)
    }
    if (is_usable(other) && !isTRUE(all.equal(own$value, other$value, tolerance = 0))) {
      abort_input(
        "`", name, " = ", spell(role$code), "` has one value where the call was written, and ",
        "another where the formula was, which glm() would take. Make it a column of `data`, or ",
        "rename one of the two."
      )
    }
  }
  if (inherits(own, "error") || is.function(own$value)) {
    check_known(free_names(role$code), data, role$env, paste0("`", name, "`"))
  }
  if (inherits(own, "error")) evaluating(paste0("`", name, "`"), stop(own)) else own
}

# Without the argument's environment, R can still evaluate it there, but not also in the data.
untraced_role <- function(code, what, force_argument, data, formula_env) {
  in_data <- free_names(code) %in% names(data)
  if (!any(in_data)) {
    return(list(code = code, env = emptyenv(), value = evaluating(what, force_argument())))
  }
  if (!all(in_data)) {
    abort_input(
      what, " mixes columns with variables of a call that has returned. Make it a column of `data`."
    )
  }
  list(code = code, env = formula_env, value = evaluating(what, eval(code, data, formula_env)))
}

# Whether each name that is not a column stands for one object in both environments.
means_the_same <- function(code, columns, first, second) {
  if (identical(first, second) || !is.language(code)) {
    return(TRUE)
  }
  names <- setdiff(all.names(code), intersect(all.vars(code), columns))
  all(vapply(names, function(name) identical(look_up(name, first), look_up(name, second)), NA))
}

# NULL also for an argument that is missing, or that cannot be evaluated.
look_up <- function(name, env) {
  tryCatch(suppressWarnings(get0(name, env)), error = function(error) NULL)
}
