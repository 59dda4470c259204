# Reads glm, geeglm, geese, PGEE and MGEE fits. The Python package loads this file too.

# Returns the fit's `description` for Python, and its model `frame`, `contrasts` and `data`.
read_fit <- function(fit, label, data = NULL) {
  reader <- if (inherits(fit, c("PGEE", "MGEE"))) {
    finding_data(read_pgee)
  } else if (inherits(fit, "geeglm")) {
    read_geeglm
  } else if (inherits(fit, "geese")) {
    finding_data(read_geese)
  } else if (class(fit)[1L] %in% c("glm", "negbin", "lm")) {
    read_glm
  } else {
    abort_input(
      "The fit '", label, "' is a ", class(fit)[1L],
      ". Give fits of class lm, glm, geeglm, geese, PGEE or MGEE."
    )
  }
  parts <- evaluating(paste0("The fit '", label, "'"), reader(fit, label, data))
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
      trials = if (NCOL(response) == 2L) rowSums(response),
      event = if (is.factor(response) && nlevels(response) == 2L) levels(response)[2L],
      penalized = inherits(fit, "PGEE"),
      rows = rownames(frame),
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
    data = parts$data
  )
}

# The covariates before any transformation, on the fit's rows, as far as they can be found.
raw_variables <- function(frame, data) {
  wanted <- all.vars(stats::delete.response(attr(frame, "terms")))
  found <- as.list(frame)[intersect(wanted, names(frame))]
  rows <- if (is.data.frame(data)) match(rownames(frame), rownames(data)) else NA
  if (!anyNA(rows)) {
    others <- intersect(setdiff(wanted, names(found)), names(data))
    found <- c(found, as.list(as.data.frame(data)[rows, others, drop = FALSE]))
  }
  Filter(Negate(anyNA), found)
}

read_glm <- function(fit, label, data) {
  frame <- stats::model.frame(fit)
  is_glm <- inherits(fit, "glm")
  if (is_glm && is.null(fit$y)) {
    abort_input("The fit '", label, "' did not keep its outcome. Refit it with y = TRUE.")
  }
  x <- stats::model.matrix(attr(frame, "terms"), frame, fit$contrasts)
  fields <- list(
    params = stats::coef(fit),
    y = if (is_glm) fit$y else stats::model.response(frame, "numeric"),
    offset = fit$offset,
    weights = if (is_glm) fit$prior.weights else fit$weights,
    converged = !is_glm || (isTRUE(fit$converged) && !isTRUE(fit$boundary))
  )
  check_predictor(x, fields, if (is_glm) fit$linear.predictors else fit$fitted.values, label)
  own <- if (is.data.frame(fit[["data"]])) fit[["data"]]
  family <- fit$family %||% stats::gaussian()
  list(frame = frame, x = x, family = family, fields = fields, data = own %||% data)
}

read_geeglm <- function(fit, label, data) {
  if (length(fit$id) != length(fit$y)) {
    abort_input("The fit '", label, "' has missing ids or waves. Refit it without those rows.")
  }
  parts <- read_glm(fit, label, data)
  waves <- NULL
  if (!is.null(fit$call$waves)) {
    frame <- recover_frame(fit, fit$terms, parts$data, label)
    if (!identical(rownames(frame), rownames(parts$frame))) {
      abort_lost_data(label)
    }
    waves <- frame[["(waves)"]]
  }
  parts$fields$converged <- fit$geese$error == 0
  parts$fields$dependence <- geese_dependence(fit$geese, fit$id, waves, parts$fields, label)
  parts
}

read_geese <- function(fit, label, data) {
  frame <- recover_frame(fit, fit$formula, data, label)
  contrasts <- eval(fit$call$contrasts, environment(fit$formula))
  x <- stats::model.matrix(attr(frame, "terms"), frame, contrasts)
  if (!identical(colnames(x), fit$xnames) || nrow(x) != sum(fit$clusz)) {
    abort_lost_data(label)
  }
  name <- match.arg(fit$model$variance[1L], c("gaussian", "binomial", "poisson", "Gamma"))
  family <- getExportedValue("stats", name)(stats::make.link(fit$model$mean.link[1L]))
  fields <- list(
    params = fit$beta, y = as.double(stats::model.response(frame)),
    offset = stats::model.offset(frame), weights = stats::model.weights(frame),
    converged = fit$error == 0
  )
  # Unlike geeglm, geese raises an AR(1) parameter to the waves' distances, not their ranks'.
  waves <- frame[["(waves)"]]
  uneven <- startsWith(fit$model$corstr, "a") && any(diff(sort(unique(as.integer(waves)))) != 1L)
  fields$dependence <- geese_dependence(fit, frame[["(id)"]], waves, fields, label, uneven)

  # A geese fit keeps no predictor, so its scale is the evidence that these are its data.
  if (fields$converged && length(fit$gamma) == 1L && !fit$model$scale.fix) {
    mu <- family$linkinv(drop(x %*% fit$beta) + (fields[["offset"]] %||% 0))
    squares <- (fields$y - mu)^2 / family$variance(mu)
    scale <- stats::weighted.mean(squares, fields[["weights"]] %||% rep(1, nrow(x)))
    reported <- stats::make.link(fit$model$sca.link[1L])$linkinv(fit$gamma)
    if (!isTRUE(abs(scale - reported) < 10 * fit$control$epsilon * scale + 1e-8 * scale)) {
      abort_lost_data(label)
    }
  }
  list(frame = frame, x = x, family = family, fields = fields, data = data)
}

geese_dependence <- function(geese, id, waves, fields, label, uneven = FALSE) {
  model <- geese$model
  corstrs <- c("independence", "exchangeable", "ar1", "unstructured")
  model$corstr <- corstrs[pmatch(model$corstr, corstrs)]
  if (is.na(model$corstr)) {
    abort_corstr(label, geese$model$corstr)
  }
  dependence <- clusters(id, geese$clusz, waves, label)
  dependence$corstr <- model$corstr
  plain <- all(c(model$sca.link, model$cor.link) == "identity") &&
    is.null(geese$call$zcor) && is.null(geese$call$corp) && !uneven
  if (plain && !model$scale.fix && length(geese$gamma) == 1L && all(fields[["weights"]] == 1)) {
    dependence$scale <- unname(geese$gamma)
    dependence$correlation <- unname(geese$alpha)
    if (model$corstr == "unstructured") {
      lower <- matrix(0, max(geese$clusz), max(geese$clusz))
      lower[lower.tri(lower)] <- geese$alpha
      dependence$correlation <- lower + t(lower) + diag(nrow(lower))
    }
  }
  dependence
}

read_pgee <- function(fit, label, data) {
  frame <- recover_frame(fit, fit$terms, data, label)
  x <- stats::model.matrix(attr(frame, "terms"), frame)
  # PGEE ignores an offset in its formula.
  attr(attr(frame, "terms"), "offset") <- NULL
  setting <- function(name, default) {
    tryCatch(eval(fit$call[[name]], environment(fit$terms)), error = function(e) NULL) %||% default
  }
  fields <- list(
    params = fit$coefficients, y = fit$y,
    converged = isTRUE(fit$error <= setting("tol", 0)) ||
      (is.null(fit$call$tol) && isTRUE(fit$error <= 1e-3)) ||
      isTRUE(fit$iterations < setting("maxiter", 0))
  )
  check_predictor(x, fields, fit$linear.predictors, label)
  if (!isTRUE(all.equal(fit$y, as.double(stats::model.response(frame))))) {
    abort_lost_data(label)
  }
  fields$dependence <- pgee_dependence(fit, label)
  list(frame = frame, x = x, family = fit$family, fields = fields, data = data)
}

pgee_dependence <- function(fit, label) {
  corstrs <- c(
    Independent = "independence", Exchangeable = "exchangeable", `AR-1` = "ar1",
    `Stationary M-dependent` = "stationary", Unstructured = "unstructured"
  )
  if (!fit$model$corstr %in% names(corstrs)) {
    abort_corstr(label, fit$model$corstr)
  }
  dependence <- clusters(fit$id, as.vector(table(fit$id)), NULL, label)
  dependence$corstr <- corstrs[[fit$model$corstr]]
  dependence$reach <- fit$model[["M"]]
  waves <- attr(fit, "pyelcic_waves")
  dependence$time <- if (!is.null(waves)) as_variable(waves, "waves")
  # PGEE stores a fixed scale as an integer, and an estimated one as a double.
  if (!is.integer(fit$scale)) {
    dependence$scale <- fit$scale
    full <- as.matrix(fit$working.correlation)
    single <- dependence$corstr %in% c("exchangeable", "ar1")
    dependence$correlation <- if (single) full[min(2L, length(full))] else full
  }
  dependence
}

# These programs cut the rows into runs of `sizes`, whatever the ids say.
clusters <- function(id, sizes, waves, label) {
  subjects <- match(id, unique(id))
  if (!identical(subjects, rep(seq_along(sizes), sizes))) {
    abort_input(
      "The fit '", label, "' has ", length(sizes), " clusters that do not match its ",
      max(subjects), " ids: the program takes each run of rows as a cluster. Sort the rows by ",
      "subject, give each subject a number that no other has, and refit."
    )
  }
  list(
    subjects = subjects,
    time = if (!is.null(waves)) as_variable(waves, "waves"),
    positions = if (is.null(waves)) sequence(sizes) else as.integer(as.factor(waves))
  )
}

# For fits that keep no data: tries those given, then those that the call names.
finding_data <- function(reader) {
  function(fit, label, data) {
    env <- environment(fit[["terms"]] %||% fit$formula)
    named <- tryCatch(eval(fit$call$data, env), error = function(error) NULL)
    named <- if (is.list(named)) named
    tryCatch(
      reader(fit, label, data %||% named),
      pyelcic_lost_data = function(error) reader(fit, label, named)
    )
  }
}

# Builds the model frame again from the fit's call.
recover_frame <- function(fit, formula, data, label) {
  call <- as.list(fit$call)
  call <- call[intersect(c("id", "waves", "weights", "offset", "subset"), names(call))]
  if (inherits(fit, c("PGEE", "MGEE"))) {
    call$id <- if (!is.null(data) && all(all.vars(call$id) %in% names(data))) call$id
  } else {
    call$id <- call$id %||% quote(id)
  }
  call <- c(quote(stats::model.frame), formula = formula, call, na.action = quote(stats::na.omit))
  call$data <- data
  tryCatch(eval(as.call(call), environment(formula)), error = function(e) abort_lost_data(label))
}

check_predictor <- function(x, fields, reported, label) {
  params <- replace(fields$params, is.na(fields$params), 0)
  if (ncol(x) != length(params) || nrow(x) != length(reported)) {
    abort_lost_data(label)
  }
  predictor <- drop(x %*% params) + (fields[["offset"]] %||% 0)
  if (all(is.finite(reported)) && max(abs(predictor - reported)) > 1e-7 * max(abs(reported))) {
    abort_lost_data(label)
  }
}

abort_lost_data <- function(label) {
  message <- paste0(
    "The data of the fit '", label, "' cannot be found, or have changed since it was made. ",
    "Give the data frame that it was fitted to as `data`."
  )
  abort(message, c("pyelcic_lost_data", "pyelcic_input_error"))
}

abort_corstr <- function(label, corstr) {
  abort_input("The fit '", label, "' has a ", corstr, " correlation, which has no equations here.")
}
