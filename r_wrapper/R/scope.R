# What a formula takes from where it was written, kept so that it means the same later.

# The constants and functions that `codes` use, besides `columns` and what every session has. A
# package's function is kept as its name, and nothing large is kept.
kept_scope <- function(codes, env, columns) {
  variables <- setdiff(unlist(lapply(codes, free_names)), c(columns, "."))
  values <- lapply(stats::setNames(nm = variables), look_up, env)
  values <- Filter(function(value) {
    length(value) && !is.function(value) && !is.data.frame(value) && utils::object.size(value) < 1e4
  }, values)
  called <- setdiff(unlist(lapply(codes, all.names)), c(names(values), columns))
  functions <- lapply(stats::setNames(nm = called), function(name) {
    freeze_function(as.name(name), env, columns)
  })
  is_own <- function(code) !is.name(code) && !(is.call(code) && spell(code[[2L]]) == "stats")
  list(constants = values, functions = Filter(is_own, functions))
}

# A formula whose names mean what they meant in the fit, and otherwise what they mean in `env`.
in_scope <- function(text, fit, env) {
  scope <- formula_scope(fit, env)
  is_same <- function(name) identical(scope[[name]], look_up(name, env))
  stats::as.formula(text, if (all(vapply(names(scope), is_same, NA))) env else scope)
}

# An environment under `parent` in which the fit's formula means what it meant.
formula_scope <- function(fit, parent) {
  kept <- fit$predictor$scope %||% list(functions = spline_functions(fit))
  functions <- lapply(kept$functions, eval, baseenv())
  list2env(c(transformation_of(fit), kept$constants, functions), parent = parent)
}

# What emmeans' make.tran() gave for an outcome linkfun(y). It looks for that in the formula's own
# environment.
transformation_of <- function(fit) {
  as.list(fit$predictor[["transformation"]])
}

# A result from before format 3 kept no scope. These are the functions that it most often needs.
spline_functions <- function(fit) {
  used <- intersect(c("ns", "bs"), all.names(str2lang(fit$best$formula)))
  lapply(stats::setNames(nm = used), function(name) call("::", quote(splines), as.name(name)))
}

# The outcome with its constants written out, and with the centre and scale that it learnt.
frozen_outcome <- function(frame, columns) {
  terms <- attr(frame, "terms")
  freeze_arguments(attr(terms, "predvars")[[2L]], environment(terms), columns)
}

# Functions keep their names, by which emmeans knows a transformation.
freeze_arguments <- function(code, env, columns) {
  if (!is.call(code) || operator_of(code) %in% c("$", "@", "[[", "[", "function", "::")) {
    return(freeze(code, env, columns))
  }
  as.call(c(code[[1L]], lapply(as.list(code)[-1L], freeze_arguments, env, columns)))
}

# What update() and elcic_refit() need to write a selection's formulas again.
for_refitting <- function(call, models, full, frame) {
  codes <- unique(c(
    call$formula[[2L]], unlist(lapply(c(list(models$full), models$listed), term_variables)),
    call$specials$terms
  ))
  columns <- names(call$data)
  covariates <- intersect(unlist(lapply(full$terms, `[[`, "variables")), columns)
  has_gaps <- function(column) {
    anyNA(plain_column(column)) || (is_factor_like(column) && any(is_blank(unique(column))))
  }
  deciding <- as.list(call$data)[c(covariates, names(call$columns$complete))]
  list(
    scope = kept_scope(Filter(is.call, codes), environment(call$formula), columns),
    outcome = if (identical(attr(frame, "terms")[[2L]], call$formula[[2L]])) {
      frozen_outcome(frame, c(columns, names(frame)))
    },
    transformation = if (operator_of(call$formula[[2L]]) == "linkfun") {
      parts <- c("linkinv", "linkfun", "mu.eta", "valideta", "name")
      Filter(length, lapply(stats::setNames(nm = parts), look_up, environment(call$formula)))
    },
    incomplete = unique(names(Filter(has_gaps, deciding)))
  )
}

# The columns behind Surv(), strata() and the declared arguments, and how those were written.
kept_inputs <- function(call, rows) {
  codes <- lapply(call$roles, function(role) {
    is_column <- length(role$columns) == 1L && names(role$columns) %in% names(call$data)
    if (is_column) as.name(names(role$columns)) else if (is.call(role$code)) role$code
  })
  if (length(call$specials$columns$groups) == 1L) {
    codes$groups <- str2lang(names(call$specials$columns$groups))
  }
  specials <- call$specials$terms
  names <- unlist(lapply(c(codes, call$formula[[2L]], specials), free_names))
  inputs <- as.list(call$data)[intersect(names, names(call$data))]
  list(role_codes = codes, inputs = lapply(lapply(inputs, plain_column), take_rows, rows))
}
