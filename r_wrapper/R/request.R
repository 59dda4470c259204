# One selection: Python draws the sample, R builds the matrices on it, and Python does the rest.

role_arguments <- c("id", "waves", "weights", "offset", "subset")
formula_arguments <- c("dropout", "propensity", "outcome")
design_arguments <- c("formula", "data", "family", "keep", "contrasts")

# The column arguments of a function's `frame`, unevaluated.
written_roles <- function(frame) {
  roles <- lapply(stats::setNames(nm = intersect(role_arguments, names(frame))), function(name) {
    list(eval(call("substitute", as.name(name)), frame))
  })
  given <- vapply(roles, function(role) !is.name(role[[1L]]) || nzchar(role[[1L]]), NA)
  lapply(roles[given], `[[`, 1L)
}

# `frame` holds a public function's arguments, and `env` is where it was called. Any argument that
# R has no use for goes to Python by its name.
run_selection <- function(method, frame, env) {
  values <- function(names) lapply(stats::setNames(nm = names), get, envir = frame)
  options <- values(setdiff(names(frame), c(role_arguments, formula_arguments, design_arguments)))
  auxiliary <- values(intersect(formula_arguments, names(frame)))
  roles <- written_roles(frame)
  data <- as_data(get("data", frame))
  chosen <- subset_rows(roles$subset, data, env)
  arguments <- c("id", "waves", "weights", "offset")
  given <- lapply(stats::setNames(nm = arguments), function(argument) {
    lapply(role_columns(roles[[argument]], argument, data, env), take_rows, chosen)
  })
  check_roles(method, given)
  reserved <- c(
    unlist(lapply(given[c("id", "weights", "offset")], names)),
    unlist(lapply(roles[c("id", "weights", "offset")], all.vars))
  )
  candidates <- if ("candidates" %in% names(options)) options$candidates else "all"
  models <- read_models(
    get("formula", frame), candidates, frame$keep, auxiliary, names(data), reserved, env
  )
  if (models$is_list) {
    options$candidates <- list()
  }
  columns <- formula_columns(c(list(models$full), models$listed, models$auxiliary), data)
  columns <- lapply(columns, take_rows, chosen)

  ask <- new_job()
  describe <- function(terms) describe_formula(terms, names(columns))
  single <- function(role) if (length(role)) as_variables(role)[[1L]]
  plan <- ask("prepare", list(
    method = method, family = describe_family(frame$family), interactive = interactive(),
    arguments = options, full = describe(models$full),
    listed = lapply(models$listed, describe),
    keep = if (!is.null(models$keep)) describe(models$keep),
    auxiliary = lapply(models$auxiliary, describe),
    variables = as_variables(columns), groups = as_variables(given$id),
    time = single(given$waves), weights = single(given$weights), offset = single(given$offset),
    trials = trials(models$full, columns)
  ))$value

  sources <- stats::setNames(plan$sources, unlist(plan$borrowing))
  columns <- Map(function(column, name) {
    take_rows(column, sources[[name]] %||% plan$rows)
  }, columns, names(columns))
  encoded <- encode(models, plan, as_frame(columns, length(plan$rows)), frame$contrasts)
  reply <- ask("analyse", encoded$request)

  example <- lapply(columns[setdiff(names(columns), encoded$outcome_only)], take_rows, 1L)
  offset <- if (length(given$offset)) offset_code(roles$offset, env, data)
  row_names <- rownames(data)[chosen]
  new_selection(
    method, reply, new_predictor(encoded$blueprints, reply$value$best, example, offset),
    row_names, unit_labels(given$id, row_names, reply$value$unit_rows)
  )
}

check_roles <- function(method, given) {
  if (method %in% c("gee", "wgee") && !length(given$id)) {
    abort_input("`id` must give the column, or columns, that identify a subject.")
  }
  if (method == "wgee" && !length(given$waves)) {
    abort_input("`waves` must give the visit, so that dropout can be found.")
  }
}

as_formula <- function(value, argument, env) {
  if (is.character(value) && length(value) == 1L) {
    value <- tryCatch(str2lang(value), error = function(error) NULL)
  }
  if (!is.call(value) || !identical(value[[1L]], quote(`~`))) {
    abort_input("`", argument, "` must be a formula, such as y ~ a + b or ~ a + b.")
  }
  if (inherits(value, "formula")) stats::formula(value) else eval(value, env)
}

read_models <- function(formula, candidates, keep, auxiliary, names, reserved, env) {
  full <- model_terms(as_formula(formula, "formula", env), names, reserved)
  if (!attr(full, "response")) {
    abort_input("`formula` needs an outcome, as in y ~ a + b.")
  }
  is_list <- !is.character(candidates) || any(grepl("~", candidates, fixed = TRUE))
  if (inherits(candidates, "formula")) {
    candidates <- list(candidates)
  }
  listed <- lapply(if (is_list) unname(candidates), function(candidate) {
    candidate <- as_formula(candidate, "candidates", env)
    if ("." %in% all.vars(candidate)) {
      check_known(all.vars(candidate), names, environment(candidate))
      candidate <- stats::update(stats::formula(full), candidate)
    }
    model_terms(candidate, names)
  })
  reserved <- c(reserved, all.vars(full[[2L]]))
  auxiliary <- Map(function(value, argument) {
    model_terms(as_formula(value, argument, env), names, reserved)
  }, auxiliary, names(auxiliary))
  list(
    full = full, is_list = is_list, listed = listed, auxiliary = auxiliary,
    keep = keep_terms(keep, names)
  )
}

keep_terms <- function(keep, names) {
  if (!length(keep)) {
    return(NULL)
  }
  if (is.character(keep)) {
    parts <- lapply(keep, function(term) {
      if (term %in% names) as.name(term) else evaluating("`keep`", str2lang(term))
    })
    keep <- eval(call("~", Reduce(function(left, right) call("+", left, right), parts)))
  }
  model_terms(as_formula(keep, "keep", baseenv()), names)
}

# The row totals of a two-column outcome, so that rows with no trials can be dropped.
trials <- function(terms, columns) {
  outcome <- evaluating(
    "The outcome", suppressWarnings(eval(terms[[2L]], columns, environment(terms)))
  )
  if (NCOL(outcome) == 2L && is.numeric(outcome)) as_variable(rowSums(abs(outcome)), "trials")
}

encode <- function(models, plan, data, contrasts) {
  frame <- model_frame(models$full, data)
  unknown <- setdiff(names(contrasts), names(frame))
  if (length(unknown)) {
    abort_input("`contrasts` names '", unknown[1L], "', which is not in the formula.")
  }
  own <- lapply(models$listed[unlist(plan$own_matrix)], model_frame, data)
  needs_spare <- !plan$regular && any(vapply(frame[-1L], is_factor_like, NA))
  frames <- c(list(frame), if (needs_spare) list(frame), own)
  matrices <- Map(model_matrix, frames, list(contrasts), needs_spare & seq_along(frames) == 2L)
  described <- lapply(matrices, as_matrix)

  response <- frame[[1L]]
  if (NCOL(response) > 2L) {
    abort_input("The outcome '", names(frame)[1L], "' has more than two columns.")
  }
  paired <- NCOL(response) == 2L
  request <- list(
    response = as_variable(if (paired) response[, 1L] else response, names(frame)[1L]),
    failures = if (paired) response[, 2L],
    offset = stats::model.offset(frame),
    full = described[[1L]], spare = if (needs_spare) described[[2L]],
    own = described[-seq_len(1L + needs_spare)],
    auxiliary = lapply(models$auxiliary, function(terms) {
      as_matrix(model_matrix(model_frame(terms, data)))
    })
  )
  blueprints <- Map(function(frame, x) {
    blueprint(frame, attr(x, "contrasts"), attr(x, "assign"), data)
  }, frames, matrices)
  covariates <- unlist(lapply(blueprints, function(plan) all.vars(attr(plan$terms, "predvars"))))
  list(request = request, blueprints = blueprints, outcome_only = setdiff(names(data), covariates))
}
