# What a result gives over multiple imputations.

is_pooled <- function(selection) {
  selection$n_imputations > 1L
}

refuse_pooled <- function(selection, what,
                          advice = "elcic_refit() gives a native fit for each of them.") {
  if (is_pooled(selection)) {
    abort_input("Over multiple imputations there is no one ", what, ". ", advice)
  }
}

# The model frames, with NA for each value on which the imputations differ.
observed_frames <- function(fit) {
  each <- lapply(fit$source$imputations, `[[`, "frames")
  do.call(Map, c(list(function(first, ...) {
    for (position in seq_along(first)) {
      column <- first[[position]]
      differs <- Reduce(`|`, lapply(list(...), function(own) {
        as.vector(own[[position]]) != as.vector(column)
      }))
      column <- if (is.character(column)) as.factor(column) else column
      first[[position]] <- replace(column, which(differs), NA)
    }
    first
  }), each))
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
    total = finite_part(fit)$vcov, between = pooling$between, complete = pooling$complete_df,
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
