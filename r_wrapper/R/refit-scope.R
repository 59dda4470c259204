# The variables of a native fit, and its formula and arguments written in terms of them.

# An environment with the analysed rows of every variable, under the formula's own constants.
native_scope <- function(fit, data) {
  source <- fit$source
  frame <- stats::model.frame(fit)
  is_column <- vapply(term_variables(stats::terms(fit)), is.name, NA)
  by_label <- Filter(function(column) !is.null(value_labels(column)), as.list(source$data))
  columns <- c(by_label, as.list(frame)[is_column], source$data, source$inputs)
  if (!is.null(data)) {
    columns <- c(columns, lapply(data, take_rows, match(row_names_of(fit), rownames(data))))
  }
  columns <- lapply(columns[!duplicated(names(columns)) & nzchar(names(columns))], in_use)
  with_contrasts(list2env(columns, parent = formula_scope(fit, globalenv())), fit)
}

row_names_of <- function(fit) {
  names(fit$best$linear_predictors)
}

# geeglm() stops at a level that no row has.
in_use <- function(column) {
  column <- if (is.null(value_labels(column))) plain_column(column) else with_haven(column)
  if (is.factor(column) && !all(levels(column) %in% column)) droplevels(column) else column
}

# coxph() and geeglm() take no `contrasts`, so the factors carry them.
with_contrasts <- function(scope, fit) {
  contrasts <- unusual_contrasts(fit)
  for (name in intersect(names(contrasts), names(scope))) {
    scope[[name]] <- structure(as.factor(scope[[name]]), contrasts = contrasts[[name]])
  }
  scope
}

unusual_contrasts <- function(fit) {
  contrasts <- attr(stats::model.matrix(fit), "contrasts")
  frame <- stats::model.frame(fit)
  is_usual <- function(name) {
    identical(contrasts[[name]], getOption("contrasts")[[1L + is.ordered(frame[[name]])]])
  }
  contrasts[Filter(Negate(is_usual), names(contrasts))]
}

# `code` if it gives `values` on the analysed rows, as `agrees` judges; or else a new variable.
written_as <- function(code, values, name, scope, agrees = same_values) {
  is_known <- function(own) exists(own, scope, inherits = FALSE) || is_constant(own, scope)
  if (!is.null(code) && all(vapply(free_names(code), is_known, NA))) {
    found <- try_eval(code, NULL, scope)
    if (NROW(found) == NROW(values) && isTRUE(agrees(found, values))) {
      return(code)
    }
  }
  name <- utils::tail(make.unique(c(names(scope), name)), 1L)
  scope[[name]] <- values
  as.name(name)
}

is_constant <- function(name, scope) {
  exists(name, parent.env(scope), inherits = FALSE) || is_standard_function(name)
}

same_groups <- function(first, second) {
  identical(match(first, first), match(second, second))
}

# A declared argument, such as `weights`, as it was written if that still holds.
role_as_written <- function(role, name, fit, spec, scope, ...) {
  values <- spec$columns[[role]]
  if (!is.null(values)) written_as(fit$source$role_codes[[role]], values, name, scope, ...)
}

# The fit's terms and offsets, with any `extra` ones. An expression that saw rows which are no
# longer there, as cumsum(x) did, becomes a variable of that name.
native_formula <- function(fit, outcome, scope, extra = NULL) {
  frame <- stats::model.frame(fit)
  codes <- term_variables(stats::terms(fit))
  learnt <- as.list(attr(stats::terms(fit), "predvars"))[-(1:2)]
  rewritten <- Map(function(code, values, with_knots) {
    if (operator_of(code) != "offset") {
      # Knots that were pooled over imputations are not those of these rows.
      is_own <- is.name(code) || same_values(try_eval(code, NULL, scope), values)
      return(written_as(if (is_own) code else with_knots, values, spell(code), scope))
    }
    call("offset", written_as(
      with_constants_written(code[[2L]], scope), values, spell(code[[2L]]), scope
    ))
  }, codes[-1L], as.list(frame)[-1L], learnt)
  substitute_codes <- function(code) {
    position <- Position(function(own) identical(own, code), codes[-1L])
    if (!is.na(position)) {
      return(rewritten[[position]])
    }
    if (!is.call(code)) {
      return(code)
    }
    as.call(c(code[[1L]], lapply(as.list(code)[-1L], substitute_codes)))
  }
  right <- substitute_codes(stats::terms(fit)[[3L]])
  parts <- c(if (!(identical(right, 1) && length(extra))) list(right), extra)
  stats::as.formula(call("~", outcome, Reduce(function(a, b) call("+", a, b), parts)), scope)
}

outcome_as_written <- function(fit, scope) {
  code <- stats::terms(fit)[[2L]]
  written_as(with_constants_written(code, scope), stats::model.frame(fit)[[1L]], spell(code), scope)
}

# predict() and emmeans look for the constants of an offset or an outcome in the workspace.
with_constants_written <- function(code, scope) {
  freeze_arguments(code, parent.env(scope), names(scope))
}

# Calls the fitter on the variables of the formula's environment, in the order of `rows`. A formula
# in a call keeps its environment, and so lets the call find its data from anywhere.
fit_natively <- function(fit, spec, formula, arguments, rows = seq_along(row_names_of(fit))) {
  columns <- as.list(environment(formula), all.names = TRUE, sorted = TRUE)
  home <- list2env(transformation_of(fit), parent = parent.env(environment(formula)))
  environment(formula) <- home
  home$analysed <- structure(
    take_all(columns, rows, length(rows)),
    class = "data.frame", row.names = make.unique(row_names_of(fit))[rows]
  )
  data <- bquote(environment(.(stats::as.formula("~.", home)))$analysed)
  fitter <- str2lang(sub("^stats::", "", spec$fitter))
  call <- as.call(c(fitter, list(formula = formula, data = data), Filter(length, arguments)))
  native <- evaluating(paste0("The call of ", spec$fitter, "()"), eval(call, home))
  native$call[[1L]] <- fitter
  native
}
