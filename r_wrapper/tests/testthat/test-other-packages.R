# What other packages ask of a result, against what they get from R's own fits.

full <- function(...) elcic_fit(quietly(elcic_glm(...)), "full")

test_that("mice has lm()'s complete-data degrees of freedom, and lmtest keeps its z tests", {
  sets <- mice::complete(mice::mice(mice::nhanes, m = 3, seed = 1, printFlag = FALSE), "all")
  fits <- lapply(sets, function(data) full(chl ~ age + bmi, data))
  native <- lm(chl ~ age + bmi, sets[[1L]])
  expect_equal(mice::pool(fits)$pooled$dfcom, rep(df.residual(native), 3L))
  robust <- sandwich::sandwich(native)
  expect_equal(lmtest::coeftest(fits[[1L]])[, ], lmtest::coeftest(native, robust, Inf)[, ])
  expect_equal(lmtest::coefci(fits[[1L]]), lmtest::coefci(native, vcov. = robust, df = Inf))
  expect_equal(df.residual(elcic_gee(y ~ x1, complete, id, visit, keep = "x1")), 150 - 2)
})

test_that("tidy() and glance() ignore arguments that ask for nothing, and refuse the others", {
  fit <- full(y ~ x1, complete)
  expect_equal(tidy(fit, vcov = NULL, coef_rename = TRUE, quick = FALSE), tidy(fit))
  expect_equal(glance(fit, gof_map = "nobs", exponentiate = TRUE), glance(fit))
  for (given in list(
    list(vcov = diag(2)), list(se.type = "naive"), list(robust = FALSE), list(conf_level = 0.9),
    list(conf.type = "profile"), list(ci = 0.9)
  )) {
    expect_refused(do.call(tidy, c(list(fit), given)), "Unused argument")
  }
})

test_that("car tests an ordinal model's slopes, silently, under any covariance", {
  data <- transform(complete, grade = cut(y, c(-Inf, -1, 0, Inf), ordered_result = TRUE))
  fit <- elcic_fit(elcic_ordinal(grade ~ x1 + arm, data), "full")
  invisible(suppressMessages(loadNamespace("car")))
  expect_equal(expect_silent(car::Anova(fit))$Chisq, anova(fit)$Chisq)
  expect_equal(car::Anova(fit, "III", vcov. = 2 * vcov(fit))$Chisq, anova(fit)$Chisq / 2)
})

test_that("emmeans knows a transformation from make.tran(), also after update() and a refit", {
  means <- function(fit) summary(emmeans::emmeans(fit, ~tension, type = "response"))$response
  tran <- emmeans::make.tran("boxcox", 0.5)
  expected <- means(with(tran, lm(linkfun(breaks) ~ tension, warpbreaks)))
  fit <- elcic_fit(with(tran, elcic_glm(linkfun(breaks) ~ tension, warpbreaks)), "full")
  stored <- unserialize(serialize(fit, NULL))
  for (own in list(stored, update(fit), suppressMessages(elcic_refit(fit)))) {
    expect_equal(means(own), expected)
  }
})

test_that("update() keeps the contrasts of the factors that stay, and of one that comes back", {
  data <- transform(complete, noise = factor(id %% 2))
  coding <- list(arm = "contr.sum", noise = "contr.helmert")
  selection <- elcic_glm(y ~ x1 + arm + noise, data, contrasts = coding, keep = c("x1", "arm"))
  fit <- elcic_fit(selection)
  smaller <- coef(lm(y ~ x1 + arm, data, contrasts = coding[1L]))
  expect_equal(coef(update(fit)), smaller)
  expect_equal(coef(update(selection, . ~ . - noise)), smaller)
  expect_equal(
    coef(update(fit, . ~ . + noise)), coef(lm(y ~ x1 + arm + noise, data, contrasts = coding))
  )
})
