# The functions that Python calls through rpy2. They live in a private environment.

# Runs a function on packed arguments, and returns its value with its conditions as plain data.
guarded <- function(fun, arguments, plain) {
  outcome <- list(error = "", kind = "", warnings = list())
  value <- NULL
  # In the C locale, R cannot parse or print a name that is not ASCII.
  locale <- Sys.getlocale("LC_CTYPE")
  if (locale %in% c("C", "POSIX")) {
    on.exit(Sys.setlocale("LC_CTYPE", locale))
    for (name in c("en_US.UTF-8", "C.UTF-8")) suppressWarnings(Sys.setlocale("LC_CTYPE", name))
  }
  withCallingHandlers(
    tryCatch(
      utils::capture.output(value <- do.call(fun, unpack(arguments), quote = TRUE)),
      error = function(error) {
        outcome$kind <<- as.list(class(error))
        lead <- if (inherits(error, "pyelcic_error")) "" else "R failed: "
        outcome$error <<- paste0(lead, gsub("`waves`", "`time`", conditionMessage(error)))
      }
    ),
    warning = function(warning) {
      outcome$warnings <<- c(outcome$warnings, conditionMessage(warning))
      invokeRestart("muffleWarning")
    }
  )
  list(if (plain) pack(value) else value, outcome)
}

require_package <- function(name) {
  if (!requireNamespace(name, quietly = TRUE)) {
    abort(
      sprintf("R has no package %s. Install it in R with install.packages(\"%s\").", name, name),
      "pyelcic_dependency_error"
    )
  }
  NULL
}

parse_formula <- function(text) {
  code <- tryCatch(str2lang(text), error = function(error) NULL)
  if (!is.call(code) || !identical(code[[1L]], quote(`~`))) {
    abort_input("`formula` must be an R formula such as 'y ~ a + b', not '", text, "'.")
  }
  splines <- list(ns = splines::ns, bs = splines::bs)
  structure(code, class = "formula", .Environment = list2env(splines, parent = globalenv()))
}

text_terms <- function(text, names, reserved) {
  formula <- parse_formula(text)
  unknown <- setdiff(all.vars(formula), c(".", "pi", names))
  if (length(unknown)) {
    abort_input("The data have no column '", unknown[1L], "', which '", text, "' uses.")
  }
  model_terms(formula, names, reserved)
}

describe_text <- function(text, names, reserved) {
  names <- unlist(names)
  describe_formula(text_terms(text, names, unlist(reserved)), names, text)
}

import_frame <- function(frame, drop = TRUE, ordered = FALSE) {
  columns <- lapply(frame$columns, function(column) {
    if (!length(column$labels)) {
      return(if (column$kind == "boolean") column$values == 1 else column$values)
    }
    labels <- unlist(column$labels)
    text <- labels[column$values + 1]
    if (column$kind == "text") {
      return(text)
    }
    factor(text, labels[!drop | labels %in% text], ordered = ordered && column$kind == "ordered")
  })
  names(columns) <- vapply(frame$columns, `[[`, "", "name")
  structure(columns, class = "data.frame", row.names = as.integer(frame$rows))
}

export_frame <- function(frame) {
  if (!is.data.frame(frame)) {
    abort_input("`data` must be a data frame.")
  }
  frame <- frame[vapply(frame, function(column) is.atomic(column) && is.null(dim(column)), NA)]
  list(columns = as_variables(frame), rows = rownames(frame))
}

names_in_call <- function(fit, converted) {
  if (converted) {
    fit <- rebuild_value(fit)
  }
  if (!is.list(fit)) {
    return(character())
  }
  unique(c(all.vars(fit$call), all.vars(fit[["terms"]]), all.vars(fit[["formula"]]), "id"))
}

export_fit <- function(fit, label, data, converted) {
  (if (converted) read_converted else read_given_frame)(fit, label, data)$description
}

# An ordered column of a Python frame may have reached the fit as a plain factor or an ordered one.
read_given_frame <- function(fit, label, data) {
  if (is.null(data) || is.data.frame(data)) {
    return(read_fit(fit, label, data))
  }
  read <- function(ordered) read_fit(fit, label, import_frame(data, drop = FALSE, ordered))
  tryCatch(read(FALSE), pyelcic_lost_data = function(error) read(TRUE))
}

family_call <- function(family) {
  as.call(list(call("::", quote(stats), as.name(family$name)), link = family$link))
}

# The call reaches its data through an environment that it carries, so that functions which
# evaluate it again, such as QIC(), work from anywhere.
fitting_call <- function(fitter, text, frame, roles, reserved, family) {
  frame <- import_frame(frame)
  formula <- stats::formula(text_terms(text, names(frame), unlist(reserved)))
  for (role in names(roles)) {
    frame[[role]] <- roles[[role]]
  }
  data <- call("$", list2env(list(frame = frame), parent = emptyenv()), quote(frame))
  list(fitter, formula = formula, data = data, id = quote(.id), family = family_call(family))
}

fit_geeglm <- function(text, frame, roles, reserved, family, corstr, control) {
  require_package("geepack")
  call <- fitting_call(quote(geepack::geeglm), text, frame, roles, reserved, family)
  call$waves <- quote(.wave)
  call$weights <- if (!is.null(roles$.weight)) quote(.weight)
  call$offset <- if (!is.null(roles$.offset)) quote(.offset)
  call$corstr <- corstr
  call$control <- as.call(c(quote(geepack::geese.control), control))
  eval(as.call(call), new.env(parent = globalenv()))
}

fit_pgee <- function(text, frame, roles, reserved, family, keep, settings) {
  require_package("PGEE")
  call <- fitting_call(quote(PGEE::PGEE), text, frame, roles, reserved, family)
  terms <- stats::terms(call$formula)
  if (length(attr(terms, "offset"))) {
    abort_input("PGEE ignores offsets. Use `select_penalized`.")
  }
  kept <- match(unlist(keep), attr(terms, "term.labels"))
  if (anyNA(kept)) {
    abort_input("`keep` names '", keep[is.na(kept)][[1L]], "', which is not a term.")
  }
  data <- eval(call$data)
  start <- stats::glm(call$formula, eval(call$family), data)
  unpenalized <- which(attr(stats::model.matrix(start), "assign") %in% c(0L, kept))
  fit <- run_pgee(c(call, settings), stats::coef(start), unpenalized, max(table(data$.id)))
  attr(fit, "pyelcic_waves") <- data$.wave
  fit
}

run_pgee <- function(call, start, unpenalized, n_visits) {
  call$beta_int <- unname(start)
  call$pindex <- if (length(unpenalized)) unpenalized
  call$Mv <- if (call$corstr == "stat_M_dep") n_visits - 1L
  call$scale.fix <- FALSE
  # Every call of PGEE warns about an argument that PGEE itself passes to model.matrix().
  harmless <- gettext("non-list contrasts argument ignored", domain = "R-stats")
  withCallingHandlers(
    eval(as.call(call), new.env(parent = globalenv())),
    warning = function(warning) {
      if (conditionMessage(warning) == harmless) invokeRestart("muffleWarning")
    }
  )
}

pgee_estimates <- function(x, y, id, family, corstr, lambda_, unpenalized) {
  family <- eval(family_call(family))
  call <- list(
    quote(PGEE::PGEE),
    formula = y ~ 0 + x, id = quote(id), data = list(y = y, x = x, id = id), family = family,
    corstr = corstr, lambda = lambda_, maxiter = 500, tol = 1e-5
  )
  environment(call$formula) <- globalenv()
  start <- suppressWarnings(stats::glm.fit(x, y, family = family))$coefficients
  n_visits <- max(table(id))
  fit <- tryCatch(run_pgee(call, start, unpenalized, n_visits), error = function(error) {
    list(coefficients = 0 * start, scale = 1, working.correlation = diag(n_visits), error = Inf)
  })
  correlation <- as.matrix(fit$working.correlation)
  if (corstr == "stat_M_dep") {
    correlation <- stats::toeplitz(c(1, unshrunk_lags(correlation[1L, -1L], table(id))))
  }
  list(
    beta = fit$coefficients, scale = fit$scale, correlation = correlation,
    converged = isTRUE(fit$error <= call$tol)
  )
}

geepack_estimates <- function(x, y, id, waves, offset, weights, family, corstr, pairs, start,
                              scale) {
  colnames(x) <- seq_len(ncol(x))
  zcor <- if (!is.null(pairs)) outer(pairs, sort(unique(pairs)), `==`) * 1
  # With `zcor`, geepack reads past its matrices if the waves have gaps, and it does not need them.
  waves <- if (is.null(zcor)) waves
  control <- geepack::geese.control(epsilon = 1e-11 * max(1, scale, abs(start)), maxit = 300)
  fit <- geepack::geese.fit(
    x, y, id, offset,
    weights = weights, waves = waves, zcor = zcor, control = control, b = start, gm = scale,
    family = eval(family_call(family)), corstr = if (is.null(zcor)) corstr else "userdefined"
  )
  finite <- all(is.finite(c(fit$beta, fit$alpha, fit$gamma)))
  list(beta = fit$beta, alpha = fit$alpha, scale = fit$gamma, converged = finite && !fit$error)
}

# Columns come back as numbers: a label as its position from zero, as it was sent.
run_mice <- function(frame, m, seed, options) {
  require_package("mice")
  data <- import_frame(frame, ordered = TRUE)
  given <- names(data)
  names(data) <- make.names(given, unique = TRUE) # mice writes them into formulas
  data[] <- lapply(data, function(own) if (is.numeric(own)) replace(own, is.nan(own), NA) else own)
  data[] <- lapply(data, function(own) if (is.character(own)) factor(own) else own)
  arguments <- mice_arguments(options, data)
  imputed <- withCallingHandlers(
    do.call(mice::mice, c(list(data, m, seed = seed %||% NA), arguments)),
    warning = function(warning) {
      if (grepl("logged events", conditionMessage(warning))) invokeRestart("muffleWarning")
    }
  )
  as_numbers <- function(own, column) {
    if (is.factor(own)) match(own, unlist(column$labels)) - 1 else as.double(own)
  }
  events <- unique(unlist(strsplit(as.character(imputed$loggedEvents$out), ", ")))
  known <- events %in% names(data)
  events[known] <- given[match(events[known], names(data))]
  list(
    imputations = lapply(seq_len(m), function(number) {
      unname(Map(as_numbers, mice::complete(imputed, number), frame$columns))
    }),
    events = paste(sprintf("'%s'", events), collapse = ", ")
  )
}

mice_arguments <- function(options, data) {
  if (is.list(options$method)) {
    named <- lengths(options$method) > 0L
    options$method <- replace(mice::make.method(data), named, unlist(options$method))
  }
  options <- lapply(options, function(own) if (is.list(own)) unlist(own) else own)
  if (!is.null(options$predictorMatrix)) {
    dimnames(options$predictorMatrix) <- list(names(data), names(data))
  }
  utils::modifyList(list(printFlag = FALSE), options)
}
