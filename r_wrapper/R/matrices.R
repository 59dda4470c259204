# Model matrices, and the plain blueprints that rebuild them on new data.

model_frame <- function(terms, data, levels = NULL) {
  codes <- term_variables(terms)
  is_derived <- vapply(codes, function(code) is.call(code) && spell(code) %in% names(data), NA)
  substitutes <- is.null(attr(terms, "predvars")) && any(is_derived)
  if (substitutes) {
    codes[is_derived] <- lapply(lapply(codes[is_derived], spell), as.name)
    attr(terms, "predvars") <- as.call(c(quote(list), codes))
  }
  frame <- evaluating("The formula", stats::model.frame(
    terms, data,
    na.action = stats::na.pass, drop.unused.levels = is.null(levels), xlev = levels
  ))
  if (substitutes) { # model.frame() records knots and centres only where it made `predvars` itself
    codes[!is_derived] <- Map(stats::makepredictcall, frame[!is_derived], codes[!is_derived])
    attr(attr(frame, "terms"), "predvars") <- as.call(c(quote(list), codes))
  }
  is_wrapped <- vapply(frame, inherits, NA, c("haven_labelled", "integer64"))
  frame[is_wrapped] <- lapply(frame[is_wrapped], plain_column)
  frame
}

# With `indicators`, every factor is coded by all of its levels.
model_matrix <- function(frame, contrasts = NULL, indicators = FALSE) {
  terms <- attr(frame, "terms")
  covariates <- setdiff(seq_along(frame), attr(terms, "response"))
  factors <- covariates[vapply(frame, is_factor_like, NA)[covariates]]
  for (position in factors) {
    column <- frame[[position]]
    if (NCOL(column) > 1L) {
      abort_input("'", names(frame)[position], "' is a matrix of labels or flags. Make it numbers.")
    }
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
# `derived` is as formula_columns() gives it.
blueprint <- function(frame, contrasts, assign, data, columns = names(data), derived = NULL) {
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
  for (position in which(vapply(codes, is.name, NA))) {
    recipe <- derived[[as.character(codes[[position]])]]
    contextual[position] <- identical(recipe, NA)
    if (is.call(recipe)) {
      attr(terms, "predvars")[[position + 1L]] <- recipe
    }
  }
  recipes <- as.list(Filter(is.call, derived))
  for (position in curve_positions(terms) + 1L) {
    code <- attr(terms, "predvars")[[position]]
    attr(terms, "predvars")[[position]] <- do.call(substitute, list(code, recipes))
  }
  list(
    terms = terms, levels = levels, contrasts = contrasts, assign = assign,
    contextual = vapply(codes[contextual], spell, "")
  )
}

# Whether rows get other values on their own, as under x - mean(x) or cut(x, 3).
is_contextual <- function(code, values, data) {
  data <- as.list(data)[intersect(free_names(code), names(data))]
  ranked <- order(if (is.matrix(values)) values[, 1L] else values)
  marks <- unique(ceiling(length(ranked) * c(1e-9, 0.5, 1)))
  # Some code fails on a single row, as cut() at quantiles does, so half of the rows are tried too.
  samples <- c(as.list(ranked[marks]), list(ranked[seq_len(ceiling(length(ranked) / 2))]))
  any(vapply(samples, function(rows) {
    alone <- try_eval(code, lapply(data, take_rows, rows), globalenv())
    NROW(alone) == length(rows) && !same_values(alone, take_rows(values, rows))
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
  if (is.call(code)) freeze_call(code, env, columns) else code
}

freeze_call <- function(code, env, columns) {
  operator <- operator_of(code)
  if (operator %in% c("::", ":::", "quote")) {
    return(code)
  }
  if (operator == "function") {
    # Its arguments and the variables that it assigns are its own.
    own <- c(columns, names(code[[2L]]), assigned_names(code[[3L]]))
    return(call("function", code[[2L]], freeze(code[[3L]], env, own)))
  }
  if (operator %in% c("$", "@", "[[", "[") && !any(free_names(code) %in% columns)) {
    return(try_eval(code, NULL, env) %||% code) # the part, without the object that holds it
  }
  arguments <- as.list(code)[-1L]
  open <- if (operator %in% c("$", "@")) 1L else seq_along(arguments)
  arguments[open] <- lapply(arguments[open], freeze, env, columns)
  as.call(c(list(freeze_function(code[[1L]], env, columns)), arguments))
}

assigned_names <- function(code) {
  if (is.call(code)) {
    assigns <- operator_of(code) %in% c("<-", "=", "for")
    c(if (assigns) all.vars(code[[2L]]), unlist(lapply(as.list(code)[-1L], assigned_names)))
  }
}

is_standard_function <- function(name) {
  name %in% c(getNamespaceExports("stats"), names(baseenv()))
}

freeze_function <- function(name, env, columns) {
  if (is.call(name)) {
    return(freeze(name, env, columns))
  }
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
