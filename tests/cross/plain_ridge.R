# The regularised criterion in plain R, from its formula. It shares no code with the product.

plain_regularised <- function(g, ridge) {
  objective <- function(lambda) {
    z <- drop(1 + g %*% lambda)
    if (any(z <= 0)) -Inf else 2 * sum(log(z)) - drop(lambda %*% ridge %*% lambda)
  }
  lambda <- rep(0, ncol(g))
  repeat {
    scaled <- g / drop(1 + g %*% lambda)
    step <- solve(crossprod(scaled) + ridge, colSums(scaled) - drop(ridge %*% lambda))
    while (objective(lambda + step) < objective(lambda) - 1e-12) step <- step / 2
    lambda <- lambda + step
    if (max(abs(g %*% step)) < 1e-10) {
      return(objective(lambda))
    }
  }
}

# `information` lists each unit's working information, and `g` has its equations in a row.
plain_ridge <- function(information, g, floor = 0) {
  inverse <- solve(Reduce(`+`, information))
  h <- sapply(information, function(own) sum(diag(inverse %*% own)))
  u <- rowSums((g %*% inverse) * g) / h
  u <- u[-which.max(u)]
  max(sum(u^2) / sum(u), floor) * Reduce(`+`, Map(`*`, h, information))
}

# A GLM or GEE. `data` has y, id, visit and w. `fit_of` gives the `eta` and `r` of a matrix, and any
# rows that are `gone` under separation. Returns the criterion of each of the `candidates`.
plain_marginal_elcicr <- function(data, full, candidates, family, fit_of, is_sampled = FALSE) {
  units <- split(seq_len(nrow(data)), data$id)
  at <- function(fit) {
    lapply(plain_residuals(data, fit$eta, family), replace, fit$gone, 0)
  }
  equations <- function(fit) {
    own <- at(fit)
    t(sapply(units, function(rows) {
      rows <- setdiff(rows, fit$gone)
      if (!length(rows)) {
        return(0 * full[1, ])
      }
      solved <- solve(fit$r[data$visit[rows], data$visit[rows]], own$e[rows])
      drop(crossprod(full[rows, , drop = FALSE] * own$d[rows], solved))
    }))
  }
  whole <- fit_of(full)
  null <- at(list(eta = rep(family$linkfun(weighted.mean(data$y, data$w)), nrow(data))))
  w <- (at(whole)$d^2 + null$d^2) / 2 * if (is_sampled) data$w else 1
  information <- lapply(units, function(rows) {
    a <- full[rows, , drop = FALSE] * sqrt(w[rows])
    crossprod(a, solve(whole$r[data$visit[rows], data$visit[rows]], a))
  })
  floor <- if (family$family == "binomial") mean(null$e^2 / if (is_sampled) data$w else 1) else 0
  ridge <- plain_ridge(information, equations(whole), floor)
  sapply(candidates, function(x) {
    plain_regularised(equations(fit_of(x)), ridge) + ncol(x) * log(length(units))
  })
}

# The ridge on the slopes of a model whose rows have the working weights `w`, and the scores `r` at
# the full model's fit.
plain_slopes_ridge <- function(x, r, w, id, floor, strata = 0 * w) {
  for (own in split(seq_along(w), strata)) {
    means <- apply(x[own, , drop = FALSE], 2, weighted.mean, w[own])
    x[own, ] <- sweep(x[own, , drop = FALSE], 2, means)
  }
  x <- cbind(1, x)
  information <- lapply(split(seq_along(w), id), function(own) {
    crossprod(x[own, , drop = FALSE] * sqrt(w[own]))
  })
  plain_ridge(information, rowsum(x * r, id), floor)[-1, -1]
}
