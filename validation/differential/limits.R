# R's estimates and robust errors for separated models at their limits. The rows and margins that
# diverge are given, so each of these fits has finite estimates, apart from aliased columns.

independent_columns <- function(x) {
  decomposition <- qr(x, tol = 1e-9)
  sort(decomposition$pivot[seq_len(decomposition$rank)])
}

placed <- function(values, columns, n) replace(rep(NA_real_, n), columns, values)

limit_glm <- function(case, x) {
  rows <- case$rows
  own <- independent_columns(x[rows, , drop = FALSE])
  data <- data.frame(y = case$y, w = case$w, id = case$id, visit = case$visit)[rows, ]
  data$x <- x[rows, own, drop = FALSE]
  family <- get(case$family)(case$link)
  if (is.null(case$corstr)) {
    fit <- glm(y ~ 0 + x, family, data, data$w, control = list(epsilon = 1e-15, maxit = 500))
    fit <- glm(y ~ 0 + x, family, data, data$w, start = coef(fit), control = fit$control)
    covariance <- sandwich::sandwich(fit)
  } else {
    fit <- geepack::geeglm(
      y ~ 0 + x, family, data, id = data$id, waves = factor(data$visit, seq_len(max(case$visit))),
      corstr = case$corstr, control = geepack::geese.control(epsilon = 1e-11, maxit = 500)
    )
    covariance <- vcov(fit)
  }
  lapply(list(params = coef(fit), errors = sqrt(diag(covariance))), placed, own, ncol(x))
}

limit_cox <- function(case, x) {
  own <- independent_columns(case$level_margins)
  x_own <- x[, own, drop = FALSE]
  strata <- survival::strata
  fit <- survival::coxph(
    survival::Surv(case$entry, case$y, case$event) ~ x_own + strata(case$strata),
    weights = case$w, robust = TRUE, id = seq_along(case$y),
    control = survival::coxph.control(eps = 1e-13, toler.chol = 1e-14, iter.max = 200)
  )
  lapply(list(params = coef(fit), errors = sqrt(diag(vcov(fit)))), placed, own, ncol(x))
}

# What gives each row's cut points less its linear predictor. An open side is infinite.
ordinal_margins <- function(x, y, opens_above = FALSE, opens_below = FALSE) {
  cuts <- diag(max(y) + 1L)[, 2:max(y), drop = FALSE]
  list(
    above = cbind(-x, cuts[y + 1L, ]), below = cbind(-x, cuts[y, ]),
    has_above = y < max(y) & !opens_above, has_below = y > 1L & !opens_below,
    start = c(numeric(ncol(x)), qlogis(cumsum(tabulate(y))[-max(y)] / length(y)))
  )
}

ordinal_bounds <- function(params, margins) {
  above <- ifelse(margins$has_above, margins$above %*% params, Inf)
  below <- ifelse(margins$has_below, margins$below %*% params, -Inf)
  chance <- ifelse(below > 0, plogis(-below) - plogis(-above), plogis(above) - plogis(below))
  list(above = above, below = below, chance = chance)
}

ordinal_scores <- function(params, margins) {
  at <- ordinal_bounds(params, margins)
  (margins$above * dlogis(at$above) - margins$below * dlogis(at$below)) / at$chance
}

# polr() cannot give its rows different cut points, so this is Newton's method on its likelihood.
fit_ordinal <- function(margins, w = 1) {
  closed <- with(margins, rbind(above[has_above, ], below[has_below, ]))
  own <- independent_columns(closed)
  params <- margins$start
  value <- function(params) sum(w * log(pmax(ordinal_bounds(params, margins)$chance, 0)))
  for (iteration in 1:200) {
    at <- ordinal_bounds(params, margins)
    scores <- ordinal_scores(params, margins)
    bend <- function(x, bound) crossprod(x, x * w * dlogis(bound) * -tanh(bound / 2) / at$chance)
    information <- crossprod(scores, w * scores) - bend(margins$above, at$above) +
      bend(margins$below, at$below)
    inverse <- solve(information[own, own])
    step <- replace(0 * params, own, inverse %*% colSums(w * scores)[own])
    while (value(params + step) < value(params) - 1e-10) step <- step / 2
    params <- params + step
    if (max(abs(step)) < 1e-10) break
  }
  errors <- sqrt(rowSums((inverse %*% t(w * scores[, own, drop = FALSE]))^2))
  list(params = params, errors = placed(errors, own, length(params)))
}

limit_ordinal <- function(case, x) {
  fit_ordinal(ordinal_margins(x, case$y + 1L, case$opens_above, case$opens_below), case$w)
}

fit_limits <- function(given, fitted) {
  fits <- lapply(readLines(given), function(line) {
    case <- jsonlite::fromJSON(line)
    x <- matrix(as.double(unlist(case$x)), length(case$y))
    fitter <- list(glm = limit_glm, gee = limit_glm, cox = limit_cox, ordinal = limit_ordinal)
    fit <- tryCatch(suppressWarnings(fitter[[case$model]](case, x)), error = function(error) list())
    lapply(fit, sprintf, fmt = "%.17g")
  })
  jsonlite::write_json(fits, fitted)
}
