test_that("bad values are refused by every function", {
  for (select in selectors) {
    for (text in c("12,5", ".", "n/a", " 7 ")) {
      expect_refused(
        select(with_value(trial, "x1", text)), "'x1' looks like numbers.*`factor\\(\\)`"
      )
    }
    expect_refused(select(with_value(trial, "x2", Inf)), "'x2' has the infinite value inf in row 1")
    expect_refused(select(trial, family = poisson), "'y' has the value -")
    expect_refused(select(transform(trial, y = round(abs(y))), family = binomial), "outside 0 to 1")
    expect_refused(select(trial, weights = x3), "weight 'x3' has the negative value")
    expect_refused(select(trial, family = "weibull"), "Choose from 'gaussian'")
    expect_refused(select(trial, y ~ x9), "no column 'x9'")
    expect_refused(select(trial, y ~ log(x2)), "'log\\(x2\\)' evaluates to -inf")
    expect_refused(select(trial, keep = "x3"), "`keep` names 'x3'")
  }
})

test_that("a declared factor is respected", {
  coded <- transform(trial, arm = c("1", "2", "10")[factor(arm)])
  expect_same_table(
    selectors$gee(coded, y ~ x1 * factor(arm) + x2), selectors$gee(trial), labels = FALSE
  )
})

test_that("bad panels are refused, in R's terms", {
  for (select in clustered) {
    expect_refused(select(with_value(trial, "id", NA)), "id 'id' is missing in row 1")
    expect_refused(
      select(transform(trial, id = id %% 75)), "more than one row.*list\\(site, subject\\)"
    )
    expect_refused(
      select(transform(trial, visit = factor(c("pre", "mid", "post", "end")[visit]))),
      "no natural order"
    )
    expect_refused(select(trial, corstr = "banded"), "Choose from 'independence'")
    expect_refused(select(trial, joint = NA), "`joint` must be `TRUE` or `FALSE`")
  }
  expect_refused(elcic_gee(y ~ x1, trial), "`id` must give")
  expect_refused(elcic_gee(y ~ x1, trial, c(id, visit)), "list\\(site, subject\\)")
  expect_refused(
    elcic_gee(outcome ~ treat, geepack::respiratory, id, visit, binomial), "more than one row"
  )
})

test_that("dropout must be monotone, present and restorable", {
  expect_refused(selectors$wgee(complete, y ~ x3), "'x3' is unknown at")
  stays <- trial$id[trial$visit == 4 & !is.na(trial$y)]
  returning <- trial[!(trial$id %in% stays[1:2] & trial$visit == 2), ]
  expect_refused(
    selectors$wgee(returning), "2 subjects came after missing a visit.*`elcic_gee\\(\\)`"
  )
  expect_refused(selectors$wgee(trial[trial$id %in% stays, ]), "Use `elcic_gee\\(\\)`")
  expect_refused(selectors$aipw(complete), "Use `elcic_glm\\(\\)`")
})

test_that("doubtful columns draw a warning from every function", {
  for (select in selectors) {
    expect_warned(
      select(transform(trial, arm = ifelse(arm == "low" & id > 75, "Low ", arm))),
      "differ only in case"
    )
    expect_warned(
      select(transform(trial, v = x1 - x2), y ~ x1 + x2 + v), "'v' is constant or collinear"
    )
    expect_warned(select(transform(trial, v = "same"), y ~ x1 + x2 + v), "'v' is constant")
    expect_warned(
      select(transform(trial, v = ifelse(id < 4 & visit == 1, "a", "b")), y ~ x1 + x2 + v),
      "Level 'a' of 'v'"
    )
  }
  expect_warning(selection <- elcic_glm(y ~ x1 + I(2 * x1), trial), class = "pyelcic_warning")
  expect_identical(max(selection$table$n_params), 2L)
})

test_that("candidates must belong to the full model", {
  expect_refused(selectors$glm(trial, candidates = list(z ~ x1)), "has the outcome 'z'")
  expect_refused(
    selectors$gee(trial, candidates = list(y ~ x1 + x3)), "term 'x3' .* outside the span"
  )
})

test_that("irregular times take car1, except under dropout", {
  irregular <- transform(trial, visit = visit * 91 + id * 3)
  expect_true("car1" %in% quietly(selectors$gee(irregular))$correlations$corstr)
  expect_refused(selectors$wgee(irregular), "visit number as `waves`")
})

test_that("failed candidates get a status, and hopeless searches an error", {
  line <- data.frame(x = 1:60, y = 1:60 + cos(1:60) / 100)
  selection <- expect_silent(elcic_glm(y ~ x, line))
  expect_match(selection$notes, "rule out 1 of 2 candidates")
  expect_identical(selection$table$status, c("ok", "outside_hull"))
  expect_refused(elcic_glm(y > 30 ~ x, line, binomial, criterion = "elcic"), "1 separated")

  spruce <- function(corstr) {
    elcic_gee(logsize ~ wave + ozone, geepack::spruce, id, wave, corstr = corstr)
  }
  expect_error(spruce("exchangeable"), "`joint = FALSE`", class = "pyelcic_no_candidate_error")
  expect_warned(spruce("ar1"), "statistic of 523 on 10 equations")
})

test_that("sizes are checked", {
  expect_warned(elcic_glm(y ~ x1 + x2 + x3, complete[1:15, ]), "fewer than 5 units per equation")
  expect_refused(elcic_glm(y ~ poly(x3, 7), complete[1:8, ]), "more units than equations")
  expect_refused(
    elcic_glm(y ~ ., elcic_simulate("wide", 200, p = 30, seed = 1), candidates = "all"),
    'candidates = "guided"'
  )
})

test_that("one huge cluster is fine without joint selection", {
  set.seed(1)
  sizes <- c(1e5, rep(5, 500))
  data <- data.frame(
    id = rep(seq_along(sizes), sizes), visit = sequence(sizes), x = rnorm(sum(sizes))
  )
  data$y <- data$x + rnorm(nrow(data)) + rep(rnorm(501), sizes)
  for (corstr in c("independence", "exchangeable", "ar1")) {
    selection <- quietly(elcic_gee(y ~ x, data, id, visit, corstr = corstr, joint = FALSE))
    expect_equal(coef(selection)[["x"]], 1, tolerance = 0.02)
  }
})

test_that("errors carry no Python traceback, and a bare package name is not installed", {
  error <- expect_refused(elcic(cbind(c(1, NA, -1)), 1), "`NA` in row 2")
  expect_false(grepl("Traceback|File \"|\n", conditionMessage(error)))
  expect_refused(install_pyelcic("pyelcic"), "a wheel, or a git URL")
  expect_refused(elcic_simulate("glm", 10, sise = 2), "Unknown parameter 'sise'")
})
