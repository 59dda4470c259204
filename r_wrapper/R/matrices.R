# Model matrices, and the plain blueprints that rebuild them on new data.

model_frame <- function(terms, data, levels = NULL) {
  evaluating("The formula", stats::model.frame(
    terms, data,
    na.action = stats::na.pass, drop.unused.levels = is.null(levels), xlev = levels
  ))
}

# With `indicators`, every factor is coded by all of its levels.
model_matrix <- function(frame, contrasts = NULL, indicators = FALSE) {
  terms <- attr(frame, "terms")
  covariates <- setdiff(seq_along(frame), attr(terms, "response"))
  factors <- covariates[vapply(frame, is_factor_like, NA)[covariates]]
  for (position in factors) {
    column <- frame[[position]]
    column <- if (is.logical(column)) factor(column, c(FALSE, TRUE)) else as.factor(column)
    if (nlevels(column) > 1000L) {
      abort_input(
        "The factor '", names(frame)[position], "' has ", nlevels(column),
        " levels; the limit is 1,000. Merge levels, or leave it out."
      )
    }
    # model.matrix() refuses a constant factor, which Python reports and sets aside.
    frame[[position]] <- if (nlevels(column) < 2L) as.double(column) else column
  }
  coded <- Filter(is.factor, as.list(frame)[factors])
  if (indicators) {
    contrasts <- lapply(coded, stats::contrasts, contrasts = FALSE)
  }
  contrasts <- contrasts[names(contrasts) %in% names(coded)]
  evaluating("The formula", stats::model.matrix(terms, frame, if (length(contrasts)) contrasts))
}

is_factor_like <- function(column) {
  is.factor(column) || is.character(column) || is.logical(column)
}

# `data` holds the frame's variables before any transformation, where they are known.
blueprint <- function(frame, contrasts, assign, data, columns = names(data)) {
  terms <- attr(frame, "terms")
  levels <- stats::.getXlevels(terms, frame)
  covariates <- as.list(frame)[setdiff(seq_along(term_variables(terms)), attr(terms, "response"))]
  terms <- stats::delete.response(terms)
  attr(terms, "predvars") <- freeze(attr(terms, "predvars"), environment(terms), columns)
  environment(terms) <- globalenv()
  codes <- as.list(attr(terms, "predvars"))[-1L]
  contextual <- vapply(seq_along(codes), function(position) {
    is.call(codes[[position]]) && is_contextual(codes[[position]], covariates[[position]], data)
  }, NA)
  list(
    terms = terms, levels = levels, contrasts = contrasts, assign = assign,
    contextual = vapply(codes[contextual], spell, "")
  )
}

# Whether a row gets another value on its own, as under x - mean(x) or cut(x, 3).
is_contextual <- function(code, values, data) {
  data <- as.list(data)[intersect(all.vars(code), names(data))]
  key <- if (is.matrix(values)) values[, 1L] else values
  any(vapply(order(key)[unique(ceiling(length(key) * c(1e-9, 0.5, 1)))], function(row) {
    alone <- tryCatch(
      suppressWarnings(eval(code, lapply(data, take_rows, row), globalenv())),
      error = function(error) NULL
    )
    NROW(alone) == 1L && !isTRUE(all.equal(as.vector(alone), as.vector(take_rows(values, row))))
  }, NA))
}

# Makes an expression independent of where it was written, so that it works after readRDS():
# constants become their values, and a package's functions are named with their package.
freeze <- function(code, env, columns) {
  if (is.name(code) && nzchar(code) && !as.character(code) %in% columns) {
    value <- get0(as.character(code), env, ifnotfound = code)
    # C(x, sum) reads the name, so one that every session has stays a name.
    is_shared <- is.function(value) && is_standard_function(as.character(code))
    return(if (is_shared) code else value)
  }
  if (!is.call(code) || identical(code[[1L]], quote(`::`))) {
    return(code)
  }
  arguments <- lapply(as.list(code)[-1L], freeze, env, columns)
  as.call(c(list(freeze_function(code[[1L]], env)), arguments))
}

is_standard_function <- function(name) {
  name %in% c(getNamespaceExports("stats"), names(baseenv()))
}

freeze_function <- function(name, env) {
  fun <- if (is.name(name)) get0(as.character(name), env, mode = "function")
  if (is.null(fun) || identical(fun, get0(as.character(name), baseenv()))) {
    return(name)
  }
  home <- environment(fun)
  if (isNamespace(home) && as.character(name) %in% getNamespaceExports(home)) {
    return(call("::", as.name(getNamespaceName(home)), name))
  }
  fun
}
