expect_like_glm <- function(selection, fit, newdata) {
  expect_equal(coef(selection), coef(fit), tolerance = 1e-7)
  expect_equal(selection$table$aic[1L], AIC(fit), tolerance = 1e-9)
  expect_equal(predict(selection), predict(fit), tolerance = 1e-7)
  expect_equal(
    predict(selection, newdata, "response"), predict(fit, newdata, "response"), tolerance = 1e-7
  )
}
tight <- list(epsilon = 1e-13, maxit = 100)

test_that("R's formula features give glm's fit", {
  data <- transform(complete, count = floor(exp(y / 2)), exposure = 1 + x1, w = 1 + z^2)
  degree <- 2
  formula <- count ~ poly(x1, degree) + splines::ns(x3, 2) + factor(visit) + arm + offset(z / 9)
  contrasts <- list(arm = "contr.sum")
  expect_like_glm(
    elcic_glm(formula, data, poisson, list(formula),
      weights = w, offset = log(exposure), subset = id > 5, contrasts = contrasts
    ),
    glm(formula, poisson, data[data$id > 5, ],
      weights = w, offset = log(exposure), contrasts = contrasts, control = tight
    ),
    data[c(20, 90), ]
  )
})

test_that("two-column outcomes, other families and other links do too", {
  formula <- cbind(ncases, ncontrols) ~ agegp + alcgp
  family <- binomial("cloglog")
  expect_like_glm(
    elcic_glm(formula, esoph, family, list(formula)), glm(formula, family, esoph, control = tight),
    esoph[1:3, ]
  )
  families <- list(
    Gamma(), inverse.gaussian("log"), MASS::negative.binomial(3), quasi(power(1 / 3), "mu^2")
  )
  for (family in families) {
    fit <- glm(dist ~ speed, family, cars, control = tight)
    expect_like_glm(elcic_glm(dist ~ speed, cars, family, keep = "speed"), fit, cars[1:2, ])
  }
})

test_that("a row with no trials is dropped", {
  empty <- rbind(esoph, transform(esoph[1L, ], ncases = 0, ncontrols = 0))
  formula <- cbind(ncases, ncontrols) ~ alcgp + tobgp
  expect_same_table(elcic_glm(formula, empty, binomial), elcic_glm(formula, esoph, binomial))
})

test_that("a dot leaves out ids, and a subtracted column drops no rows", {
  data <- transform(complete[c("id", "visit", "y", "x1", "x3")], x3 = NA)
  selection <- elcic_gee(y ~ . - x3, data, id, visit)
  expect_setequal(names(selection$importance), c("visit", "x1"))
  expect_identical(selection$n_dropped, 0L)
})

test_that("candidates, keep and ids can be written in several ways", {
  expected <- elcic_gee(y ~ x1 + x2 + x3, complete, id, visit, keep = ~ x2 + x1)
  listed <- list(. ~ . - x3, "y ~ x1 + x2 + x3")
  expect_same_table(
    elcic_gee(y ~ x1 + x2 + x3, complete, "id", "visit", candidates = listed), expected
  )
  passing <- function(...) elcic_gee(y ~ x1 + x2 + x3, ..., keep = c("x1", "x2"))
  expect_same_table(passing(complete, id = complete$id, waves = visit), expected)
})

test_that("a smaller model is coded as its own formula would be", {
  selection <- quietly(
    elcic_glm(y ~ 0 + factor(visit) + arm, complete, candidates = list(y ~ 0 + arm))
  )
  expect_equal(predict(selection, complete), fitted(lm(y ~ arm, complete)))
  selection <- quietly(elcic_glm(y ~ x1 + x2, complete, candidates = y ~ I(x1 + x2)))
  expect_equal(predict(selection, complete), fitted(lm(y ~ I(x1 + x2), complete)))
})

test_that("elcic_gee has geeglm's estimates", {
  control <- geepack::geese.control(epsilon = 1e-11)
  fit <- geepack::geeglm(
    y ~ x1 + x2, data = complete, id = id, waves = visit, corstr = "ar1", control = control
  )
  selection <- quietly(elcic_gee(y ~ x1 + x2, complete, id, visit, corstr = "ar1"))
  expect_equal(coef(selection), coef(fit), tolerance = 1e-8)
  expect_equal(vcov(selection), vcov(fit), tolerance = 1e-8)
})

test_that("prediction keeps a factor's codes and order", {
  data <- transform(warpbreaks, stage = ordered(tension))
  formulas <- list(
    breaks ~ as.numeric(tension), breaks ~ I(stage >= "M"), breaks ~ relevel(tension, "H"),
    breaks ~ C(tension, contr.sum), breaks ~ C(tension, sum), breaks ~ stage
  )
  for (formula in formulas) {
    selection <- elcic_glm(formula, data, candidates = list(formula))
    new <- data.frame(tension = "H", stage = "H")
    expect_equal(unname(predict(selection, new)), fitted(lm(formula, data))[[19L]])
  }
})

test_that("a term that depends on the other rows is not rebuilt on new ones", {
  for (formula in c(mpg ~ I(wt > median(wt)), mpg ~ I(wt - mean(wt)), mpg ~ cut(wt, 2))) {
    selection <- quietly(elcic_glm(formula, mtcars, candidates = list(formula)))
    expect_equal(fitted(selection), fitted(lm(formula, mtcars)))
    expect_refused(predict(selection, mtcars[1:3, ]), "depends on the other rows")
  }
  selection <- elcic_glm(mpg ~ scale(wt), mtcars)
  expect_equal(predict(selection, mtcars[1:3, ]), predict(selection)[1:3])
})

test_that("ambiguous and misplaced arguments are refused", {
  wrapper <- function(data, id) elcic_gee(y ~ x1, data, id = id, waves = visit)
  expect_refused(wrapper(transform(trial, patient = id), "patient"), "could mean the column 'id'")
  expect_refused(elcic_glm(y ~ x1 + x2 - X2, trial), "no column 'X2'")
  expect_refused(elcic_glm(y ~ x1 + x2, trial, candidates = list(. ~ . - X2)), "no column 'X2'")
  dated <- elcic_glm(y ~ x2, transform(trial, x2 = as.Date("2020-01-01") + x2))
  expect_refused(predict(dated, trial), "must be a Date")
  expect_refused(elcic_gee(y ~ x1, trial, ~id), "not a formula")
  expect_refused(elcic_glm(y ~ x1 + (1 | id), trial), "random effect")
  expect_refused(elcic_wgee(y ~ x1, trial, id, visit, ~y), "`lags` adds the previous outcomes")
})

only <- function(formula, data, ...) quietly(elcic_glm(formula, data, ..., candidates = formula))

test_that("constants, functions and missing-value indicators are rebuilt on new rows", {
  data <- transform(complete, x3 = replace(x3, id %% 5 == 0, NA), v = NA, df = NA)
  settings <- list(df = 3)
  least <- 0.3
  formulas <- c(
    y ~ splines::ns(x1, df = settings$df), y ~ sapply(x1, function(v) max(v, least)),
    y ~ is.na(x3) + ifelse(is.na(x3), 0, x3), data$y ~ poly(x1, 2),
    y ~ x1 + offset(ifelse(arm == "top", 1, 0))
  )
  selections <- lapply(formulas, only, data)
  fits <- lapply(formulas, lm, data)
  settings$df <- least <- 5
  rows <- c(1L, match(NA, data$x3))
  for (case in seq_along(formulas)) {
    expect_equal(coef(selections[[case]]), coef(fits[[case]]))
    expect_equal(predict(selections[[case]], data[rows, ]), fitted(fits[[case]])[rows])
  }
})

test_that("a summary of the rows is taken on the sample, with a note", {
  selection <- only(y ~ I(x1 > median(x1)), complete, subset = x1 > 0.3)
  expect_equal(coef(selection), coef(lm(y ~ I(x1 > median(x1)), complete[complete$x1 > 0.3, ])))
  expect_match(selection$notes, "computed from the rows that are used")
  expect_length(only(y ~ log(x1), complete, subset = x1 > 0.3)$notes, 0L)
})

test_that("variables may live with the formula, but not in two places with two values", {
  formula <- local({
    w <- 1 + complete$x1
    y ~ x1
  })
  expected <- coef(lm(formula, complete, weights = w))
  expect_equal(coef(only(formula, complete, weights = w)), expected)
  w <- 2 - complete$x1
  expect_refused(only(formula, complete, weights = w), "another where the formula was")

  later <- function(...) function() only(y ~ x1, complete, ...)
  expect_equal(coef(later(weights = w)()), coef(lm(y ~ x1, complete, weights = w)))
  expect_equal(coef(later(weights = 1 + x1)()), expected)
  expect_refused(later(weights = w * x1)(), "a call that has returned")
  hidden <- list2env(list(w = 1 + complete$x1))
  call <- list("y ~ x1", complete, weights = quote(w), keep = "x1")
  expect_equal(coef(do.call(elcic_glm, call, envir = hidden)), expected)

  degrees <- lapply(1:3, function(k) eval(quote(y ~ poly(x1, k))))
  expect_refused(elcic_glm(degrees[[3L]], complete, candidates = degrees), "two formulas")
  expect_equal(with(cars, coef(elcic_glm(dist ~ speed))), coef(lm(dist ~ speed, cars)))
})

test_that("new rows never get an offset or a cut of their own making", {
  data <- transform(complete, e = 1 + x1)
  expect_refused(predict(only(y ~ x2, data, offset = e / mean(e)), data[1L, ]), "other rows")
  e <- 5
  expect_refused(predict(only(y ~ x2, data, offset = log(e)), complete[1L, ]), "no column 'e'")
  quartile <- only(y ~ as.numeric(cut(x1, quantile(x1), include.lowest = TRUE)), data)
  expect_refused(predict(quartile, data[1:9, ]), "other rows")
})

test_that("columns from table() and tapply() are ordinary columns", {
  data <- complete
  data$w <- 1 / table(data$id)[as.character(data$id)]
  data$m <- tapply(data$x3, data$id, mean)[as.character(data$id)]
  selection <- only(y ~ m + w, data, weights = w)
  expect_equal(predict(selection, data), c(fitted(lm(y ~ m + w, data, weights = c(w)))))
})

test_that("quasi and mgcv families have glm's estimates, or are refused by name", {
  skip_if_not(nzchar(system.file(package = "mgcv")))
  mgcv <- asNamespace("mgcv")
  data <- transform(complete, y = floor(exp(y / 2)))
  expect_true(any(data$y == 0))
  for (family in list(quasi("log", "mu^2"), mgcv$Tweedie(1.5, power(0)), mgcv$negbin(3))) {
    fit <- only(y ~ x1, data, family)
    score <- (data$y - fitted(fit)) * fitted(fit) / family$variance(fitted(fit))
    expect_equal(c(sum(score), sum(score * data$x1)), c(0, 0), tolerance = 1e-6)
  }
  expected <- glm(y ~ x1, MASS::negative.binomial(3), data, control = tight)
  expect_equal(coef(only(y ~ x1, data, mgcv$nb(3))), coef(expected), tolerance = 1e-7)
  expect_refused(only(y ~ x1, data, mgcv$nb()), "theta to be estimated")
  expect_refused(only(y ~ x1, data, mgcv$tw()), "parameters of its own")
  expect_refused(only(y ~ x1, data, mgcv$ocat(R = 3)), "elcic_ordinal")
  expect_refused(only(ordered(arm) ~ x1, data, binomial), "is ordinal.*`elcic_ordinal\\(\\)`")
})

test_that("a dot over very many columns gives the model of the columns written out", {
  set.seed(1)
  data <- as.data.frame(matrix(rnorm(150 * 1010), 150))
  names(data)[700L] <- "odd name"
  data$V500 <- sample(c("a", "b", "c"), 150, TRUE)
  data$V9[3L] <- NA
  data$y <- data$V2 - data$`odd name` + 2 * (data$V500 == "b") + data$V1010 + rnorm(150) / 2
  written <- reformulate(sprintf("`%s`", setdiff(names(data), c("y", "V4"))), "y")
  selections <- lapply(c(y ~ . - V4, written), function(formula) {
    quietly(elcic_penalized(formula, data, keep = "V7", screen = 10))
  })
  expect_same_table(selections[[1L]], selections[[2L]])
  expect_equal(coef(selections[[1L]]), coef(selections[[2L]]))
  expect_true(all(c("V2", "`odd name`", "V500b") %in% names(coef(selections[[1L]]))))
  expect_equal(predict(selections[[1L]], data[-3L, ]), fitted(selections[[2L]]))
})

test_that("an oversized formula is refused before its terms are made", {
  data <- as.data.frame(matrix(1, 5L, 201L))
  expect_refused(elcic_glm(V1 ~ .^2, data), "20,100 terms.*at most 1,000")
  expect_refused(elcic_penalized(V1 ~ .^6, data[1:41]), "4,598,478 terms")
  crossed <- reformulate(paste(names(data)[2:31], collapse = "*"), "V1")
  expect_refused(elcic_glm(crossed, data), "1,073,741,823 terms")
  expect_refused(elcic_glm(V1 ~ V2, data, candidates = list(V1 ~ ., crossed)), "terms")
  expect_same_table(
    elcic_glm(y ~ (x1 + x2)^40 * (x1 + x2), complete), elcic_glm(y ~ x1 * x2, complete)
  )
})
