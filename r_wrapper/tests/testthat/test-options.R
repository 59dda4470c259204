test_that("max_lag limits the correlation equations", {
  for (select in clustered) {
    expect_identical(quietly(select(trial))$lags, 1:3)
    short <- quietly(select(trial, max_lag = 1))
    expect_identical(short$lags, 1L)
    expect_match(short$heading[2L], "8 equations")
    expect_refused(select(trial, max_lag = 0), "`max_lag` must be a whole number of at least 1")
  }
})

test_that("criterion orders the table, and is what is printed", {
  for (select in selectors) {
    selection <- quietly(select(trial, criterion = "elcicc"))
    table <- selection$table
    penalty <- table$n_params * log(selection$n_units)
    expect_equal(table$elcicc, table$neg2_log_ratio / selection$correction + penalty)
    expect_equal(table$delta, table$elcicc - table$elcicc[1L])
    expect_output(print(selection), "ranked by elcicc")
  }
})

test_that("joint = FALSE with several correlations selects in stages", {
  selection <- selectors$gee(trial, joint = FALSE, corstr = c("ar1", "exchangeable"))
  expect_false(selection$joint)
  expect_identical(unique(selection$table$corstr), "exchangeable")
  expect_identical(which.min(selection$correlations$pseudo_likelihood), 2L)
})

test_that("a subject who returns can be ended at the missed visit", {
  stayer <- trial$id[trial$visit == 4 & !is.na(trial$y)][1L]
  gap <- within(trial, y[id == stayer & visit == 2] <- NA)
  ended <- within(trial, y[id == stayer & visit >= 2] <- NA)
  expect_refused(selectors$wgee(gap), 'intermittent = "truncate"')
  truncated <- quietly(selectors$wgee(gap, intermittent = "truncate"))
  expect_same_table(truncated, quietly(selectors$wgee(ended)))
  expect_identical(truncated$n_dropped, 2L)
})
