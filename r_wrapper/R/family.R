# Family objects, described for Python. The Python package loads this file too.

describe_family <- function(family) {
  if (is.character(family)) {
    return(family)
  }
  if (is.function(family)) {
    family <- evaluating("`family`", family())
  }
  if (!inherits(family, "family")) {
    abort_input("`family` must be a family such as binomial(), or its name.")
  }
  name <- family$family
  parameter <- 1
  if (inherits(family, c("extended.family", "general.family"))) {
    name <- "negative_binomial"
    parameter <- 1 / mgcv_theta(family)
  } else if (name == "quasi") {
    variances <- c(
      constant = "gaussian", `mu(1-mu)` = "binomial", mu = "poisson", `mu^2` = "gamma",
      `mu^3` = "inverse_gaussian"
    )
    name <- if (family$varfun %in% names(variances)) variances[[family$varfun]] else family$varfun
  } else if (startsWith(name, "Negative Binomial")) {
    name <- "negative_binomial"
    parameter <- family$variance(1) - 1
  } else if (startsWith(name, "Tweedie")) {
    name <- "tweedie"
    parameter <- log2(family$variance(2))
  }
  c(
    list(name = sub("^quasi", "", name), parameter = parameter),
    describe_link(family),
    list(quasi = startsWith(family$family, "quasi"))
  )
}

# These families of mgcv estimate parameters of their own, except for nb() with a given theta.
mgcv_theta <- function(family) {
  name <- family$family
  if (startsWith(name, "Ordered Categorical")) {
    abort_input("The family '", name, "' is for an ordinal outcome. Use `elcic_ordinal()`.")
  }
  if (!startsWith(tolower(name), "negative binomial")) {
    abort_input("The family '", name, "' has parameters of its own. Give one that glm() takes.")
  }
  if (family$n.theta > 0) {
    abort_input(
      "mgcv::nb() asks for theta to be estimated, but here a family's variance is fixed. Give ",
      "nb(theta = ) or MASS::negative.binomial(theta); MASS::glm.nb() estimates theta. The ",
      "criterion also holds for poisson() under over-dispersion."
    )
  }
  family$getTheta(TRUE)
}

describe_link <- function(family) {
  if (startsWith(family$link, "mu^")) {
    exponent <- if (family$link == "mu^0") 0 else log2(family$linkfun(2))
    return(list(link = "power", exponent = exponent))
  }
  standard <- tryCatch(stats::make.link(family$link), error = function(error) NULL)
  if (is.null(standard) || !isTRUE(all.equal(standard$linkinv(0.7), family$linkinv(0.7)))) {
    abort_input("The link '", family$link, "' is not one of those of make.link() or power().")
  }
  list(link = if (family$link == "1/mu^2") "inverse_squared" else family$link, exponent = 1)
}
