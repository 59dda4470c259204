# What every reader of another program's fit shares. The Python package loads this file too, and
# the fit-*.R files, which hold one reader for each class.
#
# A reader takes the fit, its label and the user's data. It returns the model `frame`, the design
# `x`, the `family`, the `data` that it found, and `fields`: those of Python's `ForeignFit`. Among
# them is `evidence`, the fit's own results, against which Python checks the reading.

# Returns the fit's `description` for Python, and its model `frame`, `contrasts` and `data`. A Cox
# model's strata() and cluster() are its `specials`.
read_fit <- function(fit, label, data = NULL) {
  parts <- evaluating(paste0("The fit '", label, "'"), reader_of(fit, label)(fit, label, data))
  frame <- parts$frame
  formula <- describe_formula(attr(frame, "terms"), character())
  response <- stats::model.response(frame)
  description <- c(
    list(
      response = formula$response,
      terms = attr(attr(frame, "terms"), "term.labels"),
      offsets = formula$offsets,
      matrix = as_matrix(parts$x),
      family = describe_family(parts$family),
      trials = if (NCOL(response) == 2L && !inherits(response, "Surv")) rowSums(response),
      event = if (is.factor(response) && nlevels(response) == 2L) levels(response)[2L],
      rows = rownames(frame),
      n_missing = length(fit[["na.action"]] %||% attr(frame, "na.action")),
      variables = as_variables(
        Filter(function(x) is.null(dim(x)), raw_variables(frame, parts$data))
      )
    ),
    parts$fields
  )
  if (all(description[["weights"]] == 1)) {
    description["weights"] <- list(NULL)
  }
  if (all(description[["offset"]] == 0)) {
    description["offset"] <- list(NULL)
  }
  list(
    description = description, frame = frame, contrasts = attr(parts$x, "contrasts"),
    data = parts$data, specials = parts[["specials"]]
  )
}

# What options turn the classes that we read into.
without_equations <- local({
  penalised <- "is penalised, so it does not solve its equations. Refit it without the penalty."
  quantiles <- "has several quantiles. Compare fits of one `tau` at a time."
  list(
    coxph.penal = paste(
      "has a penalised term, such as pspline(), ridge() or frailty(), which has no equations here.",
      "Use ns() for a curve, and `cluster` for a frailty."
    ),
    coxphms = paste(
      "has several kinds of event. Compare fits of one kind at a time, as in",
      "Surv(time, status == \"death\")."
    ),
    lassorq = penalised, scadrq = penalised, rqs = quantiles, rq.process = quantiles
  )
})

reader_of <- function(fit, label) {
  if (inherits(fit, "clm") || is_ordgee(fit)) {
    kind <- if (is_ordgee(fit)) "ordgee" else class(fit)[1L]
    abort_fit(label, "is from ", kind, ", a model of an ordinal outcome, which cannot be compared.")
  }
  for (kind in intersect(class(fit), names(without_equations))) {
    abort_fit(label, without_equations[[kind]])
  }
  if (inherits(fit, c("PGEE", "MGEE"))) {
    finding_data(read_pgee)
  } else if (inherits(fit, "geeglm")) {
    read_geeglm
  } else if (inherits(fit, "geese")) {
    finding_data(read_geese)
  } else if (class(fit)[1L] %in% c("coxph", "coxph.null", "clogit", "polr", "rq")) {
    finding_data(switch(class(fit)[1L], polr = read_polr, rq = read_rq, read_coxph))
  } else if (is_classless_coxph(fit)) {
    finding_data(read_coxph)
  } else if (class(fit)[1L] %in% c("glm", "negbin", "lm")) {
    read_glm
  } else {
    abort_fit(
      label, "is a ", class(fit)[1L], ".",
      " Give fits of class lm, glm, geeglm, geese, PGEE, MGEE, coxph, clogit, rq or polr."
    )
  }
}

# geepack and PGEE cut the rows into runs of `sizes`, whatever the ids say.
clusters <- function(id, sizes, label) {
  subjects <- match(id, unique(id))
  if (!identical(subjects, rep(seq_along(sizes), sizes))) {
    abort_fit(
      label, "has ", length(sizes), " clusters that do not match its ",
      max(subjects), " ids: the program takes each run of rows as a cluster. Sort the rows by ",
      "subject, give each subject a number that no other has, and refit."
    )
  }
  list(subjects = subjects, positions = sequence(sizes))
}

abort_fit <- function(label, ...) {
  abort_input("The fit '", label, "' ", ...)
}

abort_corstr <- function(label, corstr) {
  abort_fit(label, "has a ", corstr, " correlation, which has no equations here.")
}

refuse_weights <- function(frame, label) {
  if (any(stats::model.weights(frame) != 1)) {
    abort_fit(
      label, "has weights, which may be frequencies or sampling weights. Let pyelcic fit the ",
      "candidates, and give it `weights` with their `weights_type`."
    )
  }
}

# These programs code factors as if there were an intercept, and then leave it out. `dropped`
# variables, such as strata, make no columns.
with_intercept <- function(fit, frame, label, data, dropped = NULL) {
  refuse_weights(frame, label)
  terms <- attr(frame, "terms")
  codes <- vapply(term_variables(terms), spell, "")
  labels <- attr(terms, "term.labels")
  kept <- labels[!labels %in% codes[dropped]]
  if (length(kept) && any(attr(terms, "factors")[dropped, kept] > 0)) {
    abort_fit(
      label, "has strata() in an interaction. Write that with the plain variable, as in ",
      "x + x:s + strata(s), which is the same model."
    )
  }
  formula <- stats::reformulate(
    c("1", kept, codes[attr(terms, "offset")]), terms[[2L]], env = environment(terms)
  )
  plain <- stats::terms(formula, keep.order = TRUE)
  used <- match(vapply(term_variables(plain), spell, ""), codes)
  attr(plain, "predvars") <- attr(terms, "predvars")[c(1L, used + 1L)]
  own <- structure(frame[used], terms = plain)
  x <- stats::model.matrix(plain, own, fit$contrasts[names(fit$contrasts) %in% names(own)])
  if (!all(names(fit$coefficients) %in% colnames(x))) {
    abort_lost_data(label)
  }
  # Level 1 of `a` and a variable `a1` have one name.
  found <- match(make.unique(colnames(x)[-1L]), make.unique(as.character(names(fit$coefficients))))
  params <- c(0, as.double(fit$coefficients)[found])
  fields <- list(params = params, offset = stats::model.offset(frame), evidence = list())
  list(frame = own, x = x, fields = fields, data = verified_data(fit, own, data))
}
