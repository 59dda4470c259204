# The formulas of a call: the full model, listed candidates, `keep`, and any further ones.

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

# The `bent` terms of the full model gain a curve.
read_models <- function(call, bent = NULL) {
  formula <- call$specials$plain(call$formula)
  if (length(formula) != 3L) {
    abort_input("`formula` needs an outcome, as in y ~ a + b.")
  }
  names <- names(call$data)
  outcome <- all.vars(formula[[2L]])
  reserved <- c(role_names(call, "named"), role_names(call, "used"), call$specials$reserved)
  reserved <- c(reserved, if (call$n_given > 1L) names[call$is_bookkeeping])
  has_curves <- length(call$options$curves) > 0L
  sized_terms <- function(formula, reserved = NULL, dot = names, written = formula, bent = NULL) {
    check_formula_size(formula, setdiff(names, c(reserved, outcome)), call$can_screen)
    terms <- model_terms(formula, dot, reserved, call$data)
    if (has_curves) {
      check_curve_is_ours(written)
    }
    if (!has_curves && calls_own_curve(formula)) terms else with_lines(terms, written, bent)
  }
  candidates <- if ("candidates" %in% names(call$options)) call$options$candidates else "all"
  is_list <- !is.character(candidates) || any(grepl("~", candidates, fixed = TRUE))
  # A column in a block could not bend.
  curved <- if (has_curves) curve_names(call$options$curves)
  gathered <- if (call$can_screen && !identical(curved, "all")) {
    gather_blocks(formula, call$data, c(reserved, gsub("^`|`$", "", curved)))
  }
  full <- sized_terms(formula, reserved, gathered$names %||% names, bent = bent)
  attr(full, "blocks") <- gathered$blocks
  if (inherits(candidates, "formula")) {
    candidates <- list(candidates)
  }
  env <- if (is_list) call$env_of("candidates")
  listed <- lapply(if (is_list) unname(candidates), function(candidate) {
    candidate <- call$specials$plain(as_formula(candidate, "candidates", env))
    has_dot <- "." %in% all.vars(candidate)
    whole <- if (has_dot) updated(full, candidate, call$data) else candidate
    sized_terms(whole, written = candidate)
  })
  auxiliary <- Map(function(value, argument) {
    sized_terms(as_formula(value, argument, call$env_of(argument)), c(reserved, outcome))
  }, call$auxiliary, names(call$auxiliary))
  list(
    full = full, is_list = is_list, listed = listed, auxiliary = auxiliary,
    keep = named_terms("keep", call$frame, names),
    exposure = named_terms("exposure", call$frame, names)
  )
}

# As under update(), the candidate's variables are then looked for where the full model's are.
updated <- function(full, candidate, data) {
  check_known(setdiff(free_names(candidate), all.vars(full)), data, environment(candidate))
  check_formula_size(candidate, attr(full, "term.labels"), FALSE)
  stats::update(stats::formula(full), candidate)
}

# The terms that an argument such as `keep` gives, by their labels or as a formula.
named_terms <- function(argument, frame, names) {
  value <- tryCatch(frame[[argument]], error = identity)
  if (!length(value)) {
    return(NULL)
  }
  if (!is.character(value) && !is.language(value)) {
    reason <- if (inherits(value, "error")) paste0(" (", conditionMessage(value), ")")
    abort_input("`", argument, "` takes labels in quotes, or a formula such as ~ a", reason, ".")
  }
  if (is.character(value)) {
    parts <- lapply(as_in_code(value), function(term) {
      if (term %in% names) as.name(term) else evaluating(paste0("`", argument, "`"), str2lang(term))
    })
    value <- eval(call("~", joined(parts, "+")))
  }
  model_terms(as_formula(value, argument, baseenv()), names)
}

# The models as Python reads them. `variables` are as formula_columns() gives them.
describe_models <- function(models, call, variables) {
  describe <- function(terms, ...) {
    derived <- names(attr(variables, "derived"))
    call$specials$label(describe_formula(terms, names(variables), ..., derived = derived))
  }
  blocks <- attr(models$full, "blocks")
  list(
    full = if (length(blocks)) {
      describe_blocks(describe(models$full, spell(call$formula)), blocks)
    } else {
      describe(models$full)
    },
    listed = lapply(models$listed, describe),
    keep = if (!is.null(models$keep)) describe(models$keep),
    exposure = if (!is.null(models$exposure)) describe(models$exposure),
    auxiliary = lapply(models$auxiliary, describe)
  )
}

# The formula with its `.` spelt out, so that update() can change it, `without` some terms.
expanded <- function(formula, description, without = NULL) {
  terms <- Filter(function(term) !identical(term$factors %in% without, TRUE), description$terms)
  labels <- unlist(lapply(terms, function(term) term[["labels"]] %||% term$name))
  right <- c(as.integer(description$intercept), labels, description$offsets, description$specials)
  paste(spell(formula[[2L]]), "~", paste(right, collapse = " + "))
}

dot_notes <- function(call) {
  used <- setdiff(role_names(call, "used"), role_names(call, "named"))
  if ("." %in% all.vars(call$formula)) {
    sprintf(
      "The formula's '.' leaves out '%s', which the ids, weights or offset are made from.",
      setdiff(intersect(used, names(call$data)), all.vars(call$formula))
    )
  }
}
