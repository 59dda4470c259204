# One selection: Python draws the sample, R builds the matrices on it, and Python does the rest.

role_arguments <- c("id", "waves", "weights", "offset", "subset")
formula_arguments <- c("dropout", "propensity", "outcome")
design_arguments <- c("formula", "data", "family", "keep", "contrasts", "fit", "equations")

# `frame` holds a public function's arguments, and `env` is where it was called. Any argument that
# R has no use for goes to Python by its name.
run_selection <- function(method, frame, env, read_specials = no_specials) {
  values <- function(names) lapply(stats::setNames(nm = names), get, envir = frame)
  options <- values(setdiff(names(frame), c(role_arguments, formula_arguments, design_arguments)))
  auxiliary <- values(intersect(formula_arguments, names(frame)))
  formula <- as_formula(get("formula", frame), "formula", written_env("formula", frame, env))
  given_data <- if (!eval(quote(missing(data)), frame)) get("data", frame)
  if (is.environment(given_data)) {
    environment(formula) <- given_data
  }
  has_frame <- !is.null(given_data) && !is.environment(given_data)
  data <- if (has_frame) as_data(given_data) else rows_of_outcome(formula)
  roles <- lapply(
    stats::setNames(nm = role_arguments), read_role, frame, data, environment(formula)
  )
  chosen <- subset_rows(roles$subset$value, data)
  given <- Map(function(role, argument) {
    lapply(role_columns(role$code, argument, data, role$env, role$value), take_rows, chosen)
  }, roles[names(roles) != "subset"], setdiff(names(roles), "subset"))
  specials <- read_specials(formula, data)
  if (length(given$id) && length(specials$id)) {
    abort_input("Give either `id` or cluster(), not both.")
  }
  given$id <- c(given$id, lapply(specials$id, take_rows, chosen))
  check_roles(method, given)
  callback <- if (method == "equations") {
    user_callback(values(c("fit", "equations")), data[chosen, , drop = FALSE])
  }
  data <- specials$data
  named <- unlist(lapply(given[c("id", "weights", "offset")], names))
  used <- unlist(lapply(roles[c("id", "weights", "offset")], function(role) all.vars(role$code)))
  candidates <- if ("candidates" %in% names(options)) options$candidates else "all"
  models <- read_models(
    specials$plain(formula), candidates, frame$keep, auxiliary, data,
    c(named, used, specials$reserved), function(argument) written_env(argument, frame, env),
    method == "penalized", specials$plain
  )
  if (models$is_list) {
    options$candidates <- list()
  }
  whole <- formula_columns(c(list(models$full), models$listed, models$auxiliary), data, chosen)
  derived <- attr(whole, "derived")
  blocks <- attr(models$full, "blocks")
  columns <- take_all(whole, chosen, nrow(data))

  ask <- new_job(callback)
  describe <- function(terms, ...) {
    specials$label(describe_formula(terms, names(columns), ..., derived = names(derived)))
  }
  full <- describe(models$full)
  if (length(blocks)) {
    full <- describe_blocks(describe(models$full, spell(formula)), blocks)
  }
  single <- function(role) if (length(role)) as_variables(role)[[1L]]
  plan <- ask("prepare", list(
    method = method, interactive = interactive(),
    family = if ("family" %in% names(frame)) describe_family(frame$family),
    arguments = options, full = full,
    listed = lapply(models$listed, describe),
    keep = if (!is.null(models$keep)) describe(models$keep),
    auxiliary = lapply(models$auxiliary, describe),
    variables = as_variables(columns[setdiff(names(columns), names(blocks))]),
    blocks = lapply(names(blocks), function(b) list(names = blocks[[b]], values = columns[[b]])),
    groups = as_variables(given$id),
    time = single(given$waves), weights = single(given$weights), offset = single(given$offset),
    trials = trials(models$full, columns),
    extra = lapply(specials$extra, function(own) as_variables(lapply(own, take_rows, chosen)))
  ))$value

  sources <- stats::setNames(plan$sources, unlist(plan$borrowing))
  columns <- take_all(columns, plan$rows, length(chosen), sources)
  encoded <- encode(models, plan, as_frame(columns, length(plan$rows)), frame$contrasts, derived)
  is_waiting <- function(code) {
    !spell(code) %in% names(derived) && !any(free_names(code) %in% names(sources))
  }
  encoded$request$notes <- c(
    sample_notes(encoded$frame, whole, chosen[plan$rows], is_waiting),
    dot_notes(formula, intersect(setdiff(used, named), names(data)))
  )
  reply <- ask("analyse", encoded$request)

  example <- lapply(columns[setdiff(names(columns), encoded$outcome_only)], take_rows, 1L)
  offset <- if (length(given$offset)) offset_code(roles$offset$code, roles$offset$env, data)
  row_names <- rownames(data)[chosen]
  stored <- function(frame, outcomes = attr(attr(frame, "terms"), "response")) {
    frame <- stored_frame(frame, reply$value$fitted_positions, row_names[reply$value$best$rows])
    # Where the outcome is missing, another row's has stood in for it.
    missing <- is.na(reply$value$best$residuals[[1L]])
    for (outcome in setdiff(outcomes, 0L)) { # a one-sided candidate has none
      frame[[outcome]] <- replace(frame[[outcome]], missing, NA)
    }
    frame
  }
  raw <- as_frame(columns[setdiff(names(columns), names(blocks))], length(plan$rows))
  written <- if ("." %in% all.vars(formula)) expanded(formula, full) else spell(formula)
  source <- list(
    predictors = list(new_predictor(encoded$blueprints, example, offset, written)),
    frames = lapply(encoded$frames, stored), callback = callback,
    data = stored(raw, intersect(names(raw), intersect(encoded$outcome_only, names(sources))))
  )
  units <- unit_labels(given$id, row_names, reply$value$unit_rows)
  new_selection(method, reply, source, row_names, units, written_call(method, frame))
}

# The formula with its `.` spelt out, so that update() can change it.
expanded <- function(formula, description) {
  labels <- unlist(lapply(description$terms, function(term) term[["labels"]] %||% term$name))
  right <- c(as.integer(description$intercept), labels, description$offsets)
  paste(spell(formula[[2L]]), "~", paste(right, collapse = " + "))
}

# The call with its arguments named, also where they came through `...`.
written_call <- function(method, frame) {
  name <- paste0("elcic_", method)
  is_given <- function(argument) !eval(call("missing", as.name(argument)), frame)
  given <- stats::setNames(nm = Filter(is_given, names(formals(name))))
  codes <- lapply(given, function(argument) written_argument(argument, frame)$code)
  as.call(c(call("::", quote(pyelcic), as.name(name)), codes))
}

# Where a formula given as text finds its variables.
written_env <- function(argument, frame, otherwise) {
  written_argument(argument, frame)$env %||% otherwise
}

# A column in `sources` has rows of its own. Where nothing moves, nothing is copied.
take_all <- function(columns, rows, n_rows, sources = NULL) {
  is_whole <- length(rows) == n_rows && all(rows == seq_len(n_rows))
  Map(function(column, name) {
    own <- sources[[name]]
    if (is_whole && is.null(own)) column else take_rows(column, own %||% rows)
  }, columns, names(columns))
}

dot_notes <- function(formula, columns) {
  if ("." %in% all.vars(formula)) {
    sprintf(
      "The formula's '.' leaves out '%s', which the ids, weights or offset are made from.",
      setdiff(columns, all.vars(formula))
    )
  }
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
  formula <- if (inherits(value, "formula")) stats::formula(value) else eval(value, env)
  environment(formula) <- environment(formula) %||% env
  formula
}

# `env_of` gives the environment in which an argument was written.
read_models <- function(formula, candidates, keep, auxiliary, data, reserved, env_of, can_screen,
                        plain = identity) {
  if (length(formula) != 3L) {
    abort_input("`formula` needs an outcome, as in y ~ a + b.")
  }
  names <- names(data)
  outcome <- all.vars(formula[[2L]])
  sized_terms <- function(formula, reserved = NULL, dot = names) {
    check_formula_size(formula, setdiff(names, c(reserved, outcome)), can_screen)
    model_terms(formula, dot, reserved)
  }
  is_list <- !is.character(candidates) || any(grepl("~", candidates, fixed = TRUE))
  gathered <- if (can_screen) gather_blocks(formula, data, reserved)
  full <- sized_terms(formula, reserved, gathered$names %||% names)
  attr(full, "blocks") <- gathered$blocks
  if (inherits(candidates, "formula")) {
    candidates <- list(candidates)
  }
  env <- if (is_list) env_of("candidates")
  listed <- lapply(if (is_list) unname(candidates), function(candidate) {
    candidate <- plain(as_formula(candidate, "candidates", env))
    if ("." %in% all.vars(candidate)) {
      candidate <- updated(full, candidate, names)
    }
    sized_terms(candidate)
  })
  auxiliary <- Map(function(value, argument) {
    sized_terms(as_formula(value, argument, env_of(argument)), c(reserved, outcome))
  }, auxiliary, names(auxiliary))
  list(
    full = full, is_list = is_list, listed = listed, auxiliary = auxiliary,
    keep = keep_terms(keep, names)
  )
}

# As under update(), the candidate's variables are then looked for where the full model's are.
updated <- function(full, candidate, names) {
  check_known(setdiff(free_names(candidate), all.vars(full)), names, environment(candidate))
  check_formula_size(candidate, attr(full, "term.labels"), FALSE)
  stats::update(stats::formula(full), candidate)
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
  outcome <- columns[[spell(terms[[2L]])]] %||% try_eval(terms[[2L]], columns, environment(terms))
  if (NCOL(outcome) == 2L && is.numeric(outcome)) as_variable(rowSums(abs(outcome)), "trials")
}

encode <- function(models, plan, data, contrasts, derived) {
  frame <- model_frame(models$full, data)
  unknown <- setdiff(names(contrasts), names(frame))
  if (length(unknown)) {
    abort_input("`contrasts` names '", unknown[1L], "', which is not in the formula.")
  }
  own <- lapply(models$listed[unlist(plan$own_matrix)], model_frame, data)
  needs_spare <- !plan$regular && any(vapply(frame[-1L], is_factor_like, NA))
  frames <- c(list(frame), if (needs_spare) list(frame), own)
  matrices <- Map(model_matrix, frames, list(contrasts), needs_spare & seq_along(frames) == 2L)
  described <- Map(unblocked_matrix, matrices, lapply(frames, attr, "terms"))

  response <- frame[[1L]]
  if (NCOL(response) > 2L) {
    abort_input("The outcome '", names(frame)[1L], "' has more than two columns.")
  }
  paired <- NCOL(response) == 2L
  request <- list(
    response = as_variable(if (paired) response[, 1L] else response, names(frame)[1L]),
    failures = if (paired) response[, 2L],
    offset = formula_offset(frame),
    full = described[[1L]], spare = if (needs_spare) described[[2L]],
    own = described[-seq_len(1L + needs_spare)],
    auxiliary = lapply(models$auxiliary, function(terms) {
      as_matrix(model_matrix(model_frame(terms, data)))
    })
  )
  blueprints <- Map(function(frame, x) {
    blueprint(frame, attr(x, "contrasts"), attr(x, "assign"), data, derived = derived)
  }, frames, matrices)
  covariates <- unlist(lapply(blueprints, function(plan) all.vars(attr(plan$terms, "predvars"))))
  list(
    request = request, frame = frame, frames = frames, blueprints = blueprints,
    outcome_only = setdiff(names(data), covariates)
  )
}

formula_offset <- function(frame) {
  offset <- evaluating("The offset", stats::model.offset(frame))
  if (!is.null(offset) && length(offset) != nrow(frame)) {
    abort_input("An offset must have one number for each row.")
  }
  as.vector(offset)
}
