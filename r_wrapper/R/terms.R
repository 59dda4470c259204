# A formula's terms, described for Python. The Python package loads this file too.

# Expands `.` to the columns that are not `reserved` as ids and the like.
model_terms <- function(formula, names, reserved = NULL) {
  names <- setdiff(names, setdiff(reserved, all.vars(formula)))
  columns <- structure(rep(list(logical()), length(names)), names = names)
  terms <- evaluating("The formula", stats::terms(formula, data = list2DF(columns)))
  is_random <- function(code) is.call(code) && identical(code[[1L]], quote(`|`))
  if (any(vapply(term_variables(terms), is_random, NA))) {
    abort_input("The formula has a random effect. These models are marginal: give `id` instead.")
  }
  factors <- attr(terms, "factors")
  used <- if (length(factors)) which(rowSums(factors) > 0)
  special <- c(attr(terms, "response"), attr(terms, "offset"))
  if (all(seq_along(term_variables(terms)) %in% c(used, special))) {
    return(terms)
  }
  check_known(all.vars(formula), names, environment(formula))
  # A variable that was subtracted must not decide which rows are complete.
  stats::terms(stats::formula(stats::terms(stats::formula(terms), simplify = TRUE)))
}

# Subtracting a misspelt name would change nothing, silently.
check_known <- function(used, names, env) {
  for (name in setdiff(used, c(names, "."))) {
    if (!exists(name, env)) {
      abort_input("The data have no column '", name, "', which a formula uses.")
    }
  }
}

term_variables <- function(terms) {
  as.list(attr(terms, "variables"))[-1L]
}

spell <- function(code) {
  paste(trimws(deparse(code, width.cutoff = 500L, backtick = TRUE)), collapse = " ")
}

describe_formula <- function(terms, names, text = spell(stats::formula(terms))) {
  variables <- term_variables(terms)
  spelt <- vapply(variables, spell, "")
  columns <- lapply(variables, function(code) intersect(all.vars(code), names))
  factors <- attr(terms, "factors")
  labels <- attr(terms, "term.labels")
  response <- attr(terms, "response")
  offsets <- attr(terms, "offset")
  list(
    text = text,
    response = if (response) spelt[response] else "",
    intercept = attr(terms, "intercept") == 1L,
    terms = lapply(seq_along(labels), function(term) {
      parts <- which(factors[, term] > 0L)
      list(name = labels[term], factors = spelt[parts], variables = unique(unlist(columns[parts])))
    }),
    offsets = spelt[offsets],
    response_variables = unlist(columns[response]),
    offset_variables = unlist(columns[offsets]),
    declared = unlist(lapply(variables, declared_factors))
  )
}

# The variables that an expression itself makes factors.
declared_factors <- function(code) {
  if (!is.call(code) || length(code) < 2L) {
    return(NULL)
  }
  makers <- c("factor", "as.factor", "ordered", "as.ordered", "C", "relevel")
  if (spell(code[[1L]]) %in% makers && is.name(code[[2L]])) {
    return(as.character(code[[2L]]))
  }
  unlist(lapply(Filter(is.call, as.list(code)[-1L]), declared_factors))
}
