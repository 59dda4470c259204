trial <- local({
  data <- elcic_simulate("dropout", 150, seed = 1)
  data$arm <- c("low", "mid", "top")[data$id %% 3 + 1]
  data$y <- data$y + 0.5 * (data$arm == "top")
  data$z <- cos(data$id)
  data
})
complete <- trial[!is.na(trial$y), ]

# Every entry point under one signature, so that each rule is shown to hold for all of them.
selectors <- list(
  glm = function(data, formula = y ~ x1 * arm + x2, ...) elcic_glm(formula, data, ...),
  aipw = function(data, formula = y ~ x1 * arm + x2, ...) {
    elcic_aipw(formula, data, ~z, ~ z + x3, ...)
  },
  penalized = function(data, formula = y ~ x1 * arm + x2, ...) elcic_penalized(formula, data, ...),
  gee = function(data, formula = y ~ x1 * arm + x2, ...) elcic_gee(formula, data, id, visit, ...),
  wgee = function(data, formula = y ~ x1 * arm + x2, ...) {
    elcic_wgee(formula, data, id, visit, ~z, ...)
  }
)
clustered <- selectors[c("gee", "wgee")]

quietly <- function(code) {
  withCallingHandlers(code, pyelcic_warning = function(warning) invokeRestart("muffleWarning"))
}

expect_same_table <- function(actual, expected, labels = TRUE, tolerance = 1e-8) {
  columns <- c(if (labels) "model", "corstr", "n_params", "elcic", "status")
  columns <- intersect(columns, names(expected$table))
  expect_equal(actual$table[columns], expected$table[columns], tolerance = tolerance)
}

expect_refused <- function(code, message) {
  expect_error(code, message, class = "pyelcic_input_error")
}

expect_warned <- function(code, message) {
  expect_match(paste(quietly(code)$warnings, collapse = "\n"), message)
}

with_value <- function(data, name, value) {
  data[[name]][1L] <- value
  data
}
