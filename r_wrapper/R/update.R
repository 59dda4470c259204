#' @rdname elcic_selection
#' @param formula. Changes to the formula, as in [update.formula()]. For a selection `.` is the full
#'   model, and the selection is run again. For an [elcic_fit()] it is that model, and the result is
#'   the one new model, with the same rows, offset, strata, clusters and correlation.
#' @param evaluate Whether to run the new call, or return it.
#' @export
update.elcic_selection <- function(object, formula., ..., # nolint: object_name_linter.
                                   evaluate = TRUE) {
  object <- current(object)
  call <- object[["call"]] %||% abort_without(object, "update()")
  is_fit <- inherits(object, "elcic_fit")
  if (is_foreign(object) && (is_fit || !missing(formula.))) {
    abort_input("These are another program's fits. Update the fit itself, and compare again.")
  }
  changes <- match.call(expand.dots = FALSE)$...
  if (sum(nzchar(names(changes))) < length(changes)) {
    abort_input("update() takes the arguments to change by name.")
  }
  if (is_fit) {
    check_updatable(object, names(changes))
    old <- stats::formula(object, parent.frame())
    call <- single_model_call(
      call, object, if (missing(formula.)) old else updated_formula(old, formula.)
    )
  } else if (!is_foreign(object)) {
    change <- if (!missing(formula.)) formula.
    call <- selection_call(call, object, change, changes, parent.frame())
  }
  call$contrasts <- contrasts_in_use(call, parent.frame())
  for (name in names(changes)) {
    call[[name]] <- changes[[name]]
  }
  if (is_fit) {
    call <- as.call(list(quote(pyelcic::elcic_fit), call, "full", object$best$cov_type))
  }
  if (evaluate) eval(call, parent.frame()) else call
}

# A factor that has left the formula takes its contrasts with it.
contrasts_in_use <- function(call, env) {
  if (!inherits(call$formula, "formula") || is.null(call$contrasts)) {
    return(call$contrasts)
  }
  contrasts <- evaluating("`contrasts`", eval(call$contrasts, env))
  terms <- stats::terms(call$formula, simplify = TRUE, allowDotAsName = TRUE)
  factors <- lapply(unlist(term_factors(terms)), function(code) {
    if (is.name(code)) as.character(code) else spell(code)
  })
  is_used <- names(contrasts) %in% factors | "." %in% factors
  if (all(is_used)) call$contrasts else if (any(is_used)) contrasts[is_used]
}

# The call of a selection, with a `change` to its formula and before its other `changes`.
selection_call <- function(call, selection, change, changes, env) {
  curved <- selection$predictor[["curved"]]
  # `curves` would put back a curve that a formula subtracts, so the formula then lists them all.
  lists_curves <- !is.null(curved) && !"curves" %in% names(changes) &&
    (curved$subtracts || (!is.null(change) && calls_curve(stats::as.formula(change))))
  text <- if (lists_curves) curved$formula else selection$predictor$full_formula
  formula <- in_scope(text, selection, env)
  if (!is.null(change)) {
    formula <- updated_formula(formula, change)
  }
  if (lists_curves || !is.null(change) || !identical(environment(formula), env)) {
    call$formula <- formula
  }
  if (lists_curves) {
    call$curves <- NULL
  }
  curves <- if ("curves" %in% names(changes)) changes$curves else call$curves
  if (is.null(curves)) without_idle_knots(call, formula) else call
}

without_idle_knots <- function(call, formula) {
  if (calls_curve(formula)) call else call[names(call) != "knots"]
}

search_arguments <- c(
  "candidates", "keep", "exposure", "curves", "penalty", "lambdas", "refit", "screen", "cv", "seed"
)

check_updatable <- function(fit, changed) {
  for (name in intersect(changed, search_arguments)) {
    abort_input("A fit is one model, so it has no `", name, "` to change. Update the selection.")
  }
  if (isTRUE(fit$best$is_shrunk)) {
    warn("These estimates are shrunken, but update() fits the model without its penalty.")
  }
}

# A change that was written with its own constants keeps them.
updated_formula <- function(old, change) {
  new <- stats::update(old, change)
  if (calls_curve(new) && !calls_own_curve(new)) {
    with_lines(stats::terms(new), stats::as.formula(change)) # refuses to put a line back
  }
  added <- setdiff(all.names(new), all.names(old))
  if (!is.null(environment(change)) && !identical(environment(change), environment(old))) {
    own <- mget(added, environment(change), inherits = TRUE, ifnotfound = list(NULL))
    environment(new) <- list2env(Filter(Negate(is.null), own), parent = environment(old))
  }
  new
}

# The call that fits `formula` alone, on the rows that `fit` had.
single_model_call <- function(call, fit, formula) {
  if (!is.null(fit[["path"]])) {
    call[[1L]] <- if (is.null(call$id)) quote(pyelcic::elcic_glm) else quote(pyelcic::elcic_gee)
  }
  call <- without_idle_knots(call[!names(call) %in% search_arguments], formula)
  call$formula <- formula
  call$candidates <- formula
  if (!is.null(fit$best$corstr)) {
    call[c("corstr", "joint")] <- list(fit$best$corstr, FALSE)
  }
  if (length(fit$predictor$incomplete)) {
    call$.complete <- fit$predictor$incomplete
  }
  call
}
