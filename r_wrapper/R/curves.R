# curve(x) in a formula, and the argument `curves`. A *line* is the term inside a curve.
#
# No function of that name is called while selecting: knots.R writes each curve's columns out.

calls_curve <- function(code) {
  # all.vars() leaves out the names that are called.
  sum(all.names(code) == "curve") > sum(all.vars(code, unique = FALSE) == "curve")
}

# A function that the user wrote keeps its meaning. R's own draws, and has none in a formula.
calls_own_curve <- function(formula) {
  own <- if (calls_curve(formula)) get0("curve", environment(formula), mode = "function")
  !is.null(own) && !identical(own, graphics::curve) && is.null(attr(own, "of_pyelcic"))
}

check_curve_is_ours <- function(formula) {
  if (calls_own_curve(formula)) {
    abort_input(
      "'", spell(formula), "' calls your own function curve(), but `curves` adds terms of that ",
      "name. Rename the function."
    )
  }
}

is_curve <- function(code) {
  operator_of(code) == "curve"
}

formula_operators <- c("+", "-", "*", "/", ":", "^", "%in%", "(")

check_curve_call <- function(code, is_factor) {
  shown <- spell(code)
  if (!is_factor || !is_curve(code) || any(vapply(as.list(code)[-1L], calls_curve, NA))) {
    abort_input("curve() must be a term, or part of an interaction, unlike in '", shown, "'.")
  }
  if (length(code) != 2L || !is.null(names(code))) {
    abort_input("curve() takes one column, unlike '", shown, "'. `knots` sets their number.")
  }
  line <- code[[2L]]
  is_term <- is.language(line) && !operator_of(line) %in% c(formula_operators, "offset")
  if (!is_term || identical(line, quote(.))) {
    abort_input(
      "curve() takes a column or a function of one, unlike '", shown, "'. Put arithmetic in I()."
    )
  }
}

# The terms with each curve's line before it, and with a curve after each of the `bent` lines.
# Their attribute `curves` gives the line of each curve. `written` may subtract terms.
with_lines <- function(terms, written, bent = NULL) {
  variables <- term_variables(terms)
  others <- c(attr(terms, "response"), attr(terms, "offset"))
  holding <- which(vapply(variables, calls_curve, NA))
  for (position in holding) {
    check_curve_call(variables[[position]], !position %in% others)
  }
  if (!length(holding) && !length(bent)) {
    return(terms)
  }
  given <- term_factors(terms)
  wanted <- do.call(c, lapply(given, completed_term, bent))
  wanted <- wanted[!duplicated(term_keys(wanted))]
  check_lines_kept(wanted[!term_keys(wanted) %in% term_keys(given)], written)
  crossed <- lapply(wanted[order(lengths(wanted))], joined, ":")
  formula <- stats::formula(terms)
  formula[[length(formula)]] <- joined(
    c(if (!attr(terms, "intercept")) 0, crossed, variables[attr(terms, "offset")]), "+"
  )
  terms <- stats::terms(formula)
  curves <- Filter(is_curve, term_variables(terms))
  lines <- vapply(curves, function(code) spell(code[[2L]]), "")
  structure(terms, curves = stats::setNames(lines, vapply(curves, spell, "")))
}

# A term, after those that have lines in place of its curves.
completed_term <- function(factors, bent) {
  lines <- lapply(Filter(is_curve, factors), function(code) list(code[[2L]]))
  versions <- list(list())
  for (code in factors) {
    choices <- c(if (is_curve(code)) code[[2L]], list(code))
    versions <- do.call(c, lapply(versions, function(start) {
      lapply(choices, function(choice) unique(c(start, list(choice))))
    }))
  }
  is_bent <- length(factors) == 1L && spell(factors[[1L]]) %in% bent
  c(lines, versions, if (is_bent) list(list(call("curve", factors[[1L]]))))
}

# Each term as a list of the variables that it crosses.
term_factors <- function(terms) {
  variables <- term_variables(terms)
  lapply(seq_along(attr(terms, "term.labels")), function(term) {
    variables[attr(terms, "factors")[, term] > 0L]
  })
}

term_keys <- function(factors) {
  vapply(factors, function(own) paste(sort(vapply(own, spell, "")), collapse = ":"), "")
}

joined <- function(codes, operator) {
  Reduce(function(left, right) call(operator, left, right), codes)
}

# What a formula takes away, as term_factors() gives it.
subtracted_terms <- function(formula) {
  parts <- list()
  pending <- list(formula[[length(formula)]])
  while (length(pending)) {
    code <- pending[[1L]]
    is_minus <- operator_of(code) == "-"
    inner <- if (operator_of(code) %in% formula_operators) as.list(code)[-1L]
    parts <- c(parts, if (is_minus) inner[length(inner)])
    pending <- c(pending[-1L], if (is_minus) inner[-length(inner)] else inner)
  }
  if (length(parts)) {
    term_factors(stats::terms(eval(call("~", joined(parts, "+"))), allowDotAsName = TRUE))
  }
}

check_lines_kept <- function(added, written) {
  for (key in intersect(term_keys(added), term_keys(subtracted_terms(written)))) {
    abort_input(
      "'", spell(written), "' subtracts '", key, "', but keeps a curve that needs it. Subtract ",
      "the curve too."
    )
  }
}

# By their lines.
subtracted_curves <- function(formula) {
  codes <- unlist(Filter(function(factors) length(factors) == 1L, subtracted_terms(formula)))
  vapply(Filter(is_curve, codes), function(code) spell(code[[2L]]), "")
}

# The `lines` to which `curves` adds a curve, and `notes` on that choice. It depends on the rows
# analysed, while `keep` and the candidates may name its curves. So the sample is first drawn
# quietly without those.
lines_to_bend <- function(calls) {
  wanted <- calls[[1L]]$options$curves
  if (!length(wanted)) {
    return(NULL)
  }
  names <- curve_names(wanted)
  calls <- lapply(calls, function(call) {
    call$options$candidates <- "window"
    call
  })
  call <- calls[[1L]]
  models <- read_models(call)
  models$keep <- NULL
  ask <- new_job(call$callback)
  samples <- suppressWarnings(draw_samples(calls, models, ask))$samples
  request <- list(subtracted = subtracted_curves(call$formula), knots = call$options$knots)
  if (!identical(unname(wanted), "all")) {
    found <- ask("named_curves", c(request, list(names = names, columns = names(call$data))))
  } else {
    open <- as.character(ask("open_lines", request)$value)
    lines <- suppressWarnings(line_values(straightened(models$full), open, samples))
    found <- ask("all_curves", c(request, list(lines = describe_lines(lines))))
  }
  lapply(found$value, as.character)
}

curve_names <- function(curves) {
  if (inherits(curves, "formula") && length(curves) == 2L) {
    return(evaluating("`curves`", attr(stats::terms(curves), "term.labels")))
  }
  if (!is.character(curves) || anyNA(curves)) {
    abort_input("`curves` must be column names, a formula such as ~ a + b, or \"all\".")
  }
  curves
}

# What curve() means in a result's formula, and so in a native fit: the columns with the knots that
# were placed. It needs base R alone, so the fit predicts wherever it is read.
curve_function <- function(blueprints) {
  known <- do.call(c, lapply(blueprints, curve_codes))
  body <- bquote({
    written <- deparse(call("curve", substitute(x)), width.cutoff = 500L, backtick = TRUE)
    code <- .(known)[[paste(trimws(written), collapse = " ")]]
    if (is.null(code)) {
      stop(written, " has no knots: the selection did not hold it. Select again.", call. = FALSE)
    }
    eval(code, parent.frame())
  })
  structure(as.function(list(x = NULL, body), baseenv()), of_pyelcic = TRUE)
}

# The code of each curve's columns, by the curve's name.
curve_codes <- function(blueprint) {
  terms <- blueprint$terms
  keyed(as.list(attr(terms, "predvars"))[-1L], terms)[names(attr(terms, "curves"))]
}
