# Marginal means. They need no native fit and no Python, so every model and stored result has them.

#' @exportS3Method emmeans::recover_data
recover_data.elcic_selection <- function(object, data = NULL, ...) { # nolint: object_name_linter.
  object <- current(object)
  terms <- stats::delete.response(stats::terms(object))
  # emmeans evaluates an offset as it is written, so its constants must be written out.
  offsets <- attr(terms, "offset") + 1L
  attr(terms, "variables")[offsets] <- attr(terms, "predvars")[offsets]
  rows <- data %||% with_copies(grid_variables(object), object)
  strata <- intersect(strata_variables(object), setdiff(names(rows), all.vars(terms)))
  rows[strata] <- lapply(rows[strata], as.factor)
  environment(terms) <- list2env(transformation_of(object), parent = globalenv())
  found <- emmeans::recover_data(
    call("elcic", transformed_outcome(object)), terms, NULL,
    data = rows, params = setdiff(all.vars(terms), names(rows)), addl.vars = strata
  )
  if (is.null(data) && nrow(found) == nrow(rows)) {
    copies <- copy_rows(object)
    weights <- stats::weights(object)
    each <- if (!is.null(weights)) (weights / tabulate(copies))[copies]
    found[["(weights)"]] <- rep(each, object$n_imputations)
  }
  structure(found, pass.it.on = TRUE)
}

grid_variables <- function(object) {
  source <- source_of(object, "marginal means without `data`")
  if (is_pooled(object)) {
    return(do.call(rbind, lapply(imputed_fits(object), grid_variables)))
  }
  frame <- stats::model.frame(object)
  columns <- c(source$data, source$inputs, as.list(frame))
  as_frame(columns[!duplicated(names(columns))], nrow(frame))
}

with_copies <- function(variables, object) {
  rows <- copy_rows(object)
  if (length(rows) < stats::nobs(object)) {
    warn(
      "The frequencies count over a million rows, so the reference grid has the covariates' means ",
      "over the rows as given. Set their values with `at`."
    )
  }
  size <- nrow(variables) / object$n_imputations
  rows <- as.vector(outer(rows, size * (seq_len(object$n_imputations) - 1L), `+`))
  as_frame(take_all(variables, rows, nrow(variables)), length(rows))
}

# The rows analysed, each as often as its frequency says. Over a million, they come once.
copy_rows <- function(object) {
  copies <- object$source[["copies"]] %||% 1
  rep(seq_along(row_names_of(object)), if (sum(copies) > 1e6) 1 else copies)
}

strata_variables <- function(object) {
  specials <- Filter(function(code) special_name(code) == "strata", fixed_terms(object))
  as.character(Filter(is.name, unlist(lapply(specials, function(code) as.list(code)[-1L]))))
}

# emmeans reads a transformation such as log(y) from the call's formula. Only a mean or a quantile
# is on the outcome's scale.
transformed_outcome <- function(object) {
  outcome <- if (object$gives$absorbs_intercept) quote(y) else known_outcome(object)
  stats::as.formula(call("~", outcome, 1), baseenv())
}

known_outcome <- function(object) {
  outcome <- stats::terms(object)[[2L]]
  learnt <- learnt_outcome(object)
  if (operator_of(outcome) == "scale" && is.null(learnt$center) && is.null(learnt$scale)) {
    abort_without(object, "the centre and scale of its outcome")
  }
  constants <- setdiff(free_names(outcome)[-1L], names(object$source$data))
  if (is.null(object$predictor$outcome) && length(constants) && !is.null(object[["source"]])) {
    abort_input("This result does not keep '", constants[1L], "' of its outcome. Run it again.")
  }
  learnt
}

#' @exportS3Method emmeans::emm_basis
emm_basis.elcic_selection <- function(object, trms, xlev, grid, ..., # nolint: object_name_linter.
                                      vcov. = NULL, # nolint: object_name_linter.
                                      mode = "latent", rescale = NULL) {
  rows <- attr(object, "data")
  object <- current(object)
  for (name in intersect(names(grid), names(rows))) { # emmeans made a date a number
    if (is.numeric(grid[[name]]) && inherits(rows[[name]], c("Date", "POSIXct", "difftime"))) {
      attributes(grid[[name]]) <- attributes(unname(rows[[name]]))
    }
  }
  # emmeans adds a formula's offset itself. Without the argument's, its means are rates.
  predictor <- object$predictor
  predictor["offset"] <- list(NULL)
  x <- design_rows(predictor, names(stats::coef(object)), grid)$x
  unknown <- inestimable_parts(object, trms, rows, grid)
  coefficients <- append(unname(finite_part(object)$coefficients), rep(NA, ncol(unknown)), ncol(x))
  covariance <- given_covariance(vcov., object, ...)
  basis <- if (length(object$family$levels)) {
    ordinal_basis(object, cbind(x, unknown), coefficients, covariance, mode, rescale %||% c(0, 1))
  } else if (is.null(rescale) && mode %in% c("latent", "linear.predictor")) {
    list(X = cbind(x, unknown), bhat = coefficients, V = covariance, misc = link_labels(object))
  } else {
    abort_input("emmeans takes `mode` and `rescale` for an ordinal model alone.")
  }
  basis <- with_inestimable(basis, object, is.na(coefficients))
  basis$dffun <- if (is_pooled(object)) barnard_rubin else function(k, dfargs) dfargs$df
  basis$dfargs <- if (is_pooled(object)) pooling_parts(object) else list(df = object$best$df)
  if (is_pooled(object) && !mode %in% c("latent", "linear.predictor")) {
    basis$dffun <- function(k, dfargs) dfargs$df # these modes have coefficients of their own
    basis$dfargs <- list(df = test_df(object))
  }
  basis
}

# emmeans leaves out whatever moves along an empty cell's column, or as a separated fit diverges.
with_inestimable <- function(basis, object, is_unknown) {
  directions <- diag(length(is_unknown))[, is_unknown, drop = FALSE]
  for (cone in Filter(length, finite_part(object)[["cones"]])) {
    axes <- matrix(0, length(is_unknown), ncol(cone$axes))
    # It judges a part against the size of the whole row, which a calendar year would swamp.
    axes[!is_unknown, ] <- 1e6 * sweep(cone$axes, 2L, apply(abs(cone$axes), 2L, max), "/")
    directions <- cbind(directions, axes)
    basis$misc$initMesg <- paste0("Some are not estimable, because ", object$best$limit$reason)
  }
  basis$nbasis <- if (ncol(directions)) directions else matrix(NA)
  basis
}

# What each row of the grid has of the directions that the data say nothing about, as where a cell
# is empty. Such a direction gets a column with no coefficient, as it does in lm().
inestimable_parts <- function(object, trms, rows, grid) {
  frame <- model_frame(trms, if (is.null(object[["source"]])) rows else grid_variables(object))
  x <- model_matrix(frame)
  if (ncol(x) <= length(object$predictor$column) + object$gives$absorbs_intercept) {
    return(matrix(0, nrow(grid), 0L))
  }
  sizes <- sqrt(colMeans(x^2))
  sizes[sizes == 0] <- 1
  directions <- estimability::nonest.basis(sweep(x, 2L, sizes, "/"))
  if (anyNA(directions)) {
    return(matrix(0, nrow(grid), 0L))
  }
  at_grid <- suppressWarnings(model_frame(trms, grid, stats::.getXlevels(trms, frame)))
  parts <- model_matrix(at_grid, attr(x, "contrasts")) %*% (directions / sizes)
  # emmeans judges a part against the size of the whole row.
  parts * (abs(parts) > 1e-8) * max(sizes, 1)
}

# emmeans' own method for polr() makes the modes, from a polr with these columns and estimates.
ordinal_basis <- function(object, x, coefficients, covariance, mode, rescale) {
  slopes <- seq_len(ncol(x))
  terms <- stats::terms(stats::as.formula(call("~", stats::terms(object)[[2L]], quote(0 + x))))
  names <- utils::tail(names(stats::coef(object)), length(coefficients) - ncol(x))
  cutpoints <- stats::setNames(utils::tail(coefficients, length(names)), names)
  polr <- structure(class = "polr", list(
    coefficients = coefficients[slopes], zeta = cutpoints, terms = terms,
    method = object$family$link
  ))
  columns <- stats::terms(if (ncol(x)) ~ 0 + x else ~1)
  evaluating("`mode`", emmeans::emm_basis(
    polr, columns, NULL, as_frame(list(x = x), nrow(x)),
    vcov. = covariance, mode = mode, rescale = rescale
  ))
}

# A function gets the further arguments that it can take, but not emmeans' own.
given_covariance <- function(given, object, ..., misc, options) {
  if (is.null(given) || identical(given, stats::vcov)) {
    return(finite_part(object)$vcov)
  }
  refuse_separated(object, "`vcov.`")
  if (is.function(given)) {
    others <- list(...)
    takes <- "..." %in% names(formals(given)) | names(others) %in% names(formals(given))
    given <- do.call(given, c(list(object), others[takes]))
  }
  if (!identical(dim(given), dim(stats::vcov(object)))) {
    abort_input("`vcov.` must give a matrix with a row and a column for each of coef().")
  }
  as.matrix(given)
}

link_labels <- function(object) {
  family <- object$family
  link <- link_of(family)
  name <- if (family$name == "negative_binomial") "other" else family$name
  misc <- emmeans::.std.link.labels(list(family = name, link = link$name), list())
  misc$tran <- if (family$link == "power") link else misc$tran
  misc$inv.lbl <- if (object$gives$prediction == "mean") misc$inv.lbl else object$gives$prediction
  misc
}
