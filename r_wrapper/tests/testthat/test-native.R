# Every method that we claim, in every cell of helper-native.R, against a native fit that is given
# our covariance. The covariance itself is checked where the native class has a robust one.

close_to <- function(actual, expected, what) {
  plain <- function(values) as.vector(unlist(values, use.names = FALSE))
  expect_equal(plain(actual), plain(expected), tolerance = 2e-5, label = what)
}

estimates <- function(native) {
  stats::na.omit(c(stats::coef(native), native[["zeta"]]))
}

# Our conventions: Cox predictions are against zero, and an ordinal link has no cut point.
native_link <- function(native, data) {
  if (inherits(native, "coxph")) {
    offset <- stats::model.offset(stats::model.frame(native)) %||% 0
    return(stats::model.matrix(native) %*% replace(coef(native), is.na(coef(native)), 0) + offset)
  }
  native[["lp"]] %||% with_constants(suppressWarnings(predict(native, data)))
}

native_residuals <- function(native) {
  if (inherits(native, "polr")) {
    level <- as.integer(native$model[[1L]])
    return(rowSums(native$fitted.values * sign(level - col(native$fitted.values))))
  }
  if (inherits(native, "glm")) stats::residuals(native, "pearson") else stats::residuals(native)
}

check_estimates <- function(ours, native, data) {
  close_to(coef(ours), estimates(native), "coef")
  expect_identical(names(coef(ours)), names(estimates(native)))
  if (inherits(native, c("geeglm", "coxph"))) {
    close_to(vcov(ours), vcov(native)[names(coef(ours)), names(coef(ours))], "vcov")
  } else if (inherits(native, "glm")) {
    close_to(vcov(ours), sandwich::sandwich(native), "vcov")
  }
  close_to(predict(ours, data), native_link(native, data), "predict")
  close_to(predict(ours, data[c(9, 2), ]), native_link(native, data)[c(9, 2)], "predict on two")
  close_to(residuals(ours), native_residuals(native), "residuals")
  close_to(augment(ours)$.resid, native_residuals(native), "augment")
  errors <- sqrt(diag(vcov(ours)))
  close_to(confint(ours), estimates(native) + errors %o% qnorm(c(0.025, 0.975)), "confint")
  close_to(broom::tidy(ours)$statistic, estimates(native) / errors, "broom")
  close_to(lmtest::coeftest(ours)[, 4L], 2 * pnorm(-abs(estimates(native) / errors)), "lmtest")
}

check_tests <- function(ours, native, feature) {
  wald <- function(pattern) {
    own <- grep(pattern, names(coef(ours)))
    estimates(native)[own] %*% solve(vcov(ours)[own, own], estimates(native)[own])
  }
  close_to(anova(ours)["g", "Chisq"], wald("^g.$"), "anova")
  close_to(car::linearHypothesis(ours, "z = 0")$Chisq[2L], wald("^z$"), "linearHypothesis")
  close_to(car::Anova(ours)["z", "Chisq"], wald("^z$"), "Anova")
  if (feature %in% c("interactions", "empty_cell")) { # type II: g beyond the terms that contain it
    close_to(car::Anova(ours)["g", "Chisq"], wald("^g") - wald("^g.:"), "Anova")
  } else {
    close_to(car::Anova(ours)["g", "Chisq"], wald("^g.$"), "Anova")
    pairs <- multcomp::glht(ours, multcomp::mcp(g = "Tukey"))
    levels <- within(ours$source$data[c(1, 1, 1), ], g[] <- c("a", "b", "c"))
    eta <- predict(ours, levels)
    close_to(coef(pairs), eta[c(2, 3, 3)] - eta[c(1, 1, 2)], "multcomp")
  }
}

# emmeans reads some native fits wrongly, and averages their offsets in its own way. So a fit of the
# same terms carries their estimates, with the offset at the mean hours in its intercept or cuts.
check_means <- function(ours, native, own, feature) {
  terms <- native$terms
  scope <- environment(terms)
  offsets <- as.list(attr(terms, "variables"))[attr(terms, "offset") + 1L]
  level <- sum(vapply(offsets, eval, 0, list(hours = mean(own$data$hours)), scope))
  is_cox <- inherits(native, "coxph")
  labels <- grep("strata", attr(terms, "term.labels"), value = TRUE, invert = TRUE)
  formula <- reformulate(labels, if (is_cox) quote(time) else terms[[2L]], env = scope)
  covariance <- vcov(ours)
  if (inherits(native, "polr")) {
    carrier <- do.call(MASS::polr, list(formula, own$data, Hess = TRUE))
    carrier[c("coefficients", "zeta")] <- list(coef(native), native$zeta - level)
    means <- function(fit, ...) emmeans::emmeans(fit, ~ g | grade, mode = "prob", ...)
  } else {
    family <- if (is_cox) poisson() else native[["family"]] %||% gaussian()
    carrier <- do.call(glm, list(formula, family, own$data))
    carrier$coefficients[!is.na(coef(carrier))] <- c(if (is_cox) 0, estimates(native))
    carrier$coefficients[1L] <- carrier$coefficients[1L] + level
    covariance <- if (is_cox) rbind(0, cbind(0, covariance)) else covariance
    means <- function(fit, ...) emmeans::emmeans(fit, ~g, type = "response", ...)
  }
  shown <- function(...) Filter(is.numeric, summary(suppressMessages(means(...))))[1:2]
  expected <- with_constants(
    shown(carrier, vcov. = covariance, data = own$data, params = c("shift", "pieces"))
  )
  close_to(shown(ours), expected, "emmeans")
  expect_identical(anyNA(expected[[1L]]), feature == "empty_cell")
}

# For a native fit, emmeans finds a formula's constants only in the workspace.
with_constants <- function(code) {
  assign("shift", 2, globalenv())
  on.exit(rm("shift", envir = globalenv()))
  code
}

check_refit <- function(ours, native, smaller, model, feature) {
  warnings <- capture_warnings(messages <- capture_messages(twin <- elcic_refit(ours)))
  has_wrong_curves <- model$class == "coxph" && feature == "contrasts"
  expect_identical(grepl("contrasts of 'g' in `newdata`", warnings), rep(TRUE, has_wrong_curves))
  expect_identical(class(twin)[1L], model$class)
  expect_length(messages, as.integer(!model$class %in% c("geeglm", "coxph")))
  close_to(estimates(twin), estimates(native), "refit")
  expect_identical(names(estimates(twin)), names(estimates(native)))
  if (model$class %in% c("geeglm", "coxph")) {
    close_to(vcov(twin), vcov(native), "the twin's vcov")
  }
  expect_lt(sum(nchar(deparse(twin$call))), 250L)
  elsewhere <- list2env(list(twin = unserialize(serialize(twin, NULL)), x = 0, g = 0), globalenv())
  updated <- suppressWarnings(evalq(update(twin, . ~ . - z), elsewhere))
  close_to(estimates(updated), estimates(smaller), "update of the twin")
}

for_each_cell(function(own, model, feature) {
  ours <- own$ours
  if (feature %in% model$refuses) { # the native fitter fails too, so it gets the columns that exist
    expect_refused(elcic_refit(ours), "redundant columns")
    native <- own$native("g + h + x + z + I(g == 'c' & h == 'v')")
    close_to(predict(ours), native_link(native, own$data), "predict")
    means <- summary(suppressMessages(emmeans::emmeans(ours, ~g)))
    return(expect_identical(is.na(means$emmean), c(FALSE, TRUE, FALSE)))
  }
  native <- own$native()
  smaller <- own$native(paste(own$right, "- z"))
  check_estimates(ours, native, own$data)
  check_tests(ours, native, feature)
  check_means(ours, native, own, feature)
  check_refit(ours, native, smaller, model, feature)
  close_to(coef(quietly(update(ours))), estimates(native), "update")
  close_to(coef(quietly(update(ours, . ~ . - z))), estimates(smaller), "update")
  pooled <- mice::pool(list(ours, ours))$pooled
  close_to(pooled[c("estimate", "ubar")], c(estimates(native), diag(vcov(ours))), "mice")
  units <- min(ours$n_units, native[["nevent"]])
  expect_equal(pooled$dfcom[1L], units - length(coef(ours)))
})

test_that("a result answers the packages that it declares, and leaves the rest to its twin", {
  asks <- list(
    emmeans = function(fit) emmeans::emmeans(fit, ~g), car = car::Anova,
    multcomp = function(fit) multcomp::glht(fit, "z = 0"), lmtest = lmtest::coeftest,
    broom = broom::tidy, mice = function(fit) mice::pool(list(fit, fit)),
    effects = function(fit) effects::Effect("g", fit), survfit = survival::survfit,
    concordance = survival::concordance
  )
  for (name in c("gee", "cox", "ordinal", "quantile")) {
    fit <- cell(native_models[[name]], features$plain)$ours
    declared <- reticulate::import("pyelcic._declarations")[[toupper(name)]]
    for (method in declared$own_methods) expect_no_error(asks[[method]](fit))
    for (method in declared$left_to_native_fit) expect_refused(asks[[method]](fit), "elcic_refit")
  }
})

test_that("a listed candidate takes both the offset and the strata", {
  strata <- survival::strata
  formula <- survival::Surv(time, status) ~ x + strata(site) + offset(log(hours))
  selection <- elcic_cox(update(formula, . ~ . + z), cohort, candidates = list(~x))
  native <- survival::coxph(formula, cohort)
  close_to(coef(selection), coef(native), "coef")
  close_to(coef(elcic_refit(selection)), coef(native), "refit")
  close_to(coef(update(selection)), coef(native), "update")
  other <- list(~ x + offset(w))
  expect_refused(elcic_cox(formula, cohort, candidates = other), "has 'offset.w.', unlike")
})

test_that("the formula of a compared Cox fit keeps its strata and clusters", {
  strata <- survival::strata
  fit <- survival::coxph(survival::Surv(time, status) ~ x + strata(site), cohort, cluster = id)
  compared <- elcic_compare(list(fit))
  again <- survival::coxph(formula(compared), cohort)
  close_to(c(coef(again), vcov(again)), c(coef(fit), vcov(fit)), "the fit")
})
