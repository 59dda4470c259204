# Surv(), strata() and cluster(), taken out of a formula as coxph() takes them.

# What a formula holds besides an outcome and terms, as `columns` of declared arguments. `plain`
# rewrites a formula without them, `label` puts them back into its description, and `describe` says
# what their variables were made from.
no_specials <- function(formula, data, chosen) {
  outcome <- formula[[2L]]
  if (special_name(outcome) == "Surv" || (is.name(outcome) && inherits(data[[outcome]], "Surv"))) {
    abort_input("The outcome '", spell(outcome), "' is a survival time. Use `elcic_cox()`.")
  }
  if ("cluster" %in% setdiff(all.names(formula), all.vars(formula))) {
    abort_input("Only a Cox model's formula takes cluster(). Give the clusters as `id`.")
  }
  list(data = data, plain = identity, label = identity, describe = identity)
}

survival_specials <- function(formula, data, chosen) {
  if (length(formula) != 3L) {
    abort_input("`formula` needs an outcome, as in Surv(time, event) ~ a + b.")
  }
  outcome <- formula[[2L]]
  value <- function(code) {
    columns <- as.list(data)
    used <- intersect(all.vars(code), names(data))
    columns[used] <- lapply(columns[used], without_blanks)
    env <- with_surv(environment(formula))
    tryCatch(eval(code, columns, env), error = function(error) {
      check_known(free_names(code), data, env)
      evaluating(paste0("'", spell(code), "'"), stop(error))
    })
  }
  times <- read_surv(outcome, value, nrow(data), chosen)
  specials <- special_terms(formula[[3L]])
  columns <- lapply(c(groups = "cluster", strata = "strata"), special_columns, specials, value)
  for (column in Filter(function(own) NROW(own) != nrow(data), do.call(c, columns))) {
    abort_input("strata() and cluster() need one value for each of the ", nrow(data), " rows.")
  }
  reserved <- c(
    all.vars(outcome),
    unlist(lapply(Filter(function(code) special_name(code) == "cluster", specials), all.vars)),
    fixed_by_strata(unlist(lapply(specials, all.vars)), columns$strata, data)
  )
  data[[spell(outcome)]] <- structure(times$stop, labels = times[["labels"]])
  list(
    data = data, columns = c(columns, times[c("event", "entry")]), reserved = reserved,
    terms = specials, warnings = times$warnings,
    plain = function(other) without_specials(other, outcome, specials),
    label = function(description) {
      description$response <- if (nzchar(description$response)) spell(outcome) else ""
      quoted <- spell(as.name(spell(outcome)))
      if (startsWith(description$text, quoted)) {
        description$text <- paste0(spell(outcome), substring(description$text, nchar(quoted) + 1L))
      }
      c(description, list(specials = vapply(specials, spell, "")), describe_time(outcome))
    },
    describe = function(roles) with_inputs(roles, outcome, data, chosen)
  )
}

# Blank text is missing, but status == "dead" would make it censoring.
without_blanks <- function(column) {
  if (is_text(column)) replace(column, is_blank(column), NA) else column
}

special_columns <- function(name, specials, value) {
  calls <- Filter(function(code) special_name(code) == name, specials)
  codes <- do.call(c, lapply(calls, function(code) {
    arguments <- as.list(code)[-1L]
    arguments[!(names(arguments) %||% rep("", length(arguments))) %in% c("shortlabel", "sep")]
  }))
  if ("na.group" %in% names(codes)) {
    abort_input("strata() takes no `na.group` here. Make missing values a level, with addNA().")
  }
  stats::setNames(lapply(lapply(codes, value), plain_id), vapply(codes, spell, ""))
}

# The columns that do not vary within strata. Beside strata(age > 60), age is still a covariate.
fixed_by_strata <- function(names, strata, data) {
  if (!length(strata)) {
    return(NULL)
  }
  stratum <- do.call(paste, c(unname(strata), sep = "\r"))
  Filter(function(name) {
    known <- stats::complete.cases(data[name], as_frame(strata, nrow(data)))
    own <- as.vector(data[[name]])[known]
    all(own == own[match(stratum[known], stratum[known])])
  }, intersect(names, names(data)))
}

# Surv() need not be attached.
with_surv <- function(env) {
  is_attached <- exists("Surv", env, mode = "function")
  if (is_attached) env else list2env(list(Surv = survival::Surv), parent = env)
}

special_name <- function(code) {
  if (is.call(code)) sub("^survival::", "", deparse(code[[1L]])[1L]) else ""
}

special_terms <- function(code) {
  penalized <- "^(tt|frailty(\\..*)?|pspline|ridge)$"
  called <- setdiff(all.names(code), all.vars(code))
  for (name in grep(penalized, called, value = TRUE)) {
    abort_input(name, "() has no equations here. Use cluster(), ns(), or (start, stop] rows.")
  }
  parts <- summands(code)
  is_special <- vapply(parts, special_name, "") %in% c("strata", "cluster")
  for (part in parts[!is_special]) {
    if (any(c("strata", "cluster") %in% setdiff(all.names(part), all.vars(part)))) {
      abort_input("strata() and cluster() must be terms of their own, not '", spell(part), "'.")
    }
  }
  parts[is_special]
}

without_specials <- function(formula, outcome, specials) {
  right <- formula[[length(formula)]]
  own <- special_terms(right)
  count <- function(codes) sum(unlist(lapply(codes, all.names)) %in% c("strata", "cluster"))
  removes <- any(c("strata", "cluster") %in% setdiff(all.names(right), all.vars(right))) &&
    count(list(right)) > count(summands(right))
  differs <- removes || !all(lapply(own, spell) %in% lapply(specials, spell))
  if (differs || (length(formula) == 3L && !spell(formula[[2L]]) %in% c(".", spell(outcome)))) {
    abort_input(
      "Every candidate takes the full model's outcome, strata and clusters, unlike '",
      spell(formula), "'."
    )
  }
  formula[[length(formula)]] <- drop_summands(right, own) %||% 1
  if (length(formula) == 3L) {
    formula[[2L]] <- as.name(spell(outcome))
  }
  formula
}

drop_summands <- function(code, unwanted) {
  is_unwanted <- function(part) any(vapply(unwanted, identical, NA, part))
  sums <- list() # a loop, because a formula of a thousand terms is nested as deep
  while (special_name(code) %in% c("+", "-") && length(code) == 3L) {
    sums[[length(sums) + 1L]] <- list(operator = code[[1L]], right = code[[3L]])
    code <- code[[2L]]
  }
  left <- if (!is_unwanted(code)) code
  for (sum in Filter(function(own) !is_unwanted(own$right), rev(sums))) {
    left <- as.call(c(sum$operator, left %||% 1, sum$right))
  }
  left
}
