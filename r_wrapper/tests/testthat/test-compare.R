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
