boys <- mice::boys[mice::boys$age > 8, c("age", "hgt", "wgt", "tv", "reg")]
imputed <- mice::mice(boys, m = 4, seed = 1, printFlag = FALSE)
sets <- mice::complete(imputed, "all")
full <- wgt ~ age + hgt + tv + reg
selection <- quietly(elcic_glm(full, imputed))

test_that("a mids, a list and the split long format are the same", {
  long <- mice::complete(imputed, "long")
  expect_identical(selection$n_imputations, 4L)
  expect_equal(quietly(elcic_glm(full, sets))$table, selection$table)
  expect_equal(quietly(elcic_glm(wgt ~ ., split(long, long$.imp)))$table, selection$table)
  expect_match(capture_warnings(elcic_glm(full, long)), "4 imputations, stacked", all = FALSE)
  expect_match(capture_warnings(elcic_glm(full, sets[1L])), "list of one", all = FALSE)
})

test_that("imputations that differ are refused, with the first difference", {
  with_second <- function(second) quietly(elcic_glm(full, list(sets[[1L]], second)))
  expect_refused(with_second(sets[[2L]][-1L, ]), "In imputation 2: There are")
  expect_refused(with_second(sets[[2L]][c(2, 1, 3:nrow(boys)), ]), "Row 1 is labelled")
  expect_refused(with_second(boys), "used in only one")
  expect_refused(quietly(elcic_glm(full, imputed, subset = tv > 10)), "A subset")
  expect_refused(quietly(elcic_glm(I(tv - median(tv)) ~ age, imputed)), "something else in each")
  expect_s3_class(quietly(elcic_glm(scale(tv) ~ age, imputed)), "elcic_selection")
})

test_that("a prediction pools the native fits', with shared knots", {
  formula <- wgt ~ splines::ns(tv, 3) + scale(hgt) + reg
  fit <- elcic_fit(quietly(elcic_glm(formula, imputed)), "full")
  twins <- suppressMessages(elcic_refit(fit))$analyses
  row <- sets[[1L]][7L, ]
  x <- model.matrix(delete.response(terms(twins[[1L]])), row)
  pooled <- mice::pool.scalar(
    vapply(twins, predict, 0, row), vapply(twins, function(own) {
      drop(x %*% sandwich::sandwich(own) %*% t(x))
    }, 0)
  )
  ours <- predict(fit, row, se.fit = TRUE)
  expect_equal(unname(c(ours$fit, ours$se.fit)), c(pooled$qbar, sqrt(pooled$t)))
  tertiles <- rowMeans(vapply(sets, function(own) quantile(own$tv, 1:2 / 3), c(0, 0)))
  expect_equal(unname(attr(model.frame(twins[[2L]])[[2L]], "knots")), unname(tertiles))
})

test_that("emmeans has each contrast's own degrees of freedom", {
  fit <- elcic_fit(selection, "full")
  contrasts <- summary(emmeans::contrast(emmeans::emmeans(fit, ~reg), "trt.vs.ctrl"))
  own <- tidy(fit)[startsWith(tidy(fit)$term, "reg"), ]
  expect_equal(c(contrasts$estimate, contrasts$SE), c(own$estimate, own$std.error))
  expect_equal(contrasts$df, own$df)
})

test_that("update() keeps the imputations, and the frame has what they agree on", {
  smaller <- quietly(update(elcic_fit(selection, "full"), . ~ . - reg))
  each <- vapply(sets, function(own) coef(lm(wgt ~ age + hgt + tv, own)), numeric(4L))
  expect_equal(coef(smaller), rowMeans(each))
  heights <- vapply(sets, `[[`, numeric(nrow(boys)), "hgt")
  agreed <- unname(apply(heights, 1L, function(own) if (length(unique(own)) == 1L) own[1L] else NA))
  expect_equal(model.frame(smaller)$hgt, agreed)
  expect_equal(unname(model.matrix(smaller)[, "hgt"]), agreed)
})

test_that("mice::pool warns of different winners", {
  fits <- lapply(list(wgt ~ hgt, wgt ~ hgt + tv), function(formula) {
    quietly(elcic_glm(full, sets[[1L]], candidates = list(formula)))
  })
  expect_warning(mice::pool(fits), "2 different winners")
  expect_no_warning(mice::pool(fits[c(1L, 1L)]))
})

test_that("a pooled result prints and plots", {
  expect_output(print(summary(selection)), "4 imputations")
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  for (kind in c("ranking", "importance", "weights", "coefficients", "residuals")) {
    expect_identical(plot(selection, kind), selection)
  }
})

test_that("fitted values are the means of the native fits'", {
  fit <- elcic_fit(quietly(elcic_glm(wgt ~ hgt + tv, imputed, quasipoisson)), "full")
  each <- lapply(sets, function(own) fitted(glm(wgt ~ hgt + tv, quasipoisson, own)))
  expect_equal(fitted(fit), Reduce(`+`, each) / 4, tolerance = 1e-7)
  expect_equal(augment(fit, boys, type.predict = "response")$.fitted, unname(fitted(fit)))
  expect_refused(predict(fit, se.fit = TRUE), "as `newdata`")
  graded <- lapply(sets, transform, grade = cut(age, c(0, 12, 16, 30), ordered_result = TRUE))
  each <- lapply(graded, function(own) fitted(MASS::polr(grade ~ tv, own)))
  ordinal <- elcic_fit(quietly(elcic_ordinal(grade ~ tv, graded)), "full")
  expect_equal(fitted(ordinal), Reduce(`+`, each) / 4, tolerance = 1e-4)
})

test_that("car and multcomp take the pooled covariance", {
  fit <- elcic_fit(selection, "full")
  table <- tidy(fit)
  expect_equal(car::Anova(fit)["tv", "Chisq"], table$statistic[table$term == "tv"]^2)
  slopes <- cov2cor(vcov(fit)[-1L, -1L])
  expect_equal(car::vif(fit)["tv", "GVIF"], solve(slopes)["tv", "tv"])
  dunnett <- multcomp::glht(fit, multcomp::mcp(reg = "Dunnett"))
  tested <- summary(dunnett, multcomp::univariate())$test
  expect_equal(unname(tested$tstat), table$statistic[startsWith(table$term, "reg")])
  expect_identical(dunnett$df, floor(min(table$df)))
})
