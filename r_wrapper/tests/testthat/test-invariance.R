clean <- lapply(selectors, function(select) select(trial))

expect_unchanged <- function(data, which = selectors, ..., labels = TRUE) {
  for (name in names(which)) {
    expect_same_table(which[[name]](data, ...), clean[[name]], labels)
  }
}

test_that("the order of rows and columns does not matter", {
  set.seed(1)
  expect_unchanged(trial[sample(nrow(trial)), rev(names(trial))])
  expect_unchanged(trial[order(trial$visit), ])
  expect_unchanged(
    rbind(
      trial, NA,
      transform(
        trial[1L, ], id = NA, visit = NA, y = NA, x1 = NA, x2 = NA, x3 = NA, z = NA, arm = ""
      )
    )
  )
})

test_that("ids may be text, fractions, factors or two columns", {
  for (ids in list(paste0("s", trial$id), -trial$id / 7, factor(trial$id, 200:1))) {
    expect_unchanged(transform(trial, id = ids), clustered)
  }
  split <- transform(trial, site = id %% 4, id = id %/% 4)
  expect_same_table(elcic_gee(y ~ x1 * arm + x2, split, list(site, id), visit), clean$gee)
  expect_same_table(elcic_gee(y ~ x1 * arm + x2, split, c("site", "id"), visit), clean$gee)
})

test_that("units, origins, reference levels and contrasts do not matter", {
  expect_unchanged(transform(trial, x1 = x1 * 365.25 + 1e5, x2 = x2 + 2020, y = y * 1e6))
  expect_unchanged(transform(trial, x2 = as.Date("2020-01-01") + x2))
  expect_unchanged(transform(trial, arm = factor(arm, c("top", "unused", "low", "mid"))))
  expect_unchanged(transform(trial, arm = ordered(arm)))
  expect_unchanged(trial, contrasts = list(arm = "contr.helmert"))
})

test_that("tibbles, labelled, integer and logical columns are ordinary data", {
  data <- tibble::as_tibble(trial)
  data$x2 <- haven::labelled(as.integer(data$x2), c(baseline = 0L))
  data$y <- haven::labelled_spss(
    replace(data$y, is.na(data$y), 99), c(refused = 99), na_values = 99
  )
  expect_unchanged(data)
  flagged <- transform(trial, x1 = ifelse(id == 1, NA, x1 > 0.5))
  expect_same_table(selectors$gee(flagged), selectors$gee(transform(flagged, x1 = x1 * 1L)))
})

test_that("names and values are never run as code", {
  for (name in c("body mass", "\u00e2ge", "it's \"x\"", "if", "stop('ran')")) {
    data <- transform(trial, arm = replace(arm, arm == "low", "'); stop('ran"))
    names(data)[names(data) == "x1"] <- name
    formula <- eval(bquote(y ~ .(as.name(name)) * arm + x2))
    expect_unchanged(data, selectors["gee"], formula, labels = FALSE)
    selection <- elcic_glm(y ~ ., data[c("y", name, "x2")], keep = name)
    expect_true(name %in% all.vars(formula(selection)))
    expect_equal(predict(selection, data)[!is.na(data$y)], predict(selection))
  }
})

test_that("a binary outcome may be logical or two labels", {
  event <- trial$y > 0
  outcomes <- list(
    True = event, yes = ifelse(event, "yes", "no"), ill = factor(event, labels = c("well", "ill"))
  )
  for (select in selectors) {
    expected <- select(transform(trial, y = event * 1), y ~ x1 + x2, family = binomial)
    for (label in names(outcomes)) {
      selection <- select(transform(trial, y = outcomes[[label]]), y ~ x1 + x2, family = binomial)
      expect_same_table(selection, expected)
      expect_equal(coef(selection), coef(expected))
      expect_identical(tolower(selection$event), tolower(label))
    }
  }
})

test_that("waves may be dates, ordered levels or numbered labels", {
  stages <- c("screen", "base", "mid", "end")
  times <- list(
    as.Date("2020-01-01") + c(0, 7, 30, 400), as.POSIXct("2020-01-01", "UTC") + 1:4,
    ordered(stages, stages), c("V1", "V2", "V10", "V11"), factor(c("V1", "V2", "V10", "V11"))
  )
  for (time in times) {
    expect_unchanged(transform(trial, visit = time[visit])[rev(seq_len(nrow(trial))), ], clustered)
  }
})

test_that("options may be spelt as in other packages", {
  expect_unchanged(trial, clustered, family = "Normal", corstr = c("indep", "exch", "AR-1"))
})

test_that("all candidates share one sample, and it is reported", {
  holed <- transform(
    trial, x2 = replace(as.integer(x2), id <= 2, NA), arm = replace(arm, id == 3, NA)
  )
  for (select in selectors) {
    selection <- select(holed, y ~ poly(x1, 2) + arm + x2)
    expect_same_table(selection, select(trial[trial$id > 3, ], y ~ poly(x1, 2) + arm + x2))
    expect_match(paste(selection$notes, collapse = " "), "missing 'arm'")
  }
})

test_that("missed visits may be missing or absent rows", {
  expect_unchanged(complete, clustered)
  gaps <- seq_len(nrow(trial)) %% 7 == 0
  expect_same_table(
    selectors$gee(transform(trial, y = replace(y, gaps, NA))), selectors$gee(trial[!gaps, ])
  )
})
