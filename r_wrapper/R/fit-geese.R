# Reads geepack's geese fits, and the one inside a geeglm. The Python package loads this file too.

# An ordgee fit has the class geese, but no model of the scale.
is_ordgee <- function(fit) {
  inherits(fit, "geese") && is.null(fit$model$sca.link)
}

read_geese <- function(fit, label, data) {
  family <- geese_family(fit, label)
  if (!identical(fit$zsca.names, "(Intercept)") || "offset" %in% all.names(fit$call$sformula)) {
    abort_fit(label, "has a scale that varies (`sformula`), which has no equations here.")
  }
  frame <- recover_frame(fit, fit$formula, data) %||% abort_lost_data(label)
  contrasts <- eval(fit$call$contrasts, environment(fit$formula))
  x <- stats::model.matrix(attr(frame, "terms"), frame, contrasts)
  if (!identical(colnames(x), fit$xnames) || nrow(x) != sum(fit$clusz)) {
    abort_lost_data(label)
  }
  fields <- list(
    params = fit$beta, y = as.double(stats::model.response(frame)),
    offset = stats::model.offset(frame), weights = stats::model.weights(frame),
    converged = fit$error == 0, evidence = geese_evidence(fit)
  )
  # Unlike geeglm, geese goes by the waves' whole parts, not their ranks.
  waves <- frame[["(waves)"]]
  positions <- frame[["(corp)"]] %||% if (!is.null(waves)) as.integer(waves)
  fields$dependence <- geese_dependence(fit, frame[["(id)"]], waves, positions, fields, label)
  check_geese_scale(fit, x, family, fields, label)
  list(frame = frame, x = x, family = family, fields = fields, data = data)
}

geese_family <- function(fit, label) {
  links <- unique(geese_link_names(fit$model$mean.link))
  known <- c("gaussian", "binomial", "poisson", "Gamma")
  variances <- unique(known[pmatch(fit$model$variance, known, duplicates.ok = TRUE)])
  if (length(links) > 1L || length(variances) > 1L) {
    abort_fit(
      label, "has a link or variance for each wave (`link.same = FALSE`), which has no equations ",
      "here."
    )
  }
  getExportedValue("stats", variances)(geese_link(links, "mean.link", label))
}

geese_link_names <- function(names) {
  known <- c(
    "identity", "logit", "probit", "cloglog", "log", "inverse", "fisherz", "lwybc2", "lwylog"
  )
  known[pmatch(names, known, duplicates.ok = TRUE)]
}

geese_link <- function(name, argument, label) {
  name <- unique(geese_link_names(name))
  if (identical(name, "fisherz") && argument == "cor.link") {
    return(list(linkinv = function(eta) tanh(eta / 2)))
  }
  if (length(name) > 1L || name %in% c("fisherz", "lwybc2", "lwylog")) {
    abort_fit(label, "has the `", argument, "` ", toString(name), ", which has no equations here.")
  }
  stats::make.link(name)
}

# A geese fit keeps no predictor, so its scale is the first evidence that these are its data.
check_geese_scale <- function(fit, x, family, fields, label) {
  if (!fields$converged || fit$model$scale.fix) {
    return(invisible())
  }
  mu <- family$linkinv(drop(x %*% fit$beta) + (fields[["offset"]] %||% 0))
  squares <- (fields$y - mu)^2 / family$variance(mu)
  scale <- stats::weighted.mean(squares, fields[["weights"]] %||% rep(1, nrow(x)))
  reported <- geese_link(fit$model$sca.link, "sca.link", label)$linkinv(fit$gamma)
  if (!isTRUE(abs(scale - reported) < 10 * fit$control$epsilon * scale + 1e-8 * scale)) {
    abort_lost_data(label)
  }
}

geese_evidence <- function(geese) {
  list(
    covariance = geese$vbeta, step = geese$control$epsilon,
    suspect = if (!is.null(geese$call$zcor)) "its `zcor` describes another correlation"
  )
}

# `positions` are the visits as geepack numbered them.
geese_dependence <- function(geese, id, waves, positions, fields, label) {
  model <- geese$model
  corstrs <- c("independence", "exchangeable", "ar1", "unstructured")
  corstr <- corstrs[pmatch(model$corstr, corstrs)]
  if (is.na(corstr)) {
    abort_corstr(label, model$corstr)
  }
  dependence <- clusters(id, geese$clusz, label)
  dependence$corstr <- corstr
  dependence$positions <- as.double(positions %||% dependence$positions)
  dependence$time <- if (!is.null(waves)) waves_variable(waves)
  dependence$working <- geese_correlation(geese, corstr, label)
  plain <- all(geese_link_names(c(model$sca.link, model$cor.link)) == "identity")
  if (plain && !model$scale.fix && all(fields[["weights"]] == 1)) {
    dependence$scale <- unname(geese$gamma)
    dependence$correlation <- dependence$working
  }
  dependence
}

# geepack follows a factor's levels, and levels out of alphabetical order were put so on purpose.
waves_variable <- function(waves) {
  as_variable(if (is.unsorted(levels(waves))) as.ordered(waves) else waves, "waves")
}

geese_correlation <- function(geese, corstr, label) {
  if (corstr == "independence") {
    return(NULL)
  }
  size <- max(geese$clusz)
  expected <- if (corstr == "unstructured") choose(size, 2L) else 1L
  if (length(geese$alpha) != expected) {
    abort_fit(
      label, "has ", length(geese$alpha), " correlation parameters from its `zcor`, where ",
      corstr, " has ", expected, ". Such a correlation has no equations here."
    )
  }
  alpha <- geese_link(geese$model$cor.link, "cor.link", label)$linkinv(unname(geese$alpha))
  if (corstr != "unstructured") {
    return(alpha)
  }
  lower <- matrix(0, size, size)
  lower[lower.tri(lower)] <- alpha
  lower + t(lower) + diag(size)
}
