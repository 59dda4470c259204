# One selection: Python draws the sample, R builds the matrices on it, and Python does the rest.

# `frame` holds a public function's arguments, and `env` is where it was called.
run_selection <- function(method, frame, env, read_specials = no_specials) {
  calls <- read_calls(method, frame, env, read_specials)
  call <- calls[[1L]]
  if (!is.null(names(call$options$knots))) {
    abort_input("`knots` is one number for every curve, and takes no names.")
  }
  bent <- lines_to_bend(calls)
  models <- read_models(call, bent$lines)
  ask <- new_job(call$callback)
  drawn <- draw_samples(calls, models, ask)
  samples <- drawn$samples
  tryCatch(
    {
      models <- with_knots(models, drawn, ask, list(
        knots = call$options$knots, has_curves = !is.null(bent), notes = bent$notes
      ))
      encoded <- Map(function(sample, own) {
        encode(models, drawn, sample$data, frame$contrasts, attr(own, "derived"))
      }, samples, drawn$variables)
      reply <- ask("analyse", analysis_request(calls, drawn, encoded))
    },
    pyelcic_error = function(error) {
      error$message <- trimws(paste(error$message, drawn$before_refusal))
      stop(error)
    }
  )

  row_names <- rownames(call$data)[call$chosen]
  sources <- Map(kept_rows, calls, samples, encoded, list(reply$value), list(row_names))
  source <- c(sources[[1L]], list(
    predictors = list(
      kept_predictor(call, models, drawn$described$full, samples[[1L]], encoded[[1L]], bent$lines)
    ),
    n_given = nrow(call$data), callback = call$callback,
    imputations = if (length(sources) > 1L) sources,
    n_imputed = count_imputed(call, drawn$variables[[1L]], call$chosen[reply$value$best$rows])
  ))
  units <- unit_labels(call$columns[[reply$value$units_from]], row_names, reply$value$unit_rows)
  new_selection(method, reply, source, row_names, units, written_call(method, frame))
}

# The matrices, with what R found out while it built them.
analysis_request <- function(calls, drawn, encoded) {
  call <- calls[[1L]]
  first <- encoded[[1L]]
  sample <- drawn$samples[[1L]]
  variables <- drawn$variables[[1L]]
  waiting <- if (length(calls) == 1L) waiting_notes(first$frame, variables, call$chosen, sample)
  c(without_frequencies(first, sample, variables, names(call$data)), list(
    encoded = lapply(encoded, `[[`, "request"),
    transforms = transforms_in(first$frames, sample$data),
    notes = c(waiting, dot_notes(call)),
    warnings = sort(unique(unlist(lapply(calls, function(own) own$specials$warnings)))),
    contextual = imputed_contextual(first, sample$data, drawn$imputed)
  ))
}

# Asks Python for the rows to use. Each imputation has the formulas' `variables`, and one of the
# `samples`: its `rows`, with the variables on them as `data`. A variable in a sample's `sources`
# borrows its values from other rows.
draw_samples <- function(calls, models, ask) {
  call <- calls[[1L]]
  all_terms <- c(list(models$full), models$listed, models$auxiliary)
  variables <- lapply(calls, function(own) formula_columns(all_terms, own$data, own$chosen))
  columns <- Map(function(all, own) take_all(all, own$chosen, nrow(own$data)), variables, calls)
  bare <- as.character(Filter(is.name, unlist(lapply(all_terms, term_variables))))
  by_label <- list(setdiff(attr(variables[[1L]], "by_label"), bare))
  described <- describe_models(models, call, variables[[1L]])
  options <- call$options[!names(call$options) %in% c("curves", "knots")]
  if (models$is_list) {
    options$candidates <- list()
  }
  drawn <- ask("prepare", c(described, list(
    method = call$method, interactive = interactive(), arguments = options,
    family = if ("family" %in% names(call$frame)) describe_family(call$frame$family),
    n_listed = call$n_given,
    imputations = Map(describe_data, calls, columns, list(models$full), by_label)
  )))$value
  drawn$samples <- Map(function(sample, columns, own) {
    sample$sources <- stats::setNames(sample$sources, unlist(sample$borrowing))
    columns <- take_all(columns, sample$rows, length(own$chosen), sample$sources)
    c(sample, list(data = as_frame(columns, length(sample$rows))))
  }, drawn$samples, columns, calls)
  c(drawn, list(variables = variables, described = described))
}

describe_data <- function(call, columns, full, by_label) {
  blocks <- attr(full, "blocks")
  list(
    variables = with_labels(columns[setdiff(names(columns), names(blocks))], call$data, by_label),
    blocks = lapply(names(blocks), function(b) list(names = blocks[[b]], values = columns[[b]])),
    columns = call$specials$describe(lapply(call$columns, with_labels, call$data)),
    trials = trials(full, columns),
    stacked = if (length(call$stacked)) {
      as_variable(take_rows(call$data[[call$stacked[1L]]], call$chosen), call$stacked[1L])
    }
  )
}

# The row totals of a two-column outcome, so that rows with no trials can be dropped.
trials <- function(terms, columns) {
  outcome <- columns[[spell(terms[[2L]])]] %||% try_eval(terms[[2L]], columns, environment(terms))
  if (NCOL(outcome) == 2L && is.numeric(outcome)) as_variable(rowSums(abs(outcome)), "trials")
}

waiting_notes <- function(frame, variables, chosen, sample) {
  is_waiting <- function(code) {
    !spell(code) %in% names(attr(variables, "derived")) &&
      !any(free_names(code) %in% names(sample$sources))
  }
  # A term that learnt from the copies differs even where no row was dropped.
  if (!sample$has_frequencies || length(sample$rows) < NROW(variables[[1L]])) {
    sample_notes(frame, variables, chosen[sample$rows], is_waiting)
  }
}

# What a result keeps of the rows analysed: their model `frames`, and the variables behind those.
kept_rows <- function(call, sample, encoded, result, row_names) {
  stored <- function(frame, outcomes = attr(attr(frame, "terms"), "response")) {
    frame <- stored_frame(frame, result$fitted_positions, row_names[result$best$rows])
    # Where the outcome is missing, another row's has stood in for it.
    missing <- is.na(result$best$residuals[[1L]])
    for (outcome in setdiff(outcomes, 0L)) { # a one-sided candidate has none
      frame[[outcome]] <- replace(frame[[outcome]], missing, NA)
    }
    frame
  }
  blocks <- attr(attr(encoded$frame, "terms"), "blocks")
  raw <- sample$data[setdiff(names(sample$data), names(blocks))]
  borrowed <- intersect(encoded$outcome_only, names(sample$sources))
  c(
    list(frames = lapply(encoded$frames, stored)),
    list(data = stored(raw, intersect(names(raw), borrowed))),
    if (sample$has_frequencies) list(copies = sample$frequencies[result$fitted_positions]),
    kept_inputs(call, call$chosen[result$best$rows])
  )
}

# What gives the columns of any new row.
kept_predictor <- function(call, models, full, sample, encoded, bent) {
  columns <- as.list(sample$data)
  example <- lapply(columns[setdiff(names(columns), encoded$outcome_only)], take_rows, 1L)
  role <- call$roles[["offset"]]
  offset <- if (length(role$columns)) offset_code(role$code, role$env, call$data)
  formula <- call$formula
  has_curves <- length(full$curves) > 0L
  # The curves that the argument added stay its own, so that update() can change it.
  written_curves <- vapply(summands(formula[[3L]]), spell, "")
  added <- setdiff(full$curves[full$lines %in% bent], written_curves)
  is_spelt_out <- has_curves || "." %in% all.vars(formula)
  written <- if (is_spelt_out) expanded(formula, full, added) else spell(formula)
  predictor <- c(
    new_predictor(encoded$blueprints, example, offset, written),
    for_refitting(call, models, full, encoded$frame)
  )
  if (has_curves) {
    predictor$scope$functions$curve <- curve_function(encoded$blueprints)
  }
  if (length(call$options$curves)) {
    predictor$curved <- list(
      formula = expanded(formula, full), subtracts = length(subtracted_curves(formula)) > 0L
    )
  }
  predictor
}
