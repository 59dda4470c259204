lung <- na.omit(survival::lung[c("time", "status", "age", "sex", "inst", "wt.loss")])
coxph <- survival::coxph
Surv <- survival::Surv # nolint: object_name_linter.
strata <- survival::strata

test_that("Surv(), strata() and cluster() are read as coxph() reads them", {
  formula <- Surv(time, status) ~ age + strata(sex) + wt.loss + cluster(inst)
  expected <- coxph(formula, lung)
  for (selection in list(
    elcic_cox(formula, lung),
    elcic_cox(Surv(time, status) ~ . + strata(sex), lung, id = inst),
    elcic_cox(formula, lung, candidates = list(~age, formula, . ~ . - age))
  )) {
    full <- elcic_fit(selection, "full")
    expect_equal(coef(full), coef(expected), tolerance = 1e-6)
    expect_equal(vcov(full), vcov(expected), tolerance = 1e-6)
    expect_equal(predict(full, lung), predict(expected, reference = "zero"), tolerance = 1e-6)
  }
  expect_equal(coef(coxph(formula(full), lung)), coef(expected))
  smaller <- lapply(list(full, expected), function(fit) coef(update(fit, . ~ . - wt.loss)))
  expect_equal(smaller[[1L]], smaller[[2L]], tolerance = 1e-6)
})

test_that("what a Cox model cannot take is refused by name", {
  expect_refused(elcic_cox(time ~ age, lung), "must be Surv")
  expect_refused(elcic_cox(Surv(time, status - 1, type = "left") ~ age, lung), "on the right")
  expect_refused(elcic_cox(Surv(time, status) ~ age * strata(sex), lung), "terms of their own")
  expect_refused(elcic_cox(Surv(time, status) ~ age + frailty(inst), lung), "frailty")
  expect_refused(elcic_cox(Surv(time, status) ~ age + cluster(inst), lung, id = sex), "not both")
  expect_refused(elcic_ordinal(arm ~ x1, complete), "no clear order")
  expect_refused(elcic_quantile(y ~ x1, complete, tau = 2), "`tau` must be one number")
})

test_that("coxph, polr and rq fits give the table of the selection", {
  refits <- function(selection, fitter) {
    elcic_compare(lapply(selection$table$model, function(model) fitter(as.formula(model))))
  }
  cox <- elcic_cox(Surv(time, status) ~ age + wt.loss + strata(sex) + cluster(inst), lung)
  expect_same_table(refits(cox, function(f) coxph(f, lung)), cox, FALSE, 1e-6)
  grades <- within(complete, y <- cut(y, c(-Inf, -0.5, 0.5, Inf), ordered_result = TRUE))
  ordinal <- elcic_ordinal(y ~ x2 + arm, grades, "probit")
  compared <- refits(ordinal, function(f) {
    MASS::polr(f, grades, method = "probit", control = list(reltol = 1e-14))
  })
  expect_same_table(compared, ordinal, FALSE, 1e-5)
  expect_equal(predict(compared, grades, "response"), fitted(ordinal), tolerance = 1e-5)
  quantile <- elcic_quantile(y ~ x1 + z, complete, 0.31)
  compared <- refits(quantile, function(f) suppressWarnings(quantreg::rq(f, 0.31, complete)))
  expect_same_table(compared, quantile, FALSE)
})

test_that("such fits are guarded like the others", {
  one <- function(fit) elcic_compare(list(fit))
  formula <- Surv(time, status) ~ age + sex
  expect_refused(one(coxph(formula, lung, ties = "breslow")), "breslow")
  expect_refused(one(coxph(formula, lung, weights = age)), "has weights")
  expect_refused(one(coxph(formula, lung, init = c(0, 0), iter.max = 0)), "do not solve")
  expect_refused(one(quantreg::rq(y ~ x1, 0.31, complete, method = "scad")), "penalised")
  fit <- coxph(formula, lung, robust = TRUE)
  fit$var <- fit$naive.var
  expect_refused(one(fit), "robust covariance differs")
  environment(formula) <- list2env(list(changing = lung))
  fit <- eval(bquote(coxph(.(formula), changing)), environment(formula))
  environment(formula)$changing$age <- rev(lung$age)
  expect_refused(one(fit), "have changed")
  levels <- lapply(c(0.31, 0.62), quantreg::rq, formula = y ~ x1, data = complete)
  expect_refused(elcic_compare(levels), "differ in their quantile")
  unstratified <- coxph(Surv(time, status) ~ age, lung)
  stratified <- coxph(Surv(time, status) ~ age + strata(sex), lung)
  expect_refused(elcic_compare(list(unstratified, stratified)), "differ in their strata")
})

test_that("R functions give the table of elcic_glm(), and survive saveRDS()", {
  fit <- function(x, y, data) {
    stopifnot(identical(y, data$y), all(colnames(x) %in% c("(Intercept)", "x1", "x2", "x3")))
    if (identical(colnames(x)[-1L], "x3")) stop("no luck")
    qr.solve(x, y)
  }
  score <- function(x, y, eta, data) x * (y - eta)
  own <- quietly(elcic_equations(y ~ x1 + x2 + x3, trial, fit, score, subset = id > 10))
  expected <- elcic_glm(y ~ x1 + x2 + x3, trial, subset = id > 10)
  expect_identical(own$table$message[8L], "`fit` failed: no luck")
  expect_equal(own$table$elcic[-8L], expected$table$elcic[expected$table$model != "y ~ x3"])
  restored <- unserialize(serialize(own, NULL))
  expect_equal(confint(elcic_bootstrap(restored, 4)), confint(elcic_bootstrap(expected, 4)))
  expect_refused(elcic_equations(y ~ x1, trial, function(...) "a", score), "must return numbers")
})
