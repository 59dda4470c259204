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
