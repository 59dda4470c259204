# What a separated fit predicts, without Python. The other side is cone.py and predictor.py.
#
# Its coefficients run off from a finite part, in the directions `axes %*% t` for which
# `t %*% margins` is not negative. There is such a cone for each imputation.

# The `coefficients` and `vcov` to calculate with, and any `cones`.
finite_part <- function(fit) {
  fit$best[["limit"]] %||% fit$best[c("coefficients", "vcov")]
}

refuse_separated <- function(fit, what) {
  if (!is.null(fit$best[["limit"]])) {
    abort_input(what, " needs finite estimates, and in this model ", fit$best$limit$reason, ".")
  }
}

# The linear predictor or the response, for `rows` of the given `columns` of the coefficients.
predict_rows <- function(part, rows, family, type, columns = seq_len(ncol(rows$x))) {
  eta <- drop(rows$x %*% part$coefficients[columns]) + rows$offset
  cones <- part[["cones"]]
  if (type == "link" || !length(family$levels)) {
    eta <- eta + drift(cones, rows$x, columns)
    return(if (type == "link") eta else response_of(family, eta))
  }
  # A cut point can diverge with the linear predictor, and leave their difference finite.
  cuts <- utils::tail(seq_along(part$coefficients), length(family$levels) - 1L)
  drifts <- unlist(lapply(cuts, function(cut) drift(cones, cbind(-rows$x, 1), c(columns, cut))))
  response_of(family, eta, part$coefficients[cuts], drifts)
}

# The standard error of each row of `x` times the coefficients. One that diverges has none.
errors_of <- function(part, x) {
  own <- seq_len(ncol(x))
  error <- sqrt(rowSums(x * (x %*% part$vcov[own, own, drop = FALSE])))
  replace(error, !drift(part[["cones"]], x, own) %in% 0, NA)
}

# What the limit adds to each row of `x`: 0, an infinity, or NA where the data leave its sign open
# or the imputations disagree.
drift <- function(cones, x, columns) {
  each <- lapply(cones, function(cone) if (length(cone)) cone_drift(cone, x, columns) else 0)
  agreed <- Reduce(function(first, second) ifelse(first == second, first, NA), each)
  rep_len(agreed %||% 0, nrow(x))
}

cone_drift <- function(cone, x, columns) {
  along <- x %*% cone$axes[columns, , drop = FALSE]
  sizes <- sqrt(rowSums(along^2))
  moves <- which(sizes > 1e-9 * abs(x) %*% cone$scales[columns])
  units <- along[moves, , drop = FALSE] / sizes[moves]
  keys <- do.call(paste, as.data.frame(round(units, 10L)))
  signs <- vapply(which(!duplicated(keys)), function(row) {
    unit <- units[row, ]
    if (is_sum_of(cone$margins, unit)) Inf else if (is_sum_of(cone$margins, -unit)) -Inf else NA
  }, 0)
  replace(numeric(nrow(x)), moves, signs[match(keys, unique(keys))])
}

# Whether `target` is a sum of the `margins` with no negative weight, by Lawson and Hanson's steps.
is_sum_of <- function(margins, target) {
  weights <- numeric(ncol(margins))
  for (step in seq_len(100L * length(target))) {
    gap <- target - margins %*% weights
    pulls <- crossprod(margins, gap)
    if (sqrt(sum(gap^2)) <= 1e-7 || max(pulls) <= 1e-14) {
      break
    }
    used <- union(which(weights > 0), which.max(pulls))
    repeat {
      wanted <- qr.coef(qr(margins[, used, drop = FALSE], LAPACK = TRUE), target)
      if (all(wanted > 0)) {
        break
      }
      shares <- ifelse(wanted > 0, Inf, weights[used] / (weights[used] - wanted + 1e-300))
      weights[used] <- weights[used] + min(shares) * (wanted - weights[used])
      weights[used[which.min(shares)]] <- 0
      used <- used[-which.min(shares)]
    }
    weights[used] <- wanted
  }
  sqrt(sum(gap^2)) <= 1e-7
}
