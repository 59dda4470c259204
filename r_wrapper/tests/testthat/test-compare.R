control <- geepack::geese.control(epsilon = 1e-11)

test_that("glm, geeglm and geese fits score as the native ones", {
  gaps <- trial[seq_len(nrow(trial)) %% 7 != 0, ]
  fits <- list(
    glm(y ~ x1 + x2, data = gaps),
    geepack::geeglm(
      y ~ x1 + x2, data = gaps, id = id, waves = visit, corstr = "exch", control = control
    ),
    geepack::geese(
      y ~ x1 + x2, id = id, waves = visit, data = gaps, corstr = "ar1", control = control
    )
  )
  expected <- elcic_gee(y ~ x1 + x2 + x3, gaps, id, visit, candidates = list(y ~ x1 + x2))
  selection <- elcic_compare(fits, full = y ~ x1 + x2 + x3)
  expect_equal(selection$table, expected$table, tolerance = 1e-7)
  expect_equal(vcov(selection), vcov(fits[[2L]]), tolerance = 1e-7)
  expect_equal(predict(selection, gaps), predict(expected, gaps), tolerance = 1e-7)
  from_geese <- quietly(elcic_compare(fits[3L], gaps, lm(y ~ x1 + x2 + x3, gaps), waves = visit))
  expect_equal(from_geese$best$elcic, expected$table$elcic[expected$table$corstr == "ar1"])
  expect_equal(predict(from_geese, gaps)[!is.na(gaps$y)], predict(from_geese))
})

test_that("labels, offsets, splines and two-column outcomes carry over", {
  data <- transform(esoph, age = as.integer(agegp), shift = as.integer(tobgp) / 5)
  fit <- function(formula) {
    glm(formula, binomial, data, offset = shift, control = list(epsilon = 1e-13))
  }
  fits <- list(
    curved = fit(cbind(ncases, ncontrols) ~ splines::ns(age, 2) + alcgp),
    flat = fit(cbind(ncases, ncontrols) ~ alcgp)
  )
  selection <- quietly(elcic_compare(fits))
  expect_identical(selection$table$model, c("curved", "flat"))
  expect_equal(selection$table$aic, unname(sapply(fits, AIC)))
  expect_equal(predict(selection, data[1:3, ]), predict(fits$curved, data[1:3, ]))
})

test_that("fits that do not belong together are refused with the reason", {
  base <- geepack::geeglm(y ~ x1, data = complete, id = id, waves = visit)
  expect_refused(elcic_compare(list(base, glm(y ~ x1, data = complete[-1L, ]))), "different rows")
  expect_refused(elcic_compare(list(base, glm(x3 ~ x1, data = complete))), "different outcomes")
  expect_refused(
    elcic_compare(list(base, update(base, id = id %/% 2, waves = NULL))), "different clusters"
  )
  by_visit <- complete[order(complete$visit), ]
  expect_refused(elcic_compare(list(update(base, data = by_visit))), "do not match its 150 ids")
  expect_refused(elcic_compare(list(base), full = y ~ x2), "term 'x1' .* outside the span")
  expect_refused(elcic_compare(base), "must be a list")
})

test_that("an unconverged fit gets a status", {
  stopped <- suppressWarnings(glm(breaks ~ tension, poisson, warpbreaks, control = list(maxit = 1)))
  selection <- quietly(elcic_compare(list(stopped, glm(breaks ~ wool, poisson, warpbreaks))))
  expect_identical(selection$table$status, c("ok", "not_converged"))
})

test_that("geese's AR(1) parameter is not taken from unevenly spaced waves", {
  data <- transform(complete, week = 2^visit)
  fit <- geepack::geese(y ~ x1 + x2, id = id, waves = week, data = data, corstr = "ar")
  selection <- quietly(elcic_compare(list(fit)))
  native <- quietly(elcic_gee(y ~ x1 + x2, data, id, week, corstr = "ar1"))
  expect_match(selection$notes, "estimated from the residuals", all = FALSE)
  expect_equal(selection$best$correlation, native$best$correlation, tolerance = 0.01)
  expect_gt(abs(fit$alpha - native$best$correlation), 0.1)
})

test_that("every reader follows the same conventions", {
  fits <- list(
    lm(y ~ x1 + arm, complete),
    glm(y ~ x1 + arm, data = complete),
    geepack::geeglm(y ~ x1 + arm, data = complete, id = id),
    geepack::geese(y ~ x1 + arm, data = complete, id = id)
  )
  for (fit in fits) {
    read <- read_fit(fit, "fit")$description
    expect_identical(read$terms, c("x1", "arm"))
    expect_identical(read$rows, rownames(complete))
    expect_equal(unname(read$y), complete$y)
    expect_equal(drop(read$matrix$values %*% read$params), fitted(fits[[1L]]))
    expect_null(read[["weights"]])
    expect_true(read$converged)
    expect_true(any(c("fitted", "covariance") %in% names(read$evidence)))
  }
})

test_that("an lm predicts with its offset argument", {
  fit <- lm(y ~ x1, complete, offset = z / 2)
  selection <- quietly(elcic_compare(list(fit)))
  expect_equal(predict(selection, complete[1:3, ]), predict(fit, complete[1:3, ]))
})

Surv <- survival::Surv # nolint: object_name_linter.
strata <- survival::strata
coxph <- survival::coxph
rows <- local({
  set.seed(3)
  d <- data.frame(x = rnorm(240), h = rnorm(240), w = rnorm(240), g = gl(3, 1, 240, letters[1:3]))
  d$y <- d$x * d$h + d$x + (d$g == "b") + rnorm(240)
  d$grade <- cut(d$y, c(-Inf, -1, 1, Inf), ordered_result = TRUE)
  d$time <- rexp(240, exp(d$x / 2))
  d$set <- rep(1:60, each = 4)
  d$case <- as.integer(ave(d$y, d$set, FUN = rank) == 4)
  d
})

test_that("an average does not depend on the fits' codings", {
  average <- function(second) elcic_average(elcic_compare(list(lm(y ~ x * h + g, rows), second)))
  plain <- average(lm(y ~ x * h + g + w, rows))
  expect_gt(min(plain$weights), 0.02)
  for (second in list(
    lm(y ~ w + g + h * x, rows),
    lm(y ~ x * h + g + w, transform(rows, g = relevel(g, "b"))),
    lm(y ~ poly(x, 1) * h + g + w, rows, contrasts = list(g = "contr.helmert"))
  )) {
    recoded <- average(second)
    expect_equal(coef(recoded), coef(plain))
    expect_equal(vcov(recoded), vcov(plain))
    expect_equal(predict(recoded, rows), predict(plain, rows))
  }
  rescaled <- average(lm(y ~ x * h + g + w, transform(rows, x = 10 * x)))
  expect_equal(coef(rescaled), coef(plain))
  expect_refused(predict(rescaled, rows), "'x' in different units")
})

test_that("splines of one name and different knots stay apart", {
  fits <- lapply(2:3, function(k) lm(y ~ x:h + g + splines::ns(x, k), rows))
  selection <- elcic_compare(stats::setNames(fits, 1:2))
  average <- elcic_average(selection)
  expect_length(coef(average), 4L + 2L + 3L)
  expect_match(average$notes, "cannot be converted", all = FALSE)
  fitted <- sapply(fits[as.integer(selection$table$model)], fitted)
  expect_equal(predict(average, rows), drop(fitted %*% selection$table$weight))
})

test_that("an average keeps a fit without slopes, and its offset", {
  fits <- list(
    slope = MASS::polr(grade ~ w + offset(x), rows), none = MASS::polr(grade ~ offset(x), rows)
  )
  selection <- elcic_compare(fits)
  expected <- Map(`*`, selection$table$weight, lapply(fits[selection$table$model], fitted))
  expect_equal(predict(elcic_average(selection), rows, "response"), Reduce(`+`, expected))

  fits <- list(none = lm(w ~ 0, rows), slope = lm(w ~ 0 + x, rows))
  selection <- elcic_compare(fits)
  weight <- selection$table$weight[selection$table$model == "slope"]
  expect_equal(predict(elcic_average(selection), rows), weight * fitted(fits$slope))
})

test_that("options that leave a fit sound do not stop it being scored", {
  data <- transform(rows, a = gl(2, 120, labels = c("1", "1.1")), b = gl(2, 1, 240, c("1.1", "1")))
  data$start <- data$time * (rank(data$w) / 500)
  expect_scored <- function(fit, expected, tolerance = 1e-6) {
    actual <- elcic_compare(list(fit), full = ~ x + w, data = data)
    expect_equal(actual$best$elcic, expected$best$elcic, tolerance = tolerance)
    expect_equal(vcov(actual), vcov(expected), tolerance = tolerance)
  }
  quantile <- elcic_quantile(y ~ x + w, data, 0.33, candidates = list(y ~ x))
  expect_scored(quantreg::rq(y ~ x, 0.33, data, ci = TRUE), quantile)
  expect_scored(quantreg::rq(y ~ x, 0.33, data, model = FALSE), quantile)
  for (method in c("fn", "pfn", "sfn")) {
    expect_scored(suppressWarnings(quantreg::rq(y ~ x, 0.33, data, method = method)), quantile)
  }
  expect_scored(
    MASS::polr(grade ~ x, data, model = FALSE, method = "probit", control = list(reltol = 1e-14)),
    elcic_ordinal(grade ~ x + w, data, link = "probit", candidates = list(grade ~ x)), 1e-5
  )
  cox <- function(formula) elcic_cox(update(formula, ~ . + w), data, candidates = list(formula))
  for (formula in c(Surv(time) ~ x + strata(a) + strata(b), Surv(time) ~ x + strata(set))) {
    expect_scored(coxph(formula, data, robust = TRUE), cox(formula))
  }
  formula <- Surv(start, time, h < 1) ~ x
  expect_scored(coxph(formula, data, ties = "exact"), cox(formula))
})

test_that("clogit is Cox's model with the matched sets as units", {
  environment <- list2env(list(rows = rows), parent = asNamespace("survival"))
  fit <- evalq(clogit(case ~ x + strata(set), rows), environment)
  selection <- elcic_compare(list(fit), full = case ~ x + w + strata(set))
  by_set <- coxph(Surv(rep(1, 240), case) ~ x + strata(set), rows, cluster = set)
  expect_equal(vcov(selection), vcov(by_set), tolerance = 1e-6)
  expect_identical(names(selection$best$el_weights)[1:2], paste("stratum of row", c(1, 5)))
})

test_that("Cox, ordinal and quantile fits are refused for their own reason", {
  refused <- function(fit, reason, ...) expect_refused(elcic_compare(list(fit), ...), reason)
  refused(coxph(Surv(time) ~ survival::pspline(x), rows), "penalised term")
  refused(coxph(Surv(ceiling(time)) ~ x, rows, ties = "breslow"), "Efron's rule")
  refused(coxph(Surv(time, g) ~ x, rows, id = seq_len(240)), "several kinds of event")
  refused(quantreg::rq(y ~ x, c(0.33, 0.66), rows), "several quantiles")
  refused(quantreg::rq(y ~ x, 0.33, rows, method = "lasso"), "penalised")
  refused(suppressWarnings(MASS::polr(grade ~ g - 1, rows)), "removes the intercept")

  data <- rows
  fits <- list(
    MASS::polr(grade ~ x, data, model = FALSE), quantreg::rq(y ~ x, 0.33, data, model = FALSE)
  )
  data[c("grade", "y")] <- data[240:1, c("grade", "y")]
  for (fit in fits) {
    refused(fit, "have changed")
    expect_identical(elcic_compare(list(fit), rows)$table$status, "ok")
  }
  stopped <- suppressWarnings(coxph(Surv(time) ~ x + h, rows, iter.max = 2, init = c(3, 0)))
  selection <- quietly(elcic_compare(list(stopped, coxph(Surv(time) ~ x, rows))))
  expect_identical(selection$table$status, c("ok", "not_converged"))
})

test_that("summaries say which rows were dropped, once", {
  data <- transform(rows, x = replace(x, 1:30, NA))
  said <- function(x) paste(utils::capture.output(print(x)), collapse = " ")
  compared <- elcic_compare(list(coxph(Surv(time) ~ x, data)))
  expect_match(said(summary(compared)), "Dropped 30 of 240 rows before the comparison")
  selection <- elcic_glm(y ~ x + h, data)
  expect_match(said(elcic_average(selection)), "Dropped 30 of 240 rows \\(missing 'x': 30\\)")
  expect_length(gregexpr("Dropped", said(summary(selection)))[[1L]], 1L)

  dropped <- 0
  for (file in c("selections_format1.rds", "selections_format2.rds")) {
    for (old in lapply(readRDS(test_path(file)), `[[`, "selection")) {
      expect_identical(grepl("Dropped [0-9]", said(summary(old))), old$n_dropped > 0)
      dropped <- dropped + old$n_dropped
    }
  }
  expect_gt(dropped, 0)
})
