# A formula's terms, described for Python. The Python package loads this file too.

# Expands `.` to the columns that are not `reserved` as ids and the like.
model_terms <- function(formula, names, reserved = NULL, data = stats::setNames(nm = names)) {
  force(data)
  names <- setdiff(names, setdiff(reserved, all.vars(formula)))
  dot <- if ("." %in% all.vars(formula)) names else character()
  columns <- list2DF(structure(rep(list(logical()), length(dot)), names = dot))
  # R warns, obscurely, of a subtracted name that is no column. That is refused below.
  terms <- evaluating("The formula", suppressWarnings(stats::terms(formula, data = columns)))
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
  used <- unlist(lapply(term_variables(terms), free_names))
  check_known(setdiff(used, names), data, environment(formula))
  # A variable that was subtracted must not decide which rows are complete.
  stats::terms(stats::formula(stats::terms(stats::formula(terms), simplify = TRUE)))
}

operator_of <- function(code) {
  if (is.call(code) && is.name(code[[1L]])) as.character(code[[1L]]) else ""
}

# The variables that code reads. Unlike all.vars(), not the b of a$b, nor a function's arguments.
free_names <- function(code) {
  if (!is.call(code)) {
    return(if (is.name(code) && nzchar(code)) as.character(code) else character())
  }
  parts <- as.list(code)
  switch(if (is.name(parts[[1L]])) as.character(parts[[1L]]) else "anonymous",
    `::` = ,
    `:::` = character(),
    `$` = ,
    `@` = free_names(parts[[2L]]),
    `function` = setdiff(
      unlist(lapply(c(as.list(parts[[2L]]), parts[3L]), free_names)), names(parts[[2L]])
    ),
    anonymous = unique(as.character(unlist(lapply(parts, free_names)))),
    unique(as.character(unlist(lapply(parts[-1L], free_names))))
  )
}

term_variables <- function(terms) {
  as.list(attr(terms, "variables"))[-1L]
}

spell <- function(code) {
  paste(trimws(deparse(code, width.cutoff = 500L, backtick = TRUE)), collapse = " ")
}

# `derived` are the expressions that count as columns of their own.
describe_formula <- function(terms, names, text = spell(stats::formula(terms)), derived = NULL) {
  variables <- term_variables(terms)
  spelt <- vapply(variables, spell, "")
  columns <- lapply(variables, function(code) intersect(free_names(code), names))
  columns[spelt %in% derived] <- spelt[spelt %in% derived]
  curves <- attr(terms, "curves")
  columns[match(names(curves), spelt)] <- columns[match(curves, spelt)]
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
      list(
        name = labels[term], factors = spelt[parts], variables = unique(unlist(columns[parts])),
        is_column = length(parts) == 1L &&
          (is.name(variables[[parts]]) || spelt[parts] %in% derived)
      )
    }),
    offsets = spelt[offsets],
    response_variables = unlist(columns[response]),
    offset_variables = unlist(columns[offsets]),
    declared = unlist(lapply(variables, declared_factors)),
    curves = names(curves), lines = unname(curves)
  )
}

# The variables that an expression itself makes factors.
declared_factors <- function(code) {
  if (!is.call(code) || length(code) < 2L) {
    return(NULL)
  }
  makers <- c("factor", "as.factor", "ordered", "as.ordered", "C", "relevel", "as_factor")
  if (sub(".*::", "", spell(code[[1L]])) %in% makers && is.name(code[[2L]])) {
    return(as.character(code[[2L]]))
  }
  unlist(lapply(Filter(is.call, as.list(code)[-1L]), declared_factors))
}
