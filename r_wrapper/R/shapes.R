# What a fit makes of each numeric covariate, with the others at typical values. Python's side is
# shapes.py.

grid_points <- 200L
most_lines <- 6L

# The fit's `covariates`, the variables of each of its `terms`, and the `numbers` among those. A
# model without an intercept has no level, so its shapes are relative to the median.
fit_shapes <- function(fit) {
  if (is_foreign(fit)) {
    abort_input("These are another program's fits. Draw their shapes with that one.")
  }
  source <- source_of(fit, "a plot of curves")
  needed_columns(fit$predictor) # refuses a term that depends on the other rows
  rows <- grid_variables(fit)
  terms <- stats::terms(fit)
  codes <- as.list(attr(terms, "predvars"))[-1L]
  inputs <- function(codes) intersect(unlist(lapply(codes, free_names)), names(rows))
  by_term <- lapply(seq_along(attr(terms, "term.labels")), function(term) {
    inputs(codes[attr(terms, "factors")[, term] > 0L])
  })
  copies <- unlist(lapply(source$imputations %||% list(source), `[[`, "copies"))
  declared <- unlist(lapply(term_variables(terms), declared_factors))
  in_terms <- unique(unlist(by_term))
  estimated <- unlist(by_term[fit$best$terms %in% fit$best$column_terms]) # not the redundant ones
  names <- stats::setNames(nm = union(in_terms, inputs(codes[attr(terms, "offset")])))
  covariates <- lapply(names, function(name) {
    covariate(rows[[name]], copies %||% rep(1, nrow(rows)), name %in% declared)
  })
  list(
    fit = fit, covariates = covariates, terms = by_term,
    numbers = Filter(function(name) covariates[[name]]$is_number, unique(estimated)),
    is_relative = fit$gives$absorbs_intercept,
    has_offset = length(attr(terms, "offset")) > 0L || !is.null(fit$predictor[["offset"]])
  )
}

# The known `values`, the `typical` one, and the `contrasting` ones at which to show another
# covariate that this one modifies. One with just two values does not count as a number.
covariate <- function(column, copies, is_declared_factor) {
  if (NCOL(column) > 1L) {
    typical <- t(apply(column, 2L, stats::median, na.rm = TRUE))
    return(list(is_number = FALSE, typical = typical, contrasting = typical))
  }
  copies <- copies[!is.na(column)]
  values <- column[!is.na(column)]
  distinct <- (if (is.character(values)) sort_text else sort)(unique(values))
  counts <- as.vector(rowsum(copies, match(values, distinct)))
  if (is_factor_like(values) || is_declared_factor || length(distinct) < 3L) {
    commonest <- utils::head(order(-counts), most_lines)
    typical <- distinct[commonest[1L]]
    return(list(is_number = FALSE, typical = typical, contrasting = distinct[sort(commonest)]))
  }
  at <- function(levels) in_units_of(values, copy_quantiles(as.double(distinct), levels, counts))
  quartiles <- at(c(0.25, 0.75))
  contrasting <- quartiles[!duplicated(quartiles)]
  list(is_number = TRUE, values = values, typical = at(0.5), contrasting = contrasting)
}

# What quantile() gives for the repeated values.
copy_quantiles <- function(values, levels, copies) {
  sorted <- order(values)
  ends <- c(0, cumsum(copies[sorted]))
  vapply(levels * (sum(copies) - 1), function(start) {
    sum(diff(pmin(pmax(ends - start, 0), 1)) * values[sorted])
  }, 0)
}

# Numbers as the dates or durations that `values` are.
in_units_of <- function(values, numbers) {
  attributes(numbers) <- attributes(unname(values[1L]))
  numbers
}

shown_value <- function(values) {
  if (NCOL(values) > 1L) {
    return("its medians")
  }
  if (is.numeric(values)) as.character(signif(values, 5L)) else format(values, justify = "none")
}

# The `name` of what is drawn, and the `transform` that makes that of the linear predictor.
shape_scale <- function(fit) {
  capital <- function(text) sub("^(.)", "\\U\\1", text, perl = TRUE)
  prediction <- fit$gives$prediction
  link <- fit$family$link
  if (!fit$gives$absorbs_intercept) {
    is_chance <- fit$family$name == "binomial" && prediction == "mean"
    name <- if (is_chance) "probability" else c(fit$gives$residual_quantile, prediction)
    outcome <- paste(c(spell(stats::formula(fit)[[2L]]), fit$event), collapse = " = ")
    name <- paste(c(name, "of", outcome), collapse = " ")
    transform <- if (link == "log") exp else link_of(fit$family)$linkinv
    return(list(name = capital(name), transform = transform, is_ratio = FALSE))
  }
  name <- switch(link,
    log = paste(capital(prediction), "ratio"),
    logit = "Odds ratio of a higher level"
  )
  if (is.null(name)) {
    return(list(name = "Shift of the latent outcome", transform = identity, is_ratio = FALSE))
  }
  list(name = name, transform = exp, is_ratio = TRUE)
}

# The `lines` hold the estimate and its limits along the `grid`, by the modifier's value. `held`
# names the other covariates whose typical values matter.
shape_of <- function(name, shapes) {
  values <- shapes$covariates[[name]]$values
  ends <- range(as.double(values))
  grid <- seq(ends[1L], ends[2L], length.out = grid_points)
  modifiers <- setdiff(unlist(Filter(function(names) name %in% names, shapes$terms)), name)
  first <- utils::head(modifiers, 1L)
  settings <- list(list())
  if (length(first)) {
    at <- shapes$covariates[[first]]$contrasting
    settings <- lapply(seq_len(NROW(at)), function(row) {
      stats::setNames(list(take_rows(at, row)), first)
    })
    names(settings) <- paste(first, "=", shown_value(at))
  }
  others <- if (shapes$is_relative) modifiers else unique(unlist(shapes$terms))
  list(
    name = name, grid = in_units_of(values, grid), held = setdiff(others, c(name, first)),
    lines = lapply(settings, shape_line, name, grid, shapes)
  )
}

shape_line <- function(setting, name, grid, shapes) {
  fit <- shapes$fit
  along <- shapes$covariates[[name]]
  points <- in_units_of(along$values, c(grid, as.double(along$typical)))
  columns <- replace(lapply(shapes$covariates, `[[`, "typical"), names(setting), setting)
  columns <- lapply(columns, take_rows, rep(1L, length(points)))
  columns[[name]] <- points
  predictor <- fit$predictor
  predictor["offset"] <- list(NULL)
  x <- design_rows(predictor, names(fit$best$coefficients), as_frame(columns, length(points)))$x
  x <- sweep(x[seq_along(grid), , drop = FALSE], 2L, x[length(points), ] * shapes$is_relative)
  eta <- predict_rows(finite_part(fit), list(x = x, offset = 0), fit$family, "link")
  error <- errors_of(finite_part(fit), x)
  margin <- stats::qt(0.975, contrast_df(fit, x)) * error
  transform <- shape_scale(fit)$transform
  estimate <- transform(eta)
  sides <- list(transform(eta - margin), transform(eta + margin))
  limits <- cbind(lower = do.call(pmin, sides), upper = do.call(pmax, sides))
  # An interval that spans a pole of the inverse link has no such limits.
  limits[!(limits[, 1L] <= estimate & estimate <= limits[, 2L]) %in% TRUE, ] <- NA
  cbind(estimate, limits)
}
