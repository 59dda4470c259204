# ELCIC in plain R, as slowly and literally as possible. It shares no code with the product.

# Owen's method: the logarithm is continued by a parabola below 1/n, so any lambda is feasible.
plain_statistic <- function(g) {
  n <- nrow(g)
  lambda <- rep(0, ncol(g))
  objective <- function(lambda) {
    z <- drop(1 + g %*% lambda)
    sum(ifelse(z > 1 / n, log(pmax(z, 1 / n)), -log(n) - 1.5 + 2 * n * z - (n * z)^2 / 2))
  }
  for (iteration in 1:500) {
    z <- drop(1 + g %*% lambda)
    slope <- ifelse(z > 1 / n, 1 / z, 2 * n - n^2 * z)
    step <- qr.solve(g / pmax(z, 1 / n), slope * pmax(z, 1 / n))
    while (objective(lambda + step) < objective(lambda) - 1e-12) step <- step / 2
    lambda <- lambda + step
    if (max(abs(g %*% step)) < 1e-10) {
      return(2 * objective(lambda))
    }
  }
  Inf
}

# `data` has y, id, visit and w. Returns Pearson residuals, and the factor that turns x into D.
plain_residuals <- function(data, eta, family) {
  mu <- family$linkinv(eta)
  root <- sqrt(data$w / family$variance(mu))
  list(e = root * (data$y - mu), d = root * family$mu.eta(eta))
}

plain_pairs <- function(data, e) {
  rows <- split(seq_len(nrow(data)), data$id)
  pairs <- do.call(rbind, lapply(rows[lengths(rows) > 1], function(own) t(utils::combn(own, 2))))
  j <- pmin(data$visit[pairs[, 1]], data$visit[pairs[, 2]])
  k <- pmax(data$visit[pairs[, 1]], data$visit[pairs[, 2]])
  list(id = data$id[pairs[, 1]], j = j, k = k, product = e[pairs[, 1]] * e[pairs[, 2]])
}

plain_correlation <- function(data, e, corstr) {
  pairs <- plain_pairs(data, e)
  z <- pairs$product / mean(e^2)
  lag <- pairs$k - pairs$j
  if (corstr == "ar1") {
    descent <- function(a) sum((z - a^lag) * lag * a^(lag - 1))
    alpha <- stats::uniroot(descent, c(0, 1), tol = 1e-14)$root
  }
  r <- diag(max(data$visit))
  for (k in seq_len(nrow(r))) {
    for (j in seq_len(k - 1)) {
      r[j, k] <- r[k, j] <- switch(corstr,
        independence = 0,
        exchangeable = mean(z),
        ar1 = alpha^(k - j),
        stationary = mean(z[lag == k - j]),
        unstructured = mean(z[pairs$j == j & pairs$k == k])
      )
    }
  }
  r
}

plain_fit <- function(data, x, offset, family, corstr) {
  beta <- stats::glm.fit(x, data$y, data$w, offset = offset, family = family)$coefficients
  repeat {
    eta <- drop(offset + x %*% beta)
    at <- plain_residuals(data, eta, family)
    r <- plain_correlation(data, at$e, corstr)
    score <- information <- 0
    for (own in split(seq_len(nrow(data)), data$id)) {
      d <- x[own, , drop = FALSE] * at$d[own]
      solved <- solve(r[data$visit[own], data$visit[own]], d)
      score <- score + t(solved) %*% at$e[own]
      information <- information + t(solved) %*% d
    }
    step <- solve(information, score)
    if (max(abs(step)) < 1e-11) {
      return(list(eta = eta, r = r, phi = mean(at$e^2)))
    }
    beta <- beta + step
  }
}

# The joint equations at a plug-in (eta, r, phi). Every lag must be common.
plain_equations <- function(data, full, family, plugin, pairwise = FALSE) {
  at <- plain_residuals(data, plugin$eta, family)
  pairs <- plain_pairs(data, at$e)
  r <- plugin$r
  n <- length(unique(data$id))
  t(sapply(unique(data$id), function(id) {
    own <- which(data$id == id)
    d <- full[own, , drop = FALSE] * at$d[own]
    mean_block <- t(d) %*% solve(r[data$visit[own], data$visit[own]], at$e[own])
    mine <- pairs$id == id
    moments <- if (pairwise) {
      apply(utils::combn(nrow(r), 2), 2, function(pair) {
        chosen <- mine & pairs$j == pair[1] & pairs$k == pair[2]
        sum(pairs$product[chosen] - r[pair[1], pair[2]] * plugin$phi)
      })
    } else {
      sapply(seq_len(nrow(r) - 1), function(m) {
        chosen <- mine & pairs$k - pairs$j == m
        sum(pairs$product[chosen]) - r[1, 1 + m] * plugin$phi * (sum(chosen) - ncol(full) / n)
      })
    }
    c(mean_block, moments)
  }))
}

# The joint criterion of a plug-in with p mean parameters.
plain_elcic <- function(data, full, family, plugin, p, corstr, pairwise = FALSE) {
  g <- plain_equations(data, full, family, plugin, pairwise)
  r <- plugin$r
  extra <- c(
    independence = 0, exchangeable = 1, ar1 = 1, stationary = nrow(r) - 1,
    unstructured = choose(nrow(r), 2)
  )
  plain_statistic(g) + (p + extra[[corstr]]) * log(nrow(g))
}

plain_correction <- function(g) {
  n <- nrow(g)
  q <- ncol(g)
  squared_lengths <- stats::mahalanobis(g, colMeans(g), stats::cov(g) * (n - 1) / n)
  (1 + mean(squared_lengths^2) / (2 * q * n))^2 * n / (n - q)
}

plain_pseudo_likelihood <- function(data, family, plugin, n_params) {
  e <- plain_residuals(data, plugin$eta, family)$e
  subjects <- split(seq_len(nrow(data)), data$id)
  n_params * log(length(subjects)) + sum(sapply(subjects, function(own) {
    v <- plugin$phi * plugin$r[data$visit[own], data$visit[own], drop = FALSE]
    drop(e[own] %*% solve(v, e[own])) + log(det(v))
  }))
}

# The evidence for each default correlation, with the joint and the mean equations' corrections.
plain_evidence <- function(data, x, family) {
  corstrs <- c("independence", "exchangeable", "ar1")
  n_params <- c(0, 1, 1)
  fits <- lapply(corstrs, function(corstr) plain_fit(data, x, 0 * data$y, family, corstr))
  g <- lapply(fits, function(fit) plain_equations(data, x, family, fit))
  statistic <- sapply(g, plain_statistic)
  correction <- plain_correction(g[[1]])
  df <- ncol(g[[1]]) - ncol(x) - n_params
  list(
    statistic = statistic, correction = correction,
    p_value = stats::pchisq(statistic / correction, df, lower.tail = FALSE),
    pseudo_likelihood = mapply(plain_pseudo_likelihood, list(data), list(family), fits, n_params),
    mean_correction = sapply(g, function(own) plain_correction(own[, seq_len(ncol(x))]))
  )
}

# The statistic over multiple imputations, from a list with each one's equations.
plain_pooled_statistic <- function(gs) {
  u <- lapply(gs, colSums)
  w <- lapply(gs, crossprod)
  m <- length(gs)
  total <- Reduce(`+`, w) / m + (1 + 1 / m) * stats::cov(do.call(rbind, u))
  distance <- function(u, w) drop(u %*% solve(w, u))
  ratio <- distance(Reduce(`+`, u) / m, total) / mean(mapply(distance, u, w))
  mean(sapply(gs, plain_statistic)) * ratio
}
