Surv <- survival::Surv # nolint: object_name_linter.
strata <- survival::strata

refit <- function(...) suppressMessages(elcic_refit(...))

# The twin of the full model has its estimates, with no warning, and stays so under update().
expect_twin <- function(selection, ...) {
  full <- elcic_fit(selection, "full")
  expect_no_warning(twin <- refit(full, ...))
  for (fit in list(twin, eval(quote(update(twin)), list(twin = twin), globalenv()))) {
    expect_equal(unname(c(coef(fit), fit[["zeta"]])), unname(coef(full)), tolerance = 1e-4)
  }
  if (inherits(twin, c("geeglm", "coxph"))) {
    expect_equal(unname(vcov(twin)), unname(vcov(full)), tolerance = 1e-5)
  }
  invisible(twin)
}

test_that("a survival analysis can be finished", {
  pbc <- survival::pbc
  selection <- elcic_cox(Surv(time, status == 2) ~ age + log(bili) + albumin + chol, pbc)
  twin <- elcic_refit(selection)
  expect_identical(
    deparse1(twin$call, " ", 500L),
    paste(
      "survival::coxph(formula = Surv(time, status == 2) ~ age + log(bili) + albumin,",
      "data = environment(~.)$analysed, robust = TRUE, model = TRUE)"
    )
  )
  direct <- survival::coxph(
    Surv(time, status == 2) ~ age + log(bili) + albumin, pbc[!is.na(pbc$chol), ], robust = TRUE
  )
  curves <- function(fit) unclass(survival::survfit(fit, pbc[1:3, ]))[c("time", "surv", "lower")]
  expect_equal(curves(twin), curves(direct))
  expect_equal(survival::cox.zph(twin)$table, survival::cox.zph(direct)$table)
  concordance <- function(fit) survival::concordance(fit)[c("concordance", "var")]
  expect_equal(concordance(twin), concordance(direct))
  expect_identical(names(residuals(twin)), names(residuals(direct)))
  expect_refused(survival::survfit(selection), "elcic_refit")
  expect_refused(survival::concordance(selection), "elcic_refit")
})

test_that("survival outcomes are rewritten for coxph() where they must be", {
  data <- within(cohort, {
    died <- c("No", "Yes")[status + 1]
    end <- day + time
    start <- time / 3
    y <- Surv(time, status)
    name <- paste("no.", id)
  })
  for (formula in list(
    Surv(time, died) ~ x, Surv(end - day, status + 1) ~ x, Surv(day, end, status) ~ x, y ~ x,
    Surv(time + 1.7e9, status) ~ x, Surv(data$time, data$status) ~ x + lost,
    Surv(start, time, status) ~ x + strata(g, h) + strata(site) + cluster(name),
    Surv(time, status) ~ x + lost + strata(z > median(z)), Surv(time, status) ~ x + strata(id)
  )) {
    expect_twin(quietly(elcic_cox(formula, data)))
  }
  expect_twin(elcic_cox(Surv(time, status) ~ x, data, id = list(site, name)))
  empty <- elcic_refit(elcic_cox(Surv(time, status) ~ z + strata(h), data, id = id))
  expect_length(coef(empty), 0L)
})

test_that("every family has its glm", {
  data <- within(cohort, {
    label <- c("ill", "well")[status + 1]
    trials <- count + 3
  })
  for (arguments in list(
    list(label ~ x, binomial), list(factor(status) ~ x, binomial("cloglog")),
    list(status ~ x, binomial("log")),
    list(cbind(count, 3) ~ x, binomial, weights = quote(site + 1)),
    list(I(count / trials) ~ x, quasibinomial, weights = "trials"), list(y ~ x, poisson),
    list(y ~ x, Gamma), list(y ~ x, Gamma("log")), list(y ~ x, inverse.gaussian),
    list(y ~ x, gaussian("log")), list(count ~ x, quasi(power(1 / 3), "mu^2")),
    list(count ~ x, MASS::negative.binomial(3), offset = quote(log(hours))),
    list(count ~ x, statmod::tweedie(1.5, 0)), list(y ~ 0 + g + g:x),
    list(y ~ x + cumsum(z) + lost),
    list(y ~ factor(visit) + x, contrasts = list(`factor(visit)` = contr.helmert(3)))
  )) {
    expect_twin(do.call(elcic_glm, append(arguments, list(data), 1L)))
  }
  rates <- refit(elcic_glm(count ~ x, cohort, poisson, offset = log(hours)))
  expect_identical(rates$call$offset, quote(log(hours)))
  wide <- elcic_penalized(y ~ ., elcic_simulate("wide", 200, p = 1100, seed = 1), family = poisson)
  expect_equal(coef(refit(wide)), coef(wide), tolerance = 1e-6)
})

test_that("a geeglm gets its clusters and visits from rows in any order", {
  data <- transform(cohort, name = paste("no.", id), ill = c("no", "yes")[status + 1])
  data <- data[order(data$z), ]
  gee <- function(formula, corstr, ...) {
    elcic_gee(formula, data, name, visit, corstr = corstr, joint = FALSE, ...)
  }
  for (corstr in c("independence", "exchangeable", "ar1")) {
    twin <- expect_twin(gee(y ~ x + lost, corstr))
  }
  own <- fitted(elcic_fit(gee(y ~ x + lost, "ar1"), "full"))
  expect_equal(drop(fitted(twin))[names(own)], own, tolerance = 1e-6)
  expect_twin(gee(ill ~ x, "unstructured", family = binomial))
  expect_twin(elcic_gee(y ~ x + lost, cohort, id, corstr = "ar1"))
  expect_refused(elcic_refit(gee(y ~ x + lost, "unstructured")), "fails on missed visits")
  expect_refused(elcic_refit(gee(y ~ x, "stationary")), "no stationary correlation")
  expect_refused(elcic_refit(gee(y ~ x, "ar1", family = inverse.gaussian)), "no inverse_gaussian")
  weighted <- elcic_gee(y ~ x, data, id, corstr = "exchangeable", joint = FALSE, weights = w^4)
  expect_message(elcic_refit(weighted), "because geepack weights its moment estimators")
})

test_that("grades and quantiles have their twins", {
  numbered <- transform(cohort, grade = 2 * as.integer(grade))
  expect_twin(elcic_ordinal(grade ~ x + g, numbered, "probit"))
  expect_twin(elcic_ordinal(pmin(count, 3) ~ x, cohort, "cloglog"))
  expect_refused(elcic_refit(elcic_ordinal(status ~ x, cohort)), "needs 3 levels")
  expect_refused(elcic_refit(elcic_quantile(y ~ x + offset(z), cohort)), "takes no offset")
  even <- elcic_quantile(y ~ g, data.frame(g = gl(3, 20), y = sin(1:60)), keep = "g")
  expect_match(capture_messages(elcic_refit(even))[1L], "the quantile is not unique")
})

test_that("a model with no twin is refused before any is fitted", {
  expect_refused(elcic_refit(quietly(selectors$aipw(trial))), "AIPW")
  expect_refused(elcic_refit(quietly(selectors$wgee(trial))), "dropout weights")
  expect_refused(elcic_refit(selectors$penalized(trial, refit = FALSE)), "`refit = TRUE`")
  expect_refused(elcic_refit(elcic_compare(list(lm(y ~ x, cohort)))), "another program's")
  own <- elcic_equations(y ~ x, cohort, function(x, y, d) qr.solve(x, y), function(x, y, eta, d) {
    x * (y - eta)
  })
  expect_refused(elcic_refit(own), "your own `fit`")
})

test_that("a result without its data takes them, and checks them", {
  bare <- elcic_cox(Surv(time, status) ~ x + lost + strata(h), cohort, id = id, model = FALSE)
  expect_refused(elcic_refit(bare), "Give its data frame as `data`")
  twin <- elcic_refit(bare, cohort)
  expect_equal(vcov(twin), vcov(bare), tolerance = 1e-6)
  expect_named(coef(update(twin, . ~ . + hours)), c("x", "hours"))
  expect_refused(elcic_refit(bare, transform(cohort, time = rev(time))), "have changed")
  expect_refused(refit(elcic_glm(y ~ x, cohort), transform(cohort, x = -x)), "another order")
})

test_that("results of format 2 have twins", {
  for (stored in readRDS(test_path("selections_format2.rds"))) {
    selection <- stored$selection
    if (!grepl("weighted|AIPW|quantile", selection$heading[1L]) && !is_foreign(selection)) {
      expect_twin(selection)
    }
  }
})

test_that("a twin that does not agree draws a warning", {
  selection <- elcic_glm(y ~ x, cohort)
  selection$source$data$x <- selection$source$frames[[1L]]$x <- cohort$z
  expect_warning(refit(selection), "differ from the selection's", class = "pyelcic_warning")
})

test_that("effects is refused, and takes the twin; car::vif leaves out the cut points", {
  selection <- elcic_glm(status ~ x + g, cohort, binomial, keep = c("x", "g"))
  expect_refused(effects::Effect("x", selection), "elcic_refit")
  direct <- do.call(glm, list(status ~ x + g, binomial, cohort))
  expect_equal(effects::Effect("x", refit(selection))$fit, effects::Effect("x", direct)$fit)
  ordinal <- elcic_fit(elcic_ordinal(grade ~ x + z + w, cohort), "full")
  expect_equal(expect_silent(car::vif(ordinal)), diag(solve(cov2cor(vcov(ordinal)[1:3, 1:3]))))
})

test_that("emmeans takes weights, strata, a scaled outcome and further arguments", {
  means <- function(fit, ...) summary(emmeans::emmeans(fit, ...))
  weighted <- elcic_fit(elcic_glm(y ~ g + h, cohort, weights = w^3), "full")
  share <- with(cohort, weighted.mean(h == "v", w^3))
  expect_equal(
    means(weighted, ~g, weights = "proportional")$emmean[1L],
    sum(coef(weighted)[c(1, 4)] * c(1, share))
  )
  inflated <- function(model, deff, ...) deff * vcov(model)
  expect_equal(means(weighted, ~g, vcov. = inflated, deff = 4)$SE, 2 * means(weighted, ~g)$SE)
  expect_refused(means(weighted, ~g, vcov. = diag(2)), "a row and a column for each")
  scaled <- elcic_fit(elcic_glm(scale(y) ~ g, cohort), "full")
  expect_equal(means(scaled, ~g, type = "response")$response, aggregate(y ~ g, cohort, mean)$y)
  cox <- elcic_fit(elcic_cox(Surv(time, status) ~ g + strata(site), cohort), "full")
  expect_equal(means(cox, ~ g | site)$emmean, rep(c(0, unname(coef(cox))), 2L))
  bare <- elcic_glm(log(y + 1) ~ g + x, cohort, model = FALSE, keep = "g")
  expect_equal(
    means(bare, ~g, data = cohort, type = "response")$response,
    means(lm(log(y + 1) ~ g + x, cohort), ~g, type = "response")$response
  )
})

test_that("Cox predictions have no floor, and warn where exp() fails", {
  far <- function(origin) elcic_cox(Surv(time, status) ~ x, transform(cohort, x = x + origin))
  expect_equal(log(fitted(far(-500))), predict(far(-500)))
  expect_warning(fitted(far(5000)), "type = \"link\"", class = "pyelcic_warning")
})

test_that("update() of a fit keeps the rows, and refuses what only a search has", {
  gapped <- within(trial, z[id == 3] <- NA)
  formula <- y ~ x1 + x2 + z
  for (selection in quietly(list(
    elcic_glm(formula, gapped), elcic_aipw(formula, gapped, ~x3, ~x3),
    elcic_gee(formula, gapped, id), elcic_wgee(formula, gapped, id, visit, ~x3),
    elcic_penalized(formula, gapped)
  ))) {
    fit <- elcic_fit(selection)
    expect_false("z" %in% fit$best$terms)
    expect_equal(coef(quietly(update(fit))), coef(fit), tolerance = 1e-6)
  }
  expect_refused(update(fit, keep = "x1"), "no `keep` to change")
  shrunken <- elcic_fit(elcic_penalized(formula, trial, refit = FALSE))
  expect_warning(update(shrunken), "without its penalty")
})
