test_that("the summary leads with the effect, beside glm()'s crude and full ones", {
  selection <- elcic_glm(count ~ h + x + g, cohort, poisson, exposure = ~h)
  expected <- vapply(c(count ~ h, count ~ h + x + g), function(formula) {
    coef(glm(formula, poisson, cohort))[["hv"]]
  }, 0)
  expect_equal(selection$effect$estimate[2:3], expected, tolerance = 1e-7)
  expect_identical(capture.output(summary(selection))[4L], "Effect of h: rate ratio (95% interval)")
  expect_null(update(elcic_fit(selection), . ~ . + z)$effect)
})

test_that("contrasts that compare no two levels get a note", {
  has_note <- function(data) {
    any(grepl("contrasts", elcic_glm(y ~ g + x, data, exposure = "g")$notes))
  }
  expect_true(has_note(transform(cohort, g = ordered(g))))
  expect_false(has_note(cohort))
})

test_that("a bare name, a column's values and named knots are refused with the remedy", {
  expect_refused(elcic_glm(y ~ hours, cohort, exposure = hours), "labels in quotes")
  expect_refused(elcic_glm(y ~ h, cohort, exposure = cohort$h), "labels in quotes")
  expect_refused(elcic_glm(y ~ x + z, cohort, curves = "all", knots = c(x = 4)), "no names")
})

test_that("a redundant column has no shape", {
  selection <- quietly(elcic_glm(y ~ x + months, transform(cohort, months = 12 * x)))
  expect_identical(fit_shapes(selection)$numbers, "x")
})
