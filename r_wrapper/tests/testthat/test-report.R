test_that("each level is compared with its reference, whatever the contrasts call it", {
  d <- warpbreaks
  levels(d$tension) <- 0:2
  means <- as.vector(tapply(d$breaks, d$tension, mean))
  for (base in 1:3) {
    contrasts(d$tension) <- contr.treatment(3, base)
    table <- elcic_report(elcic_glm(breaks ~ tension, d, poisson))$table
    expect_equal(table$full.rate.ratio, means / means[base])
    expect_identical(grep("(reference)", table$level, fixed = TRUE), base)
  }
  contrasts(d$tension) <- "contr.sum"
  table <- elcic_report(elcic_glm(breaks ~ tension, d))$table
  expect_identical(table$level, c("tension1", "tension2"))
})

test_that("the table is tidy()'s, and a plain data frame", {
  selection <- elcic_glm(breaks ~ wool + tension, warpbreaks, poisson, keep = ~ wool + tension)
  table <- elcic_report(selection, type = "bias_reduced")$table
  expect_identical(class(table), "data.frame")
  tidied <- tidy(elcic_fit(selection, 1, "bias_reduced"), conf.int = TRUE, exponentiate = TRUE)
  expect_equal(
    table[c(2, 4, 5), c("rate.ratio", "conf.low", "p.value")],
    tidied[-1, c("estimate", "conf.low", "p.value")],
    ignore_attr = TRUE
  )
})

test_that("labels stay text in Markdown", {
  d <- warpbreaks
  levels(d$tension) <- c("<b>*a*</b>", "a | b", "$x_1$ [l](u)\n# h")
  markdown <- as.character(knitr::knit_print(elcic_report(elcic_glm(breaks ~ tension, d))))
  rows <- grep("^[|]", strsplit(markdown, "\n")[[1L]], value = TRUE)
  expect_identical(lengths(strsplit(rows, "|", fixed = TRUE)), rep(8L, 5L))
  expect_false(any(grepl("[][<>*$_]", rows)))
  expect_match(rows[4L], "a &#124; b", fixed = TRUE)
})

test_that("what a report refuses", {
  selection <- elcic_glm(breaks ~ wool + tension, warpbreaks, poisson)
  other <- elcic_bootstrap(update(selection, criterion = "elcicc"), runs = 2)
  expect_error(elcic_report(selection, bootstrap = other), "another selection")
  expect_error(elcic_report(selection, bootstrap = TRUE), "result of elcic_bootstrap")
  expect_error(elcic_report(elcic_fit(selection, "full")), "whole selection")
  expect_error(elcic_report(update(selection, model = FALSE)), "model = FALSE")
  expect_error(elcic_report(selection, exponentiate = "yes"), "exponentiate")
})

test_that("a subset and the trials of grouped data are told", {
  formula <- cbind(ncases, ncontrols) ~ tobgp
  selection <- elcic_glm(formula, esoph, binomial, subset = agegp > "25-34")
  used <- esoph[esoph$agegp > "25-34", ]
  methods <- elcic_report(selection)$methods
  expect_match(methods, 'Of the 88 rows given, we took a subset (agegp > "25-34")', fixed = TRUE)
  expect_match(methods, sprintf("%d events in %d trials", sum(used[4L]), sum(used[4:5])))
})

test_that("an exposure's effect has the bootstrap's own interval", {
  selection <- elcic_glm(breaks ~ wool * tension, warpbreaks, poisson, exposure = "tension")
  bootstrap <- elcic_bootstrap(selection, runs = 5)
  effect <- elcic_report(selection, bootstrap = bootstrap)$effect
  expect_equal(effect$conf.high, exp(c(selection$effect$conf.high, bootstrap$effect$conf.high)))
})

test_that("columns that share a name each keep their row", {
  both <- function(x, z) cbind(a = x, a = z)
  formula <- mpg ~ both(wt, hp) + qsec
  selection <- elcic_glm(formula, mtcars)
  table <- elcic_report(selection, bootstrap = elcic_bootstrap(selection, runs = 3))$table
  expect_equal(table$full.estimate, unname(coef(lm(formula, mtcars))[-1L]))
})

test_that("a line beside its spline has the test of the whole curve", {
  ns <- splines::ns
  both <- elcic_report(quietly(elcic_glm(y ~ x + ns(x, 3) + z, cohort)))$table
  alone <- elcic_report(elcic_glm(y ~ ns(x, 3) + z, cohort))$table
  expect_identical(both$level[1:2], c("whole curve", "non-linear part"))
  expect_equal(log(both$full.p.value[1L]), log(alone$full.p.value[1L]))
})

test_that("a mids object gives the exact number of imputed values", {
  imputed <- mice::mice(mice::nhanes, m = 2, maxit = 1, seed = 1, printFlag = FALSE)
  methods <- elcic_report(quietly(elcic_glm(chl ~ age + hyp, imputed)))$methods
  expect_match(methods, "which filled in 10 values of chl and 8 values of hyp", fixed = TRUE)
  expect_identical(elcic_report(quietly(elcic_glm(chl ~ . - bmi, imputed)))$methods, methods)
})
