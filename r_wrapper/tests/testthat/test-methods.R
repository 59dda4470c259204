selection <- elcic_gee(
  outcome ~ center + treat + sex + age + baseline + visit, geepack::respiratory,
  id = list(center, id), waves = visit, family = binomial
)

test_that("respiratory selects treat and baseline", {
  expect_equal(formula(selection), outcome ~ treat + baseline)
  expect_equal(
    glance(selection)[c("corstr", "elcic", "nobs", "n_units", "n_candidates")],
    data.frame(
      corstr = "exchangeable", elcic = 26.573212, nobs = 444L, n_units = 111L, n_candidates = 192L
    ),
    tolerance = 1e-7
  )
})

test_that("printed output is stable", {
  expect_snapshot(print(selection, n = 3), cran = TRUE)
  expect_snapshot(summary(selection), cran = TRUE)
})

test_that("tidy and confint are Wald's, and misspelt arguments are errors", {
  table <- tidy(selection, conf.int = TRUE, conf.level = 0.9, exponentiate = TRUE)
  expect_equal(table$conf.high, unname(exp(coef(selection) + qnorm(0.95) * table$std.error)))
  expect_equal(confint(selection, "treatP", 0.9)[[1L]], log(table$conf.low[2L]))
  expect_refused(predict(selection, new_data = trial), "Unused argument `new_data`")
  expect_error(elcic_glm(y ~ x1, trial, famly = binomial), "not take 'famly'")
})

test_that("prediction needs only the chosen columns, and known levels", {
  new <- data.frame(treat = c("P", NA), baseline = 1)
  expect_equal(unname(predict(selection, new, "response")), c(plogis(sum(coef(selection))), NA))
  expect_refused(predict(selection, new["treat"]), "no column 'baseline'")
  expect_refused(predict(selection, transform(new, treat = "Z")), "new level")
  expect_refused(predict(selection, transform(new, baseline = "1")), "holds labels")
})

test_that("each plot draws its labels and restores the device's settings", {
  penalized <- elcic_penalized(y ~ x1 + x2 + x3, complete, id, visit)
  labels <- c(
    ranking = "x1 + x2", grid = "exchangeable", importance = "x3", path = "Lambda",
    weights = "relative"
  )
  for (kind in names(labels)) {
    file <- tempfile()
    grDevices::pdf(file, compress = FALSE, useKerning = FALSE)
    before <- par("mai", "las")
    plot(penalized, kind)
    expect_equal(par("mai", "las"), before)
    grDevices::dev.off()
    expect_true(
      any(grepl(labels[[kind]], readLines(file, warn = FALSE), fixed = TRUE, useBytes = TRUE))
    )
  }
  expect_refused(plot(selection, "path"), "Only elcic_penalized")
})

test_that("a selection is plain data", {
  is_plain <- function(x) {
    home <- attr(x, ".Environment")
    !is.function(x) && !is.environment(x) && typeof(x) != "externalptr" &&
      (is.null(home) || identical(home, globalenv())) &&
      (!is.list(x) || all(vapply(x, is_plain, NA)))
  }
  expect_true(is_plain(selection))
  expect_identical(selection$format, 4L)
  selection$format <- 99L
  expect_error(print(selection), "format 99", class = "pyelcic_error")
})

# Never regenerate these files: they stand for what users have stored.
fixtures <- lapply(sprintf("selections_format%d.rds", 1:4), function(name) readRDS(test_path(name)))

test_that("formats from 2 on still give other fits, averages, a bootstrap and a report", {
  for (stored in do.call(c, fixtures[-1L])) {
    selection <- stored$selection
    expect_equal(residuals(selection), stored$residuals)
    expect_equal(tidy(elcic_fit(selection, "full")), stored$full, tolerance = 1e-6)
    for (result in list(stored$average, elcic_average(selection))) {
      expect_equal(predict(result, stored$newdata), stored$averaged, tolerance = 1e-6)
    }
    if (length(stored$bootstrap)) {
      expect_equal(tidy(elcic_bootstrap(selection, 5)), tidy(stored$bootstrap), tolerance = 1e-6)
    }
    report <- elcic_report(selection, bootstrap = stored[["bootstrap"]])
    expect_true(all(selection$best$terms %in% report$table$term))
    if (length(stored[["report"]])) {
      # Format 3 had the test of a whole curve in the row after the line's.
      old <- stored$report$table
      bends <- which(report$table$level == "non-linear part" & selection$format == 3L)
      moved <- c("level", "p.value", "full.p.value")
      old[bends - 1L, moved] <- old[bends, moved]
      old[bends, moved] <- report$table[bends, moved]
      expect_equal(report$table, old, tolerance = 1e-6)
      expect_equal(report$effect, stored$report$effect, tolerance = 1e-6)
      expect_output(print(stored$report), sprintf("pyelcic\\s0.%d.0", selection$format))
    }
  }
})

test_that("every format still opens", {
  for (stored in do.call(c, fixtures)) {
    expect_equal(predict(stored$selection, stored$newdata, "response"), stored$predicted)
    expect_equal(tidy(stored$selection), stored$tidied)
    expect_output(print(stored$selection), "ELCIC selection")
    expect_output(print(summary(stored$selection)), "Std. Error")
    grDevices::pdf(NULL)
    expect_identical(plot(stored$selection), stored$selection)
    grDevices::dev.off()
  }
})
