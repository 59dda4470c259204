# A call of a public function, read as its model's declaration says.

# R builds the design from these. Any other plain argument goes to Python by its name.
design_arguments <- c("formula", "data", "family", "keep", "exposure", "subset", "contrasts")

# `frame` holds the function's arguments, and `env` is where it was called. The result is the call
# as it reads on each imputation, or on the one data frame.
read_calls <- function(method, frame, env, read_specials) {
  takes <- declaration_of(method, frame)
  env_of <- function(argument) written_argument(argument, frame)$env %||% env
  formula <- as_formula(get("formula", frame), "formula", env_of("formula"))
  given <- if (!eval(quote(missing(data)), frame)) get("data", frame)
  refuse_survey_design(given)
  if (is.environment(given)) {
    environment(formula) <- given
  }
  imputations <- imputations_in(given)
  has_frame <- !is.null(given) && !is.environment(given)
  frames <- imputations %||% list(if (has_frame) as_data(given) else rows_of_outcome(formula))
  calls <- lapply(frames, read_call, formula, takes, frame, read_specials)
  callback <- if (length(takes$functions)) {
    chosen <- Map(function(data, call) data[call$chosen, , drop = FALSE], frames, calls)
    user_callback(argument_values(takes$functions, frame), chosen)
  }
  lapply(calls, c, list(
    method = method, env_of = env_of, callback = callback, n_given = length(imputations),
    where = if (inherits(given, "mids")) given$where
  ))
}

refuse_survey_design <- function(data) {
  if (inherits(data, c("survey.design", "svyrep.design", "svyimputationList"))) {
    abort_input(
      "`data` is a survey design. Give its parts: `data = model.frame(design)`, `weights = ",
      "weights(design, \"sampling\")`, `weights_type = \"sampling\"`, and its first-stage ",
      "clusters as `id`, with `elcic_gee()` for a mean. Where strata reuse cluster numbers, `id = ",
      "list(stratum, cluster)`. The strata themselves are not used, so the errors differ from ",
      "the survey package's."
    )
  }
}

argument_values <- function(names, frame) {
  lapply(stats::setNames(nm = as.character(names)), get, envir = frame)
}

# The `options`, the `formula` and `data`, the rows `chosen` by `subset`, and on those rows the
# `columns` of each declared argument.
read_call <- function(data, formula, takes, frame, read_specials) {
  data <- as_saved(data)
  chosen <- subset_rows(read_role("subset", frame, data, environment(formula))$value, data)
  roles <- read_roles(takes$columns, frame, data, environment(formula))
  specials <- read_specials(formula, data, chosen)
  columns <- with_specials(lapply(roles, `[[`, "columns"), specials$columns)
  columns$complete <- deciding_columns(frame, data)
  not_options <- c(
    design_arguments, "...", takes$formulas, takes$functions,
    lapply(takes$columns, `[[`, "argument")
  )
  list(
    frame = frame, can_screen = takes$can_screen,
    stacked = grep(whole(takes$stacked), names(data), value = TRUE, perl = TRUE, useBytes = TRUE),
    is_bookkeeping = grepl(whole(takes$bookkeeping), names(data), perl = TRUE, useBytes = TRUE),
    options = argument_values(setdiff(names(frame), not_options), frame),
    auxiliary = argument_values(takes$formulas, frame),
    formula = formula, data = specials$data, chosen = chosen, roles = roles, specials = specials,
    columns = lapply(columns, lapply, take_rows, chosen)
  )
}

whole <- function(pattern) {
  paste0("^(", pattern, ")$")
}

# What the model takes. Python refuses by name any argument that it does not.
declaration_of <- function(method, frame) {
  dots <- if ("..." %in% names(frame)) as.list(eval(quote(substitute(list(...))), frame))[-1L]
  if (sum(nzchar(names(dots))) < length(dots)) {
    abort_input("`elcic_", method, "()` has more arguments than it takes. Give them by name.")
  }
  arguments <- setdiff(c(names(frame), names(dots)), c("...", ".complete"))
  new_job()("declaration", list(method = method, arguments = arguments))$value
}

# Each declared argument's `code`, `env` and `columns`, and the names that `.` then leaves out:
# those `named`, and those `used` in an expression.
read_roles <- function(declared, frame, data, formula_env) {
  lapply(declared, function(column) {
    role <- read_role(column$argument, frame, data, formula_env)
    own <- role_columns(role$code, column$argument, data, role$env, role$value, column$several)
    left_out <- if (!column$covariate) list(named = names(own), used = all.vars(role$code))
    c(list(code = role$code, env = role$env, columns = own), left_out)
  })
}

# update() of a fit keeps its rows, by naming in `.complete` the columns that decided them.
deciding_columns <- function(frame, data) {
  names <- if ("..." %in% names(frame)) eval(quote(list(...)), frame)$.complete
  lapply(as.list(data)[intersect(names, names(data))], plain_column)
}

with_specials <- function(columns, in_formula) {
  if (length(columns$groups) && length(in_formula$groups)) {
    abort_input("Give either `id` or cluster(), not both.")
  }
  in_formula <- Filter(length, in_formula)
  replace(columns, names(in_formula), in_formula)
}

role_names <- function(call, which) {
  unlist(lapply(call$roles, `[[`, which), use.names = FALSE)
}

# The call with its arguments named, also where they came through `...`.
written_call <- function(method, frame) {
  name <- paste0("elcic_", method)
  is_given <- function(argument) !eval(call("missing", as.name(argument)), frame)
  arguments <- setdiff(names(formals(sys.function(frame_number(frame)))), "...")
  given <- stats::setNames(nm = Filter(is_given, arguments))
  codes <- lapply(given, function(argument) written_argument(argument, frame)$code)
  as.call(c(call("::", quote(pyelcic), as.name(name)), codes))
}
