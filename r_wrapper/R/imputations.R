# Multiple imputations: reading a list of them, and what a pooled result gives.

# The imputations in `data`, with their columns in one order; or NULL for one data frame.
imputations_in <- function(data) {
  if (inherits(data, "mids")) {
    data <- unclass(evaluating("`data`", mice::complete(data, "all")))
  }
  if (!is.list(data) || is.data.frame(data) || !length(data)) {
    return(NULL)
  }
  if (!all(vapply(data, is.data.frame, NA))) {
    return(NULL)
  }
  data <- lapply(unname(data), as_data)
  shapes <- lapply(data, function(frame) list(rows = nrow(frame), names = names(frame)))
  new_job()("shapes", list(frames = shapes))
  Map(function(frame, number) {
    check_row_names(frame, data[[1L]], number)
    if (identical(names(frame), names(data[[1L]]))) frame else frame[names(data[[1L]])]
  }, data, seq_along(data))
}

# Pieces of one long frame share no row name, and are matched by position.
check_row_names <- function(frame, first, number) {
  if (!identical(frame[[".id"]], first[[".id"]])) {
    abort_input("In imputation ", number, ": '.id' differs from the first's. Sort both by it.")
  }
  row <- which(rownames(frame) != rownames(first))[1L]
  if (!is.na(row) && any(rownames(frame) %in% rownames(first))) {
    abort_input(
      "In imputation ", number, ": Row ", row, " is named '", rownames(frame)[row], "', but '",
      rownames(first)[row], "' in the first. Give the same rows in the same order."
    )
  }
}

# The first expression that depends on the other rows of a variable that was imputed.
imputed_contextual <- function(encoded, data, imputed) {
  if (length(imputed)) {
    is_imputed <- function(code) any(free_names(str2lang(code)) %in% unlist(imputed))
    Find(is_imputed, contextual_codes(encoded, data))
  }
}

is_pooled <- function(selection) {
  selection$n_imputations > 1L
}

refuse_pooled <- function(selection, what,
                          advice = "elcic_refit() gives a native fit for each of them.") {
  if (is_pooled(selection)) {
    abort_input("Over multiple imputations there is no one ", what, ". ", advice)
  }
}

# The calls under way of functions that belong to `packages`.
calls_of <- function(packages) {
  package_of <- function(number) environmentName(topenv(environment(sys.function(number))))
  Filter(function(number) package_of(number) %in% packages, seq_len(sys.nframe()))
}

mean_response <- function(fit) {
  each <- lapply(fit$best$pooling$members, function(own) {
    eta <- stats::setNames(own$linear_predictors, names(fit$best$linear_predictors))
    response_of(fit$family, eta, own$cutpoints)
  })
  Reduce(`+`, each) / length(each)
}

# The analysed columns that every imputation has alike.
observed_values <- function(fit) {
  frames <- lapply(fit$source$imputations, `[[`, "data")
  is_alike <- function(name) length(unique(lapply(frames, `[[`, name))) <= 1L
  fit$source$data[Filter(is_alike, names(fit$source$data))]
}

# The fit as it is in each imputation, as far as a native fit needs it.
imputed_fits <- function(fit) {
  if (!is_pooled(fit)) {
    return(list(fit))
  }
  Map(function(source, member) {
    fit$n_imputations <- 1L
    fit$source[names(source)] <- source
    fit$best$linear_predictors[] <- member$linear_predictors
    fit$best$residuals <- lapply(member$residuals, as.vector)
    fit
  }, fit$source$imputations, fit$best$pooling$members)
}

# Barnard and Rubin's degrees of freedom for each row of `contrasts`, where the fit is pooled.
contrast_df <- function(fit, contrasts) {
  if (is_pooled(fit)) barnard_rubin(contrasts, pooling_parts(fit)) else fit$best$df
}

pooling_parts <- function(fit) {
  pooling <- fit$best$pooling
  list(
    total = fit$best$vcov, between = pooling$between, complete = pooling$complete_df,
    count = fit$n_imputations
  )
}

# emmeans calls this without its package, so it uses base R alone.
barnard_rubin <- function(k, dfargs) {
  k <- rbind(k)
  own <- seq_len(ncol(k))
  variance <- function(v) rowSums(k * (k %*% v[own, own, drop = FALSE]))
  share <- pmax(variance(dfargs$between) / variance(dfargs$total), 1e-4, na.rm = TRUE)
  observed <- (dfargs$complete + 1) / (dfargs$complete + 3) * dfargs$complete * (1 - share)
  unname(1 / (share^2 / (dfargs$count - 1) + 1 / observed))
}

# mice pools each coefficient over the fits that have it, so it cannot see that winners differ.
warn_of_different_winners <- function(fit) {
  lists <- lapply(sys.frames()[calls_of("mice")], function(frame) {
    get0("object", frame, inherits = FALSE)
  })
  fits <- Find(function(own) inherits(own, "mira"), lists)$analyses
  winners <- unique(lapply(fits, function(own) if (is.list(own)) own[["best"]]$terms))
  if (length(winners) > 1L && identical(fits[[1L]]$best, fit$best)) {
    warn(
      "The imputations have ", length(winners), " different winners, and mice pools each term ",
      "over only those that chose it, which overstates it. Give the imputations as `data` instead."
    )
  }
}
