#' Rank models that are already fitted
#'
#' Scores each fit's own linear predictor, correlation and scale on one full design. The fits must
#' share their rows, outcome, family and clusters. Among clustered fits, a `glm` counts as
#' independence. A penalised PGEE coefficient of size at most 0.001 is zero, unless only its units
#' make it small. Where a fit's scale was fixed, or is on another normalisation, scale and
#' correlation are estimated from its residuals.
#'
#' An unpenalised fit, as it is read here, must solve its own estimating equations and reproduce
#' its own fitted values and robust covariance. Otherwise it is refused, with what differs.
#'
#' @inheritParams elcic_gee
#' @param fits A list of `lm`, `glm`, `geeglm`, `geese`, `PGEE` or `MGEE` fits; or of `coxph`,
#'   `clogit`, `rq` or `polr` fits. Its names label the table.
#' @param data The data frame, for `full`, `waves`, and fits whose data can no longer be found.
#' @param full The full model, as a formula or a fit; by default the union of the fits' designs.
#' @param waves The visit, where the fits do not carry it.
#' @param model Whether to keep the model frames, which residuals, [elcic_fit()] and
#'   [elcic_average()] need.
#' @param joint `FALSE` compares the means alone, as `"elcicr"` always does.
#' @param criterion What orders the table and gives `delta` and `weight`, as in [elcic_glm()].
#' @return An [elcic_selection].
#' @section Common mistakes:
#' Do not let each fit drop its own incomplete rows. The fits then have different samples, and are
#' refused. Drop the rows that lack any variable of the full model first.
#' @family selections
#' @seealso [elcic_glm()] gives the criterion's formula, and [elcic_selection] describes the result.
#' @references
#' Chen, Wang, Wu and Li. A robust consistent information criterion for model selection based on
#' empirical likelihood. *Statistica Sinica*. \doi{10.5705/ss.202020.0254}
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON"))
#' elcic_compare(list(
#'   additive = glm(breaks ~ wool + tension, poisson, warpbreaks),
#'   crossed = glm(breaks ~ wool * tension, poisson, warpbreaks)
#' ))
#' @export
elcic_compare <- function(fits, data = NULL, full = NULL, waves = NULL, joint = NULL,
                          max_lag = NULL, criterion = NULL, model = TRUE) {
  if (!is.list(fits) || is.object(fits) || !length(fits)) {
    abort_input("`fits` must be a list of fitted models.")
  }
  data <- if (!is.null(data)) as_data(data)
  labels <- names(fits) %||% character(length(fits))
  read <- unname(Map(read_fit, fits, ifelse(nzchar(labels), labels, seq_along(fits)), list(data)))
  descriptions <- lapply(read, `[[`, "description")
  clustered <- !vapply(lapply(descriptions, `[[`, "dependence"), is.null, NA)
  lead <- read[[which.max(clustered)]]
  data <- data %||% lead$data

  reply <- new_job()("compare", list(
    fits = descriptions, labels = labels, joint = joint, max_lag = max_lag, criterion = criterion,
    model = model,
    full = if (!is.null(full)) as_matrix(full_matrix(full, lead, data, parent.frame())),
    time = given_waves(substitute(waves), lead, data, parent.frame())
  ))

  row_names <- rownames(lead$frame)
  source <- list(
    predictors = Map(function(own, fit) fit_predictor(own, fit$call$offset), read, unname(fits)),
    frames = lapply(read, frame_on_rows, lead, reply$value$best$rows),
    data = as_frame(raw_variables(lead$frame, data), length(row_names))
  )
  for (own in read[vapply(read, function(own) identical(rownames(own$frame), row_names), NA)]) {
    variables <- raw_variables(own$frame, own$data)
    source$data[names(variables)] <- variables
  }
  unit <- if (reply$value$units_from == "strata") "stratum of row" else "row"
  units <- paste(unit, row_names[reply$value$unit_rows])
  new_selection("compare", reply, source, row_names, units, match.call())
}

# A fit's frame on some of the leading fit's rows, or NULL where the two cannot be matched here.
frame_on_rows <- function(own, lead, rows) {
  for (order in list(match(rownames(lead$frame), rownames(own$frame)), seq_len(nrow(own$frame)))) {
    if (!anyNA(order) && same_columns(own$frame[order, , drop = FALSE], lead$frame)) {
      return(stored_frame(own$frame, order[rows], rownames(lead$frame)[rows]))
    }
  }
}

# The rows of `data` that a fit used, proved by the columns that the two share.
fitted_rows <- function(lead, data, argument) {
  if (!is.data.frame(data)) {
    abort_input("`", argument, "` names columns, so give `data` too.")
  }
  agrees <- function(rows) {
    shared <- intersect(names(lead$frame), names(data))
    same <- function(name) {
      isTRUE(all.equal(as.vector(take_rows(data[[name]], rows)), as.vector(lead$frame[[name]])))
    }
    length(rows) == nrow(lead$frame) && !anyNA(rows) && all(vapply(shared, same, NA))
  }
  possible <- list(match(rownames(lead$frame), rownames(data)), seq_len(nrow(data)))
  Find(agrees, possible) %||%
    abort_input("`data` does not hold the rows that the fits used. Give the frame they had.")
}

full_matrix <- function(full, lead, data, env) {
  if (is.list(full)) {
    fit <- read_fit(full, "full", data)
    if (!identical(rownames(fit$frame), rownames(lead$frame))) {
      abort_input("`full` was fitted to other rows than the fits. Refit it to theirs.")
    }
    return(fit$description$matrix$values)
  }
  rows <- fitted_rows(lead, data, "full")
  reserved <- all.vars(attr(lead$frame, "terms")[[2L]])
  full <- as_formula(full, "full", env)
  if (calls_curve(full) && !calls_own_curve(full)) {
    abort_input("`full` cannot hold curve(), which only a selection gives knots. Use ns().")
  }
  terms <- model_terms(full, names(data), reserved, data)
  if (attr(terms, "response") && !is_outcome(terms[[2L]], attr(lead$frame, "terms")[[2L]])) {
    abort_input(
      "`full` has the outcome '", spell(terms[[2L]]), "', but the fits have '",
      lead$description$response, "'."
    )
  }
  terms <- stats::delete.response(terms)
  if (!is.null(lead$description$equations$columns$event)) {
    terms <- without_strata(terms)
  }
  columns <- lapply(formula_columns(list(terms), data), take_rows, rows)
  incomplete <- names(Filter(anyNA, columns))
  if (length(incomplete)) {
    abort_input(
      "'", incomplete[1L], "' of `full` is missing in rows that the fits use. ",
      "Refit them to the rows that are complete for the full model."
    )
  }
  model_matrix(model_frame(terms, as_frame(columns, length(rows))))
}

# clogit() rewrites its outcome as Surv(rep(1, n), case), or as Surv(1 + 0 * case, case).
is_outcome <- function(given, own) {
  is_matched <- any(startsWith(spell(own), c("Surv(rep(1, ", "Surv(1 + 0 * ")))
  spell(given) == spell(own) || (is_matched && spell(given) == spell(own[[3L]]))
}

# The fits bring their own strata and clusters, which make no columns.
without_strata <- function(terms) {
  labels <- attr(terms, "term.labels")
  kept <- labels[!grepl("^(strata|cluster)\\([^:]*\\)$", labels)]
  stats::terms(stats::reformulate(c("1", kept), env = environment(terms)))
}

given_waves <- function(code, lead, data, env) {
  if (is.null(code)) {
    return(NULL)
  }
  rows <- fitted_rows(lead, data, "waves")
  column <- role_columns(code, "waves", data, env)
  if (length(column)) as_variables(lapply(column, take_rows, rows))[[1L]]
}

fit_predictor <- function(read, offset) {
  terms <- attr(read$frame, "terms")
  variables <- raw_variables(read$frame, read$data)
  example <- lapply(variables, take_rows, 1L)
  # A variable that was not found is left for `newdata` to supply, unless it is a constant.
  is_constant <- function(name) {
    value <- get0(name, environment(terms))
    !name %in% c(names(example), names(read$data)) && !is.null(value) &&
      NROW(value) < nrow(read$frame)
  }
  columns <- Filter(Negate(is_constant), all.vars(terms))
  plan <- blueprint(read$frame, read$contrasts, read$description$matrix$assign, variables, columns)
  offset <- offset_code(offset, environment(terms), read$data)
  c(new_predictor(list(plan), example, offset), Filter(length, read["specials"]))
}
