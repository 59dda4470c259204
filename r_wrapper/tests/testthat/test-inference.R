patients <- within(geepack::respiratory, {
  subject <- 1000 * center + id
  ages <- cut(age, c(0, 25, 40, 100))
})
formula <- outcome ~ treat * baseline + ages + splines::ns(visit, 2)
selection <- quietly(elcic_gee(
  formula, patients[rev(seq_len(nrow(patients))), ], subject, visit, binomial,
  corstr = "exchangeable", joint = FALSE
))
full <- elcic_fit(selection, "full")
peer <- geepack::geeglm(
  formula, binomial, patients,
  id = subject, corstr = "exchangeable", control = geepack::geese.control(1e-12)
)

expect_close <- function(actual, expected) {
  expect_equal(as.vector(unlist(actual)), as.vector(unlist(expected)), tolerance = 1e-6)
}

test_that("residuals, prediction errors and term tests are geeglm's", {
  for (type in c("pearson", "response")) {
    expect_close(residuals(full, type)[rownames(patients)], residuals(peer, type))
  }
  mu <- fitted(peer)
  expect_close(rev(residuals(full, "working")), residuals(peer, "response") / (mu * (1 - mu)))
  x <- model.matrix(peer)
  expect_close(model.matrix(full)[rownames(x), ], x)
  expect_identical(attr(model.matrix(full), "assign"), attr(x, "assign"))
  error <- sqrt(diag(x %*% vcov(peer) %*% t(x)))
  expect_close(predict(full, patients, "response", se.fit = TRUE)$se.fit, error * mu * (1 - mu))
  expect_close(rev(predict(full, se.fit = TRUE)$se.fit), error)
  without_ages <- update(peer, . ~ . - ages)
  expect_close(anova(full)["ages", ], anova(peer, without_ages))
  expect_close(crossprod(dfbeta(full)), vcov(peer))
})

test_that("other packages see the model that geeglm fits", {
  means <- function(fit) {
    grid <- emmeans::emmeans(fit, ~ treat | baseline, type = "response", at = list(visit = 3))
    summary(grid)[c("prob", "SE")]
  }
  expect_close(means(full), means(peer))
  wald_anova <- getS3method("Anova", "default", envir = asNamespace("car"))
  expect_close(car::Anova(full)$Chisq, wald_anova(peer)$Chisq)
  pairs <- function(fit) {
    test <- multcomp::glht(fit, multcomp::mcp(ages = "Tukey"))
    c(coef(test), vcov(test))
  }
  expect_close(pairs(full), pairs(peer))
  expect_close(lmtest::coeftest(full)[, c(1, 2, 4)], summary(peer)$coefficients[c(1, 2, 4)])
})

test_that("a small-sample covariance carries its degrees of freedom everywhere", {
  small <- elcic_fit(selection, "full", "bias_reduced")
  df <- 111 - length(coef(small))
  expect_identical(vcov(full, type = "bias-corrected"), vcov(small))
  expect_true(all(diag(vcov(small)) > diag(vcov(full))))
  expect_close(confint(small)[, 2L], coef(small) + qt(0.975, df) * sqrt(diag(vcov(small))))
  expect_close(tidy(small)$p.value, lmtest::coeftest(small)[, 4L])
  expect_equal(summary(emmeans::emmeans(small, ~ages))$df, rep(df, 3L))
  expect_equal(multcomp::glht(small)$df, df)
})

test_that("methods refuse the arguments that they would ignore", {
  expect_identical(vcov(full, complete = FALSE), vcov(full))
  expect_refused(vcov(full, type = "HC9"), "Unknown `type` 'HC9'")
  for (method in list(vcov, coef, nobs, residuals, anova, model.frame, formula = stats::formula)) {
    expect_refused(method(full, robust = FALSE), "Unused argument `robust`")
  }
  expect_refused(elcic_fit(selection, 99), "1 to 20")
})

test_that("mice pools by Rubin's rules", {
  imputed <- mice::mice(mice::nhanes2, m = 3L, printFlag = FALSE, seed = 1L)
  fits <- with(imputed, elcic_fit(elcic_glm(chl ~ bmi + hyp), "full"))
  pooled <- mice::pool(fits)$pooled
  expect_close(pooled$estimate, mice::pool(with(imputed, lm(chl ~ bmi + hyp)))$pooled$estimate)
  expect_close(pooled$ubar, rowMeans(sapply(fits$analyses, function(fit) diag(vcov(fit)))))
})

test_that("update() reruns a selection, and refits a fit", {
  chosen <- elcic_glm(y ~ ., complete[c("y", "x1", "x2", "x3")])
  expect_same_table(update(chosen, . ~ . - x3), elcic_glm(y ~ x1 + x2, complete))
  expect_identical(update(chosen, criterion = "elcicc")$criterion, "elcicc")
  larger <- update(elcic_fit(chosen), . ~ . + x3)
  expect_equal(coef(larger), coef(lm(y ~ x1 + x2 + x3, complete)))
})

test_that("the frame and augment() follow the data's rows", {
  for (select in selectors) {
    chosen <- quietly(select(trial[rev(seq_len(nrow(trial))), ]))
    augmented <- augment(chosen, se_fit = TRUE)
    seen <- !is.na(trial[rownames(augmented), "y"])
    expect_identical(names(model.frame(chosen)), all.vars(formula(chosen)))
    expect_equal(augmented$.fitted, unname(predict(chosen, trial[rownames(augmented), ])))
    expect_equal(augmented$y, trial[rownames(augmented), "y"])
    expect_equal(augmented$.resid[seen], (augmented$y - augmented$.fitted)[seen])
  }
})

test_that("an average weighs the table's fits", {
  chosen <- elcic_glm(breaks ~ wool + tension, warpbreaks, poisson)
  fits <- lapply(chosen$table$model, function(model) glm(model, poisson, warpbreaks))
  expected <- sapply(fits, fitted) %*% chosen$table$weight
  expect_close(predict(elcic_average(chosen), warpbreaks, "response"), expected)
  expect_close(predict(elcic_average(elcic_compare(fits)), warpbreaks, "response"), expected)
  expect_close(coef(elcic_average(elcic_compare(fits))), coef(elcic_average(chosen)))
  expect_close(residuals(elcic_fit(elcic_compare(fits), 2L)), residuals(fits[[2L]], "pearson"))
})

test_that("a stored selection gives its fits, and one without its data says so", {
  file <- tempfile()
  saveRDS(selection, file)
  expect_identical(vcov(elcic_fit(readRDS(file), "full")), vcov(full))
  light <- do.call(elcic_glm, list(y ~ x1 + x2, complete, model = FALSE))
  expect_equal(predict(light, complete), fitted(light))
  holds_outcome <- function(object) {
    bytes <- writeBin(complete$y[2L], raw(), endian = "big")
    length(grepRaw(bytes, serialize(object, NULL), fixed = TRUE)) > 0L
  }
  expect_false(holds_outcome(light))
  expect_true(holds_outcome(elcic_glm(y ~ x1 + x2, complete)))
  old <- readRDS(test_path("selections_format1.rds"))[[1L]]$selection
  for (needs_data in list(residuals, model.frame, elcic_average, elcic_bootstrap, dfbeta)) {
    expect_error(needs_data(light), "`model = FALSE`", class = "pyelcic_error")
    expect_error(needs_data(old), "stored in format 1", class = "pyelcic_error")
  }
})

test_that("the plot of coefficients states its steps, and leaves out curves", {
  drawn <- function(formula) {
    pdf(NULL)
    on.exit(dev.off())
    dev.control("enable")
    plot(elcic_glm(formula, airquality, keep = attr(terms(formula), "term.labels")), "coefficients")
    calls <- lapply(recordPlot()[[1L]], function(own) as.list(own[[2L]]))
    rapply(calls, c, "character", how = "unlist")
  }
  step <- signif(2 * sd(airquality$Wind[!is.na(airquality$Ozone)]), 2)
  text <- drawn(Ozone ~ Wind + splines::ns(Temp, 2))
  expect_true(paste0("Wind, per ", step) %in% text)
  expect_false(any(grepl("ns(", text, fixed = TRUE)))
  expect_error(drawn(Ozone ~ poly(Temp, 2)), "Any curve in Temp")
})

test_that("the figures draw", {
  pdf(NULL)
  on.exit(dev.off())
  dev.control("enable")
  bootstrap <- elcic_bootstrap(selection, 5)
  for (kind in c("coefficients", "residuals")) {
    plot(selection, kind)
    expect_gt(length(recordPlot()[[1L]]), 8L)
  }
  for (kind in c("terms", "models")) {
    plot(bootstrap, kind)
    expect_gt(length(recordPlot()[[1L]]), 8L)
  }
})

test_that("emmeans undoes a transformed outcome, and names the means as for glm", {
  means <- function(fit) summary(emmeans::emmeans(fit, ~tension, type = "response"))$response
  logged <- elcic_fit(elcic_glm(log(breaks + 1) ~ tension, warpbreaks), "full")
  expect_close(means(logged), means(lm(log(breaks + 1) ~ tension, warpbreaks)))
  counts <- elcic_glm(breaks ~ tension, warpbreaks, MASS::negative.binomial(2))
  expect_close(means(elcic_fit(counts, "full")), with(warpbreaks, tapply(breaks, tension, mean)))
})

test_that("emmeans and glht see an ordinal model as polr", {
  koch <- transform(geepack::koch, trt = factor(trt), y = ordered(y))
  ours <- elcic_fit(elcic_ordinal(y ~ trt + day, koch, id = id), "full")
  theirs <- MASS::polr(y ~ trt + day, koch, Hess = TRUE, control = list(reltol = 1e-15))
  seen <- function(fit) {
    means <- summary(emmeans::emmeans(fit, ~trt))$emmean
    c(means, coef(multcomp::glht(fit, multcomp::mcp(trt = "Tukey"))))
  }
  expect_close(seen(ours), seen(theirs))
  for (mode in c("prob", "cum.prob", "mean.class", "linear.predictor")) {
    means <- lapply(list(ours, theirs), function(fit) {
      summary(emmeans::ref_grid(fit, mode = mode, vcov. = vcov(ours)))
    })
    expect_equal(as.data.frame(means[[1L]]), as.data.frame(means[[2L]]), tolerance = 1e-5)
  }
  expect_refused(emmeans::emmeans(full, ~treat, mode = "prob"), "ordinal model alone")
})

test_that("augment() refuses rows that have moved under their names", {
  cars <- data.frame(mtcars, row.names = NULL)
  chosen <- elcic_glm(mpg ~ wt + hp, cars)
  sorted <- cars[order(cars$wt), ]
  expect_identical(augment(chosen, data = sorted), augment(chosen, data = cars))
  expect_refused(augment(chosen, data = data.frame(sorted, row.names = NULL)), "another order")
})

test_that("a one-sided candidate may have terms of its own", {
  select <- function(...) elcic_glm(mpg ~ poly(wt, 2) + hp, mtcars, candidates = list(...))
  expect_equal(select(~wt, ~ wt + hp)$table[-1L], select(mpg ~ wt, mpg ~ wt + hp)$table[-1L])
})

test_that("a model without coefficients has an empty summary", {
  empty <- quietly(elcic_cox(survival::Surv(time, status) ~ wt.loss + meal.cal, survival::lung))
  expect_identical(dim(tidy(empty, conf.int = TRUE)), c(0L, 7L))
  expect_output(print(summary(empty)), "Goodness of fit")
  expect_identical(nrow(tidy(elcic_average(empty))), 2L)
})
