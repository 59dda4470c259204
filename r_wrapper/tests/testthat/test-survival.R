coxph <- survival::coxph
Surv <- survival::Surv # nolint: object_name_linter.
strata <- survival::strata
lung <- survival::lung[c("time", "status", "age", "sex")]

expect_fit <- function(selection, expected, errors = TRUE) {
  full <- elcic_fit(selection, "full")
  expect_equal(coef(full), stats::na.omit(coef(expected)), tolerance = 1e-6, ignore_attr = TRUE)
  if (errors) expect_equal(vcov(full), vcov(expected), tolerance = 1e-6, ignore_attr = TRUE)
}

test_that("events and times are read as in Python", {
  expected <- coxph(Surv(time, status) ~ age + sex, lung, robust = TRUE)
  data <- within(lung, {
    died <- c("No", "Yes")[status]
    fate <- factor(status, 2:1, c("dead", "alive"))
    start <- as.Date("2010-01-01") + 7 * age
    end <- start + time
    y <- Surv(time, status)
    zero <- as.difftime(0 * time, units = "hours")
  })
  for (outcome in expression(
    Surv(time, died), Surv(time, event = fate), Surv(end - start, status), y,
    Surv(time + 1.7e9, status == 2), Surv(time, status, type = "right"),
    Surv(zero + as.difftime(2, units = "hours"), end - start, status)
  )) {
    expect_fit(elcic_cox(eval(bquote(.(outcome) ~ age + sex)), data), expected)
  }
  expect_warned(elcic_cox(Surv(end, status) ~ sex, data), "is a date")
  expect_warned(elcic_cox(Surv(time - 20, status) ~ sex, data), "is negative in")
  expect_warned(elcic_cox(Surv(time, ifelse(status == 2, 1, NA)) ~ sex, data), "1 or missing")
  expect_refused(elcic_cox(Surv(time, status) ~ age, data, subset = status == 1), "No row ends")
  expect_refused(elcic_cox(Surv(time, 1) ~ age, data), "one value for each of the 228 rows")
})

test_that("a status of 0, 1 and 2 needs its cause", {
  expect_refused(
    elcic_cox(Surv(time, status) ~ age, survival::pbc), "'0', '1', '2'.*Surv\\(time, status == "
  )
  expect_refused(elcic_cox(Surv(time, status) ~ age, lung, cause = 2), "In R, write `Surv")
  formula <- Surv(time, status == 2) ~ age + bili
  expect_fit(elcic_cox(formula, survival::pbc), coxph(formula, survival::pbc, robust = TRUE))
})

test_that("a row of no length is dropped as coxph() drops it, and named", {
  data <- within(lung, start <- replace(0 * time, c(4, 9), time[c(4, 9)]))
  formula <- Surv(start, time, status) ~ age + sex
  expect_warned(elcic_cox(formula, data), "Row 4 ends no later than it starts \\(2 in all\\)")
  expect_fit(quietly(elcic_cox(formula, data)), suppressWarnings(coxph(formula, data)), FALSE)
})

test_that("`.` keeps a column that still varies within the strata made from it", {
  for (formula in list(
    Surv(time, status) ~ . + strata(age > 60), Surv(time, status) ~ . + strata(sex == 1)
  )) {
    expect_fit(elcic_cox(formula, lung), coxph(formula, lung), FALSE)
  }
})

test_that("the follow-up time in a term draws a warning, and the start does not", {
  expect_warned(elcic_cox(Surv(time, status) ~ sex + sex:time, lung), "'sex:time' is made from")
  expect_length(elcic_cox(Surv(age, age + time / 30, status) ~ sex + age, lung)$warnings, 0L)
})

test_that("matched sets are the units, and equal clogit()", {
  pairs <- elcic_cox(Surv(time, status) ~ trt + risk + strata(id), survival::diabetic)
  expect_fit(pairs, coxph(formula(elcic_fit(pairs, "full")), survival::diabetic, cluster = id))
  expect_identical(rownames(dfbeta(pairs)), as.character(unique(survival::diabetic$id)))

  data <- transform(infert, one = 1)
  matched <- elcic_cox(Surv(one, case) ~ spontaneous + induced + strata(stratum), data)
  expect_fit(matched, survival::clogit(case ~ spontaneous + induced + strata(stratum), data), FALSE)
  pooled <- function() {
    elcic_cox(Surv(one, case) ~ spontaneous + induced + strata(pooled.stratum), data)
  }
  expect_warned(pooled(), "sets have several cases.*towards zero")
  expect_fit(quietly(pooled()), survival::clogit(
    case ~ spontaneous + induced + strata(pooled.stratum), data,
    method = "efron", cluster = pooled.stratum
  ))
})

test_that("grades may be labelled numbers", {
  grade <- findInterval(complete$y, c(-0.5, 0.5))
  expected <- elcic_ordinal(grade ~ x1 + x2, complete)
  for (own in list(
    haven::labelled(grade, c(none = 0, mild = 1, severe = 2)),
    c("8 - none", "9 - mild", "10 - severe")[grade + 1]
  )) {
    expect_same_table(elcic_ordinal(own ~ x1 + x2, complete), expected, FALSE)
  }
})

test_that("a quantile model's residual trend is that quantile, also in an older result", {
  selection <- elcic_quantile(y ~ x1, complete, tau = 0.9)
  expect_identical(selection$gives$residual_quantile, 0.9)
  selection[c("format", "gives")] <- list(2L, NULL)
  grDevices::pdf(path <- tempfile(), compress = FALSE, useKerning = FALSE)
  plot(selection, "residuals")
  grDevices::dev.off()
  expect_true(any(grepl("0.9 quantile by tenth", readLines(path, warn = FALSE), useBytes = TRUE)))
})

test_that("declared missing values and blanks stay missing inside an expression", {
  gone <- seq_len(30)
  spss <- function(values, code) haven::labelled_spss(replace(values, gone, code), na_values = code)
  data <- within(lung, {
    t <- spss(time, 9999)
    e <- spss(status, 9)
    a <- spss(age, 999)
    fate <- replace(c("alive", "dead")[status], gone, "")
  })
  expected <- coxph(Surv(time, status) ~ sex, lung[-gone, ], robust = TRUE)
  for (formula in list(
    Surv(t / 7, status) ~ sex, Surv(time, e == 2) ~ sex, Surv(time, fate == "dead") ~ sex,
    Surv(time, status) ~ sex + strata(a > 0)
  )) {
    expect_fit(elcic_cox(formula, data), expected)
  }
  expect_fit(elcic_cox(Surv(time, status) ~ sex, data, subset = a > 0), expected)
})

test_that("value labels that contradict the reading draw a warning", {
  select <- function(labels) {
    elcic_cox(Surv(time, status) ~ sex, within(lung, status <- haven::labelled(status, labels)))
  }
  expect_warned(select(c(Yes = 1, No = 2)), "status = 2, but that value has the label 'No'")
  expect_match(select(c(No = 1, Yes = 2))$notes[1L], "The event is status = 2")
  grade <- haven::labelled(findInterval(complete$y, 0:1), c(low = 0, Unknown = 2, Refused = 3))
  data <- cbind(complete, grade)
  expect_warned(elcic_ordinal(grade ~ x1, data), "2 = 'Unknown', which counts as data")
})

test_that("survival's specials are refused elsewhere, and a candidate cannot remove them", {
  expect_refused(elcic_quantile(y ~ x1 + cluster(id), complete), "Give the clusters as `id`")
  expect_refused(elcic_glm(Surv(time, status) ~ age, lung), "Use `elcic_cox")
  expect_refused(elcic_cox(Surv(time, status) ~ age, lung, cluster = sex), "Did you mean `id`")
  formula <- Surv(time, status) ~ age + strata(sex) + cluster(time)
  expect_refused(elcic_cox(formula, lung, candidates = ~ . - strata(sex)), "Every candidate takes")
  expect_fit(elcic_cox(formula, lung, candidates = ~ age + strata(sex)), coxph(formula, lung))
})

test_that("wide survival data are screened, and the survivors' winner is coxph's", {
  set.seed(1)
  wide <- as.data.frame(matrix(rnorm(200 * 300), 200))
  wide$time <- rexp(200, exp(wide$V1 - wide$V7))
  wide$status <- rbinom(200, 1, 0.8)
  selection <- elcic_cox(survival::Surv(time, status) ~ ., wide)
  expect_identical(selection$criterion, "extended")
  expect_gt(length(selection$screened_out), 290)
  chosen <- names(coef(selection))
  expect_true(all(c("V1", "V7") %in% chosen))
  peer <- survival::coxph(reformulate(chosen, "survival::Surv(time, status)"), wide)
  expect_equal(coef(selection), coef(peer), tolerance = 1e-7)
  expect_equal(coef(elcic_refit(selection)), coef(peer), tolerance = 1e-7)
  expect_equal(predict(selection, wide[1:3, ]), predict(selection)[1:3])
  expect_match(elcic_bootstrap(selection, runs = 2, search = "window")$notes, "window search")
})

test_that("a formula may spell out a thousand terms", {
  set.seed(1)
  wide <- as.data.frame(matrix(rnorm(100 * 1000), 100))
  wide <- cbind(wide, time = rexp(100, exp(2 * wide$V1)), site = 1:2)
  formula <- reformulate(c("strata(site)", paste0("V", 1:1000)), "Surv(time)")
  selection <- elcic_cox(formula, wide)
  expect_true("V1" %in% selection$best$terms)
  expect_false("V1" %in% update(selection, . ~ . - V1)$best$terms)
})
