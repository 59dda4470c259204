# Answers the conformance suite's questions, one line of JSON at a time. See languages.py.
library(pyelcic)
source("tests/exact.R")
folder <- commandArgs(TRUE)

# The manual's example model, as if its two files were in the packages.
invisible(reticulate::import_from_path("docs.examples.weibull", "."))
package <- new.env(parent = asNamespace("pyelcic"))
sys.source("docs/examples/weibull.R", package)

functions <- list(
  least_squares = function(x, y, data) qr.solve(x, y),
  normal_equations = function(x, y, eta, data) x * (y - eta)
)

chi_squares <- function(selection) {
  tests <- anova(selection)
  if ("F" %in% names(tests)) tests[["F"]] * tests$Df else tests$Chisq
}

numbers <- function(selection) {
  c(as.list(selection$table[c("elcic", "weight", "n_params")]), list(
    n_units = selection$n_units, tests = chi_squares(selection), residuals = residuals(selection),
    n_missing = sum(vapply(selection$table, anyNA, NA)),
    cv_error = as.double(selection[["path"]]$cv_error)
  ))
}

questions <- list(
  numbers = numbers,
  pooled = function(selection) {
    table <- tidy(selection, conf.int = TRUE)
    c(numbers(selection), as.list(table[c("estimate", "df", "fmi")]), list(
      conf_low = table$conf.low, average = unname(coef(elcic_average(selection))),
      p_values = anova(selection)[[3L]]
    ))
  },
  exposure = function(selection) {
    list(
      effects = as.matrix(selection$effect[-(1:2)]),
      resampled = as.matrix(elcic_bootstrap(selection, runs = 2)$effect[-(1:2)]),
      confounders = c("x1", "x2", "arm") %in% selection$confounders
    )
  },
  reopened = function(selection) numbers(unserialize(serialize(selection, NULL))),
  bootstrap = function(selection) {
    limits <- confint(elcic_bootstrap(selection, runs = 2), c("x1", "x2"))
    list(units = names(selection$best$el_weights), limits = replace(limits, is.na(limits), 0))
  },
  errors = function(selection, cov_type) sqrt(diag(vcov(selection, type = cov_type))),
  influence = function(selection) sqrt(colSums(dfbeta(selection)^2)),
  goodness_of_fit = function(selection) selection$best$goodness_of_fit$statistic,
  prediction = function(selection) as.vector(fitted(selection)),
  residual_types = function(selection) names(selection$best$residuals),
  report = function(selection, runs = 0) {
    report <- elcic_report(selection, bootstrap = if (runs) elcic_bootstrap(selection, runs))
    numbers <- as.matrix(report$table[-(1:2)])
    list(
      labels = c(report$table$term, report$table$level, names(report$table)),
      numbers = replace(numbers, is.na(numbers), -1), methods = report$methods,
      messages = c(selection$notes, selection$warnings, report$notes)
    )
  },
  limits = function(selection, rows) {
    resampled <- if (selection$n_imputations == 1L) elcic_bootstrap(selection, 4)
    rows <- as.data.frame(lapply(rows, unlist))
    list(
      criterion = list(selection$criterion), separated = as.list(selection$best$separated),
      warnings = as.list(selection$warnings), values = selection$table$elcicr,
      paper = selection$table$elcic, n_params = selection$table$n_params,
      n_units = selection$n_units,
      estimates = as.matrix(tidy(selection, conf.int = TRUE)[c(2, 3, 6)]),
      fitted = fitted(selection), predicted = predict(selection, rows, "response"),
      linear = predict(selection, rows),
      averaged = predict(elcic_average(selection), rows, "response"),
      percentiles = if (length(resampled)) confint(resampled) else numeric(),
      resampled = if (length(resampled)) predict(resampled, rows, "response") else numeric()
    )
  },
  summary = function(selection) paste(capture.output(summary(selection)), collapse = " ")
)

answer <- function(request) {
  select <- get(paste0("elcic_", request$name), package)
  if (request$question == "signature") {
    return(names(formals(select)))
  }
  arguments <- request$arguments
  arguments[unlist(request$functions)] <- functions[unlist(arguments[unlist(request$functions)])]
  data <- read.csv(file.path(folder, "data.csv"), check.names = FALSE)
  if ("imputation" %in% names(data)) {
    data <- split(data, data$imputation)
  }
  selection <- do.call(select, c(arguments, list(data = data)))
  do.call(questions[[request$question]], c(list(selection), request$options))
}

input <- file("stdin", "r")
while (length(line <- readLines(input, 1L))) {
  reply <- tryCatch(
    list(value = suppressWarnings(answer(jsonlite::fromJSON(line)), "pyelcic_warning")),
    pyelcic_error = function(error) list(refusal = conditionMessage(error)),
    condition = function(condition) list(fault = conditionMessage(condition))
  )
  write_exact(reply, file.path(folder, "out.json"))
  cat("done\n")
  flush(stdout())
}
