spared <- transform(cohort, ill = as.integer(count > 1 & g != "a"))
spared$grade[spared$g == "a"] <- levels(spared$grade)[1L]
rest <- droplevels(spared[spared$g != "a", ])
selection <- quietly(elcic_glm(ill ~ g + x, spared, binomial, keep = ~ g + x))
peer <- glm(ill ~ g + x, binomial, rest, control = tight)

test_that("a separated reference level leaves the other levels' contrasts", {
  expect_identical(selection$best$separated, "g")
  expect_equal(unname(coef(selection)), c(-Inf, Inf, Inf, coef(peer)[["x"]]))
  ours <- summary(emmeans::emmeans(selection, ~g, at = list(x = 2)))
  theirs <- summary(emmeans::emmeans(peer, ~g, at = list(x = 2), vcov. = sandwich::sandwich))
  expect_equal(ours$emmean, c(NA, theirs$emmean))
  expect_equal(ours$SE, c(NA, theirs$SE), tolerance = 1e-6)
  expect_output(print(ours), "no events in the [0-9]+ rows with g = a")
})

test_that("emmeans shows no stopping point beside a covariate far from zero", {
  far <- quietly(elcic_glm(ill ~ g + I(x + 1e5), spared, binomial, keep = ~ g + I(x + 1e5)))
  expect_identical(is.na(summary(emmeans::emmeans(far, ~g))$emmean), c(TRUE, FALSE, FALSE))
  ordinal <- quietly(elcic_ordinal(grade ~ g + x, spared, keep = ~ g + x))
  means <- summary(emmeans::emmeans(ordinal, ~g, mode = "mean.class", at = list(x = 2)))
  peer <- MASS::polr(grade ~ g + x, rest, Hess = TRUE, control = list(reltol = 1e-15))
  theirs <- summary(emmeans::emmeans(peer, ~g, mode = "mean.class", at = list(x = 2)))
  expect_equal(means$mean.class, c(NA, theirs$mean.class), tolerance = 1e-5)
})

test_that("predictions are limits, also after storage and without the data", {
  lean <- unserialize(serialize(quietly(update(selection, model = FALSE)), NULL))
  predicted <- predict(lean, spared, "response", se.fit = TRUE)
  expect_identical(unique(predicted$fit[spared$g == "a"]), 0)
  expect_equal(predicted$fit[rownames(rest)], fitted(peer))
  expect_identical(unname(is.na(predicted$se.fit)), spared$g == "a")
  expect_equal(fitted(lean), predicted$fit)
})

test_that("between the two groups of a complete separation there is no prediction", {
  apart <- data.frame(x = c(1:5, 8:12), y = rep(0:1, each = 5))
  decided <- quietly(elcic_glm(y ~ x, apart, binomial))
  predicted <- predict(decided, data.frame(x = c(-9, 5, 6.5, 8, 99)), "response")
  expect_identical(unname(predicted), c(0, 0, NA, 1, 1))
})

test_that("what needs finite estimates is refused by name", {
  reason <- "no events in the [0-9]+ rows with g = a"
  expect_refused(elcic_refit(selection), reason)
  expect_refused(car::Anova(selection), reason)
  expect_refused(car::linearHypothesis(selection, "x = 0"), reason)
  expect_refused(multcomp::glht(selection), reason)
})

test_that("it can be drawn", {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  for (kind in c("ranking", "weights", "coefficients", "residuals", "curves")) {
    expect_silent(plot(selection, kind))
  }
})
