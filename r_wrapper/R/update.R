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
    old <- in_scope(object$predictor$full_formula, object, parent.frame())
    if (!missing(formula.) || !identical(environment(old), parent.frame())) {
      call$formula <- if (missing(formula.)) old else updated_formula(old, formula.)
    }
  }
  for (name in names(changes)) {
    call[[name]] <- changes[[name]]
  }
  if (is_fit) {
    call <- as.call(list(quote(pyelcic::elcic_fit), call, "full", object$best$cov_type))
  }
  if (evaluate) eval(call, parent.frame()) else call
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
  call <- call[!names(call) %in% search_arguments]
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
