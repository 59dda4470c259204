# Data as SPSS, Stata, fread() and read.csv() deliver them, against R's own fits.

plain <- with(complete, data.frame(
  id, visit, x1, y, arm,
  school = id %% 3 + 1, w = id %% 4 + 1, time = exp(-x1 + sin(seq_along(y))),
  died = as.numeric(cos(seq_along(y)) > -0.5), day = as.Date("2025-01-01") + 5 * id
))
full <- function(...) elcic_fit(quietly(elcic_glm(...)), "full")
labelled <- plain
labelled$school <- haven::labelled(plain$school, c(low = 1, mid = 2, high = 3), "Schooling")
as_factor <- haven::as_factor

test_that("a formula reads value labels as lm() does, also in new data and in a refit", {
  incomplete <- with_value(labelled, "x1", NA)
  for (formula in c(
    y ~ as_factor(school) * x1, y ~ I(as_factor(school) == "high") + x1,
    y ~ school + I(haven::as_factor(school) == "mid") + x1
  )) {
    native <- lm(formula, incomplete)
    fit <- full(formula, incomplete)
    expect_equal(coef(fit), coef(native))
    expect_equal(coef(suppressMessages(elcic_refit(fit))), coef(native))
    expect_equal(coef(quietly(update(fit))), coef(native))
    for (rows in list(labelled[2:20, ], plain[2:20, ])) {
      expect_equal(predict(fit, rows), predict(native, labelled[2:20, ]))
    }
  }
  means <- function(fit) summary(emmeans::emmeans(fit, ~school))$emmean
  expect_equal(
    means(full(y ~ as_factor(school) + x1, labelled)), means(lm(y ~ factor(school) + x1, plain))
  )
  formula <- as_factor(school) == "high" ~ x1
  expect_equal(
    coef(full(formula, labelled, binomial)), coef(glm(formula, binomial, labelled)),
    tolerance = 1e-6
  )
})

test_that("labels do not get in the way of a function that cannot take them", {
  formula <- y ~ splines::ns(school, 2) + pmin(school, 1.5):x1
  expect_equal(coef(full(formula, labelled)), coef(lm(formula, plain)))
})

test_that("a column with a label of Hmisc's keeps its own class", {
  plain$wait <- as.difftime(plain$id, units = "weeks")
  marked <- plain
  marked[] <- Map(function(column, name) {
    structure(column, label = toupper(name), class = c("labelled", class(column)))
  }, plain, names(plain))
  formula <- y ~ I(day >= "2026-01-01") + format(day, "%Y"):x1 + as.numeric(wait, units = "days")
  expect_equal(predict(full(formula, marked), marked), fitted(lm(formula, plain)))
  expect_same_table(
    elcic_gee(y ~ x1 + arm, marked, id, day + visit, weights = w),
    elcic_gee(y ~ x1 + arm, plain, id, day + visit, weights = w)
  )
})

test_that("integer64 is its numbers in every role, and long ids and codes stay apart", {
  big <- plain
  plain$sales <- round(1e17 + 1e16 * plain$x1, -4)
  for (name in c("id", "visit", "w", "died", "school", "sales")) {
    big[[name]] <- bit64::as.integer64(plain[[name]])
  }
  long <- bit64::as.integer64("900000000000000000")
  big[c("id", "code")] <- list(big$id + long, big$school + long)
  plain$code <- plain$school
  formula <- y ~ poly(sales, 2) + I(w / 2) + factor(code)
  expect_equal(predict(full(formula, big), big), fitted(lm(formula, plain)))
  expect_equal(coef(full(w ~ sales, big)), coef(lm(w ~ sales, plain)))
  expect_same_table(
    elcic_gee(y ~ x1 + w, big, id, visit, weights = w * 0.3, subset = school > 1.5),
    elcic_gee(y ~ x1 + w, plain, id, visit, weights = w * 0.3, subset = school > 1.5)
  )
  cox <- function(data) elcic_cox(Surv(time, died) ~ x1 + w + strata(code) + cluster(id), data)
  expect_same_table(cox(big), cox(plain))
})

test_that("Stata's tagged missing values are missing", {
  labelled$x1 <- haven::labelled(
    replace(plain$x1, 1:9, haven::tagged_na("a")), c(Refused = haven::tagged_na("a"))
  )
  selection <- expect_silent(elcic_glm(y ~ x1, labelled, keep = "x1"))
  expect_equal(coef(selection), coef(lm(y ~ x1, plain[-(1:9), ])))
  labels <- c(low = 1, mid = 2, high = 3, Refused = haven::tagged_na("a"))
  labelled$school <- haven::labelled(replace(plain$school, 1:9, haven::tagged_na("a")), labels)
  expect_equal(
    fitted(full(y ~ as_factor(school), labelled)), fitted(lm(y ~ factor(school), plain[-(1:9), ]))
  )
})

test_that("SPSS's missing range holds in a subset and in weights", {
  labelled$w <- haven::labelled_spss(replace(plain$w, 1:9, -95), na_range = c(-99, -90))
  expect_equal(
    coef(full(y ~ x1, labelled, subset = w < 4, weights = ifelse(w < 2, 1, 2))),
    coef(lm(y ~ x1, plain[-(1:9), ], subset = w < 4, weights = ifelse(w < 2, 1, 2)))
  )
})

test_that("new data are read by their own labels", {
  other <- data.frame(school = haven::labelled(1:3, c(high = 1, low = 2, mid = 3)))
  formula <- y ~ as_factor(school)
  expect_equal(predict(full(formula, labelled), other), predict(lm(formula, labelled), other))
})

test_that("fits to labelled columns are compared as those to plain ones are", {
  labelled[c("y", "time", "died")] <- lapply(plain[c("y", "time", "died")], haven::labelled)
  fitters <- list(
    function(data) lm(y ~ x1 + school, data),
    function(data) geepack::geeglm(y ~ x1 + school, data = data, id = id),
    function(data) survival::coxph(survival::Surv(time, died) ~ x1 + school, data)
  )
  for (fitter in fitters) {
    compared <- function(data) quietly(elcic_compare(list(fitter(data)), data, ~ x1 + school + w))
    expect_same_table(compared(labelled), compared(plain))
  }
})

test_that("labelled values that are read as numbers get a note", {
  noted <- function(formula, data = labelled) {
    any(grepl("'school' (1 = 'low', 2 = 'mid' and", elcic_glm(formula, data)$notes, fixed = TRUE))
  }
  formulas <- c(
    y ~ school, y ~ log(school), school ~ x1, y ~ factor(school), y ~ I(as_factor(school) == "low")
  )
  expect_equal(vapply(formulas, noted, NA), c(TRUE, TRUE, TRUE, FALSE, FALSE))
  expect_match(toString(elcic_report(elcic_glm(y ~ school, labelled))$notes), "read as numbers")
  plain$school <- structure(plain$school, value.labels = c(low = 1, mid = 2, high = 3)) # foreign's
  expect_true(noted(y ~ school, plain))
})

test_that("a code for a missing answer draws a warning in every role, until it is dropped", {
  plain$code <- haven::labelled(plain$school, c(`Don't know / No answer` = 3))
  plain$status <- haven::labelled(plain$died + 8 * (plain$id == 1), c(Refused = 9, Unknown = 8))
  plain$step <- haven::labelled(plain$visit, c(`Not recorded` = 3))
  calls <- alist(
    elcic_glm(y ~ code, plain), elcic_glm(code ~ x1, plain), elcic_ordinal(code ~ x1, plain),
    elcic_glm(y ~ x1, plain, weights = code), elcic_glm(y ~ x1, plain, offset = code),
    elcic_gee(y ~ x1, plain, list(code, id)), elcic_gee(y ~ x1, plain, id, step),
    elcic_cox(Surv(time, died) ~ x1 + strata(code), plain),
    elcic_cox(Surv(code, died) ~ x1, plain), elcic_cox(Surv(time, status == 1) ~ x1, plain)
  )
  for (call in calls) {
    expect_warned(eval(call), "= '.*', which counts as data")
  }
  expect_silent(elcic_glm(y ~ code, plain, subset = code < 3))
  plain$status <- haven::labelled(2 - plain$died, c(Ja = 1, Nein = 2))
  expect_match(elcic_cox(Surv(time, status) ~ x1, plain)$notes[1L], "2 \\('Nein'\\), and 1 \\('Ja")
  plain$code <- haven::labelled(plain$school, c(`Refused treatment` = 3))
  expect_silent(elcic_glm(y ~ code, plain))
})

test_that("a report prints the columns' labels, and its table keeps their names", {
  attr(labelled$x1, "label") <- "Age at entry"
  report <- elcic_report(elcic_glm(y ~ as_factor(school) * x1 + w, labelled))
  expect_equal(
    setdiff(report$display$cells[-1L, 1L], ""),
    c("Schooling", "Age at entry", "w", "Schooling \u00d7 Age at entry")
  )
  expect_true("x1" %in% report$table$term)
})

test_that("an imputationList is its imputations, and other programs' stacks are recognised", {
  frames <- lapply(1:3, function(m) transform(plain, x1 = x1 + (id < 20) * sin(m * y)))
  expected <- elcic_glm(y ~ x1 + w, frames)
  expect_equal(vcov(elcic_glm(y ~ x1 + w, mitools::imputationList(frames))), vcov(expected))
  for (name in c("Imputation_", "_Imputation_", "X_Imputation_", "_mi_m", "X_mj")) {
    stacked <- do.call(rbind, frames)[c("y", "x1", "w")]
    stacked[[name]] <- rep(1:3, each = nrow(plain))
    expect_warned(elcic_glm(y ~ x1, stacked), paste0(name, "' says that these are 3 imputations"))
    expect_same_table(elcic_glm(y ~ ., split(stacked, stacked[[name]])), expected)
  }
})

test_that("a column that is not found gets its cause, wherever it is named", {
  lines <- utils::capture.output(utils::write.csv(plain, row.names = FALSE, quote = FALSE))
  misread <- list(
    "in another letter case" = stats::setNames(plain, toupper(names(plain))),
    "wrong separator" = utils::read.csv(text = chartr(",", ";", lines)),
    "wrong separator" = utils::read.csv2(text = lines, check.names = FALSE),
    "title above" = utils::read.csv(text = c("Trial 7,,,,,,,,,", lines)),
    "title above" = utils::read.csv(text = lines, header = FALSE)
  )
  calls <- alist(
    elcic_glm(y ~ x1, data), elcic_glm(log(time) ~ x1, data), elcic_glm(y ~ . - x1, data),
    elcic_gee(y ~ x1, data, id), elcic_gee(y ~ x1, data, "id"),
    elcic_glm(y ~ x1, data, weights = time), elcic_glm(y ~ x1, data, subset = w > 1),
    elcic_cox(Surv(time, died) ~ x1, data), predict(full(y ~ x1, plain), data)
  )
  for (position in seq_along(misread)) {
    data <- misread[[position]]
    for (call in calls) expect_refused(eval(call), names(misread)[position])
  }
  names(plain)[1L] <- "X.U.FEFF.id"
  expect_refused(elcic_gee(y ~ x1, plain, id), "in another spelling")
  expect_refused(elcic_glm(y ~ age, plain), "uses.$")
})

test_that("absurd sizes are refused at once", {
  for (formula in c(y ~ splines::ns(x1, 1e9), y ~ w:poly(x1, degree = 1e9, raw = TRUE))) {
    expect_refused(elcic_glm(formula, plain), "the limit is 1,000")
  }
  expect_refused(elcic_glm(y ~ x1, rep(list(plain), 1e5)), "limit is 1,000 imputations")
})
