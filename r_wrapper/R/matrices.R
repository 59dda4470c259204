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

# Keeps what predict() needs: the blueprints in use, and one row to stand in for unused columns.
new_predictor <- function(blueprints, best, example, offset) {
  blueprints[setdiff(seq_along(blueprints), c(1L, best$matrix))] <- list(NULL)
  list(
    blueprints = blueprints, matrix = as.integer(best$matrix), column = as.integer(best$column),
    example = example, offset = offset
  )
}

predict_link <- function(predictor, coefficients, newdata) {
  newdata <- as_data(newdata)
  columns <- lapply(predictor$example, take_rows, rep(1L, nrow(newdata)))
  for (name in needed_columns(predictor)) {
    if (!name %in% names(newdata)) {
      abort_input("`newdata` has no column '", name, "', which the model uses.")
    }
    columns[[name]] <- conform(plain_column(newdata[[name]]), predictor$example[[name]], name)
  }
  data <- as_frame(columns, nrow(newdata))

  eta <- rep(0, nrow(newdata))
  for (position in union(1L, predictor$matrix)) {
    plan <- predictor$blueprints[[position]]
    frame <- model_frame(plan$terms, data, plan$levels)
    own <- predictor$matrix == position
    x <- model_matrix(frame, plan$contrasts)[, predictor$column[own], drop = FALSE]
    eta <- eta + drop(x %*% coefficients[own])
    if (position == 1L) {
      eta <- eta + (stats::model.offset(frame) %||% 0)
    }
  }
  stats::setNames(eta + argument_offset(predictor$offset, newdata), rownames(newdata))
}

needed_columns <- function(predictor) {
  variables <- function(plan) as.list(attr(plan$terms, "predvars"))[-1L]
  first <- predictor$blueprints[[1L]]
  used <- Map(function(plan, column) {
    term <- plan$assign[column]
    if (term > 0L) variables(plan)[attr(plan$terms, "factors")[, term] > 0L]
  }, predictor$blueprints[predictor$matrix], predictor$column)
  used <- c(unlist(used), variables(first)[attr(first$terms, "offset")])
  unique(unlist(lapply(used, all.vars)))
}

conform <- function(column, example, name) {
  is_labelled <- function(x) is.factor(x) || is.character(x)
  if (is_labelled(example)) {
    return(replace(as.character(column), !nzchar(trimws(column)), NA))
  }
  if (!is.null(example) && is_labelled(column)) {
    abort_input("Column '", name, "' of `newdata` holds labels, but the model took it as numbers.")
  }
  column
}

argument_offset <- function(code, newdata) {
  if (is.null(code)) {
    return(0)
  }
  if (identical(code, NA)) {
    abort_input(
      "The model's `offset` is not made of columns of the data, so it is unknown for `newdata`. ",
      "Refit with offset() in the formula."
    )
  }
  evaluating("The offset", eval(code, newdata, globalenv()))
}

# An `offset` argument as code on the data's columns, or NA where it came from elsewhere.
offset_code <- function(code, env, data) {
  if (is.character(code)) {
    return(as.name(code))
  }
  if (is.null(code)) {
    return(NULL)
  }
  outside <- mget(setdiff(all.vars(code), names(data)), env, inherits = TRUE, ifnotfound = list(NULL))
  if (any(all.vars(code) %in% names(data)) && all(lengths(outside) == 1L)) {
    return(freeze(code, env, names(data)))
  }
  NA
}
