# The knots and centres that formulas learn from the data, before any matrix is built.

# The models, with `predvars` that hold what the imputations share, what a row's copies teach, and
# the curves' knots. Python places those, given the lines' values and the call's `options`.
with_knots <- function(models, drawn, ask, options) {
  own <- unlist(drawn$own_matrix)
  samples <- drawn$samples
  learnt <- lapply(
    c(list(models$full), models$listed[own], unname(models$auxiliary)), with_learnt_codes,
    samples, ask
  )
  lines <- do.call(c, lapply(learnt, function(terms) {
    line_values(terms, unname(attr(terms, "curves")), samples)
  }))
  lines <- lines[!duplicated(names(lines))]
  # Python counts every date in days.
  units <- lapply(lines, function(values) if (inherits(values[[1L]], "POSIXct")) 86400 else 1)
  knots <- Map(`*`, units, ask("knots", c(options, list(lines = describe_lines(lines))))$value)
  learnt <- lapply(learnt, with_bends, knots)
  models$full <- learnt[[1L]]
  models$listed[own] <- learnt[1L + seq_along(own)]
  models$auxiliary[] <- learnt[-seq_len(1L + length(own))]
  models
}

# Until it has its knots, each curve evaluates as its line.
straightened <- function(terms) {
  for (position in curve_positions(terms) + 1L) {
    attr(terms, "variables")[[position]] <- attr(terms, "variables")[[position]][[2L]]
  }
  terms
}

curve_positions <- function(terms) {
  curves <- names(attr(terms, "curves"))
  if (length(curves)) match(curves, vapply(term_variables(terms), spell, "")) else integer()
}

with_learnt_codes <- function(terms, samples, ask) {
  if (length(samples) == 1L && !samples[[1L]]$has_frequencies && !length(attr(terms, "curves"))) {
    return(terms)
  }
  structure(terms, predvars = pooled_code(lapply(samples, learnt_codes, straightened(terms)), ask))
}

learnt_codes <- function(sample, terms) {
  codes <- attr(attr(model_frame(terms, sample$data), "terms"), "predvars")
  if (sample$has_frequencies && sample$can_repeat) {
    rows <- rep(seq_along(sample$frequencies), round(sample$frequencies))
    for (position in learning_positions(terms, codes)) {
      code <- term_variables(terms)[[position]]
      used <- as.list(sample$data)[intersect(free_names(code), names(sample$data))]
      copies <- lapply(used, take_rows, rows)
      value <- evaluating("The formula", eval(code, copies, environment(terms)))
      codes[[position + 1L]] <- stats::makepredictcall(value, code)
    }
  }
  codes
}

# The variables whose `codes` hold something that was learnt.
learning_positions <- function(terms, codes = attr(terms, "predvars")) {
  has_learnt <- function(learnt, written) is.call(learnt) && !identical(learnt, written)
  found <- as.logical(Map(has_learnt, as.list(codes)[-1L], term_variables(terms)))
  which(found)
}

# One call from the imputations' own, which differ only in the numbers that they learnt.
pooled_code <- function(codes, ask, is_boundary = FALSE) {
  first <- codes[[1L]]
  if (all(vapply(codes, identical, NA, first))) {
    return(first)
  }
  if (!is.recursive(first)) {
    first[] <- ask("pool_knots", list(each = codes, is_boundary = is_boundary))$value
    return(first)
  }
  is_bs <- is.call(first) && spell(first[[1L]]) %in% c("bs", "splines::bs")
  for (part in seq_along(first)) {
    is_boundary <- is_bs && identical(names(first)[part], "Boundary.knots")
    first[part] <- list(pooled_code(lapply(codes, `[[`, part), ask, is_boundary))
  }
  first
}

# For each of the `lines`, its values in each sample.
line_values <- function(terms, lines, samples) {
  if (!length(lines)) {
    return(list())
  }
  frames <- lapply(samples, function(sample) keyed(as.list(model_frame(terms, sample$data)), terms))
  lapply(stats::setNames(nm = lines), function(line) lapply(frames, `[[`, line))
}

describe_lines <- function(lines) {
  describe <- function(values, name) if (NCOL(values) == 1L) as_variable(values, name) else list()
  lapply(names(lines), function(name) {
    list(name = name, values = lapply(lines[[name]], describe, name))
  })
}

with_bends <- function(terms, knots) {
  lines <- attr(terms, "curves")
  positions <- curve_positions(terms) + 1L
  for (curve in seq_along(lines)) {
    line <- attr(terms, "predvars")[[positions[curve]]]
    attr(terms, "predvars")[[positions[curve]]] <- bends_code(line, knots[[lines[curve]]])
  }
  terms
}

# The non-linear columns of a restricted cubic spline, in Harrell's form, as plain arithmetic. Past
# the last knot the cubes would cancel and lose their digits, so that part is a line.
bends_code <- function(line, knots) {
  last <- knots[length(knots)]
  before <- knots[length(knots) - 1L]
  width <- last - knots[1L]
  beyond <- function(knot) bquote(base::pmax(as.double(.(line)) - .(knot), 0))
  cube <- function(knot) bquote((base::pmin(.(beyond(knot)), .(last - knot)) / .(width))^3)
  columns <- lapply(utils::head(knots, -2L), function(knot) {
    ratio <- (last - knot) / (last - before)
    slope <- 3 * ((last - knot) / width) * ((before - knot) / width)
    bquote(.(width) * (.(cube(knot)) - .(ratio) * .(cube(before))) + .(slope) * .(beyond(last)))
  })
  if (length(columns) == 1L) columns[[1L]] else as.call(c(quote(base::cbind), columns))
}

# The expressions that depend on the other rows. A curve does so only through its line.
contextual_codes <- function(encoded, data) {
  codes <- unlist(lapply(encoded$blueprints, function(plan) {
    setdiff(plan$contextual, vapply(curve_codes(plan), spell, ""))
  }))
  terms <- attr(encoded$frame, "terms")
  outcome <- freeze(attr(terms, "predvars")[1:2], environment(terms), names(data))[[2L]]
  if (is.call(outcome) && is_contextual(outcome, encoded$frame[[1L]], data)) {
    codes <- c(spell(terms[[2L]]), codes)
  }
  unique(codes)
}

# The expressions that did not learn from a row's copies: the `unrepeated` because there are too
# many, and the `uncopied` because they read the other rows of the `columns` in their own way.
without_frequencies <- function(encoded, sample, variables, columns) {
  if (!sample$has_frequencies) {
    return(NULL)
  }
  learning <- lapply(encoded$frames, function(frame) {
    terms <- attr(frame, "terms")
    positions <- setdiff(learning_positions(terms), curve_positions(terms))
    vapply(term_variables(terms)[positions], spell, "")
  })
  has_learnt <- function(name) {
    !identical(stats::makepredictcall(variables[[name]], str2lang(name)), str2lang(name))
  }
  derived <- Filter(has_learnt, names(attr(variables, "derived")))
  contextual <- sub("^`(.*)`$", "\\1", contextual_codes(encoded, sample$data))
  reads_data <- function(code) any(free_names(str2lang(code)) %in% columns)
  list(
    unrepeated = if (!sample$can_repeat) unique(unlist(learning)),
    uncopied = Filter(reads_data, union(contextual, derived))
  )
}
