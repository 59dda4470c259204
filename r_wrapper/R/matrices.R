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

blueprint <- function(frame, contrasts, assign, columns) {
  terms <- attr(frame, "terms")
  levels <- stats::.getXlevels(terms, frame)
  terms <- stats::delete.response(terms)
  attr(terms, "predvars") <- freeze(attr(terms, "predvars"), environment(terms), columns)
  environment(terms) <- globalenv()
  list(terms = terms, levels = levels, contrasts = contrasts, assign = assign)
}

# Makes an expression independent of where it was written, so that it works after readRDS():
# constants become their values, and a package's functions are named with their package.
freeze <- function(code, env, columns) {
  if (is.name(code) && nzchar(code) && !as.character(code) %in% columns) {
    return(get0(as.character(code), env, ifnotfound = code))
  }
  if (!is.call(code) || identical(code[[1L]], quote(`::`))) {
    return(code)
  }
  arguments <- lapply(as.list(code)[-1L], freeze, env, columns)
  as.call(c(list(freeze_function(code[[1L]], env)), arguments))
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
