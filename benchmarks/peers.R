# The R side of the benchmarks: Rscript peers.R <function> <folder with its data and arguments>

timed <- function(work, repeats) {
  gc(reset = TRUE)
  before <- sum(gc()[, 2L])
  times <- numeric(repeats)
  for (turn in seq_len(repeats)) {
    times[turn] <- system.time(values <- work())[["elapsed"]]
  }
  list(values = values, seconds = stats::median(times), megabytes = sum(gc()[, 6L]) - before)
}

geeglm_loop <- function(data, models, corstrs, repeats) {
  loadNamespace("geepack")
  timed(repeats = repeats, function() {
    unname(mapply(function(model, corstr) {
      formula <- stats::as.formula(model)
      fit <- geepack::geeglm(formula, binomial, data, id = id, waves = visit, corstr = corstr)
      geepack::QIC(fit, env = environment())[["QIC"]]
    }, models, corstrs))
  })
}

glmnet_and_refits <- function(data, repeats) {
  loadNamespace("glmnet")
  x <- as.matrix(data[-1L])
  timed(repeats = repeats, function() {
    supports <- unique(stats::predict(glmnet::glmnet(x, data$y, "poisson"), type = "nonzero"))
    vapply(supports, function(support) {
      stats::BIC(stats::glm(y ~ ., stats::poisson, data[c(1L, 1L + support)]))
    }, 0)
  })
}

bic_loop <- function(data, fitter, sides, repeats) {
  bic <- switch(fitter,
    coxph = function(side) {
      stats::BIC(survival::coxph(stats::reformulate(side, "survival::Surv(time, event)"), data))
    },
    polr = function(side) stats::BIC(MASS::polr(stats::reformulate(side, "factor(grade)"), data)),
    rq = function(side) {
      fit <- suppressWarnings(quantreg::rq(stats::reformulate(side, "y"), data = data))
      stats::AIC(fit, k = -1)[[1L]]
    }
  )
  bic("x1") # loads the package
  timed(repeats = repeats, function() vapply(sides, bic, 0, USE.NAMES = FALSE))
}

mean_bic_loop <- function(data, sides, repeats) {
  loadNamespace("survival")
  imputations <- split(data, data$imputation)
  timed(repeats = repeats, function() {
    vapply(sides, USE.NAMES = FALSE, FUN.VALUE = 0, function(side) {
      formula <- stats::reformulate(side, "survival::Surv(time, event)")
      mean(vapply(imputations, function(own) stats::BIC(survival::coxph(formula, own)), 0))
    })
  })
}

# Times the R function and the Python call in turns, in one process.
wrapper_and_python <- function(data, formula, repeats) {
  python <- reticulate::py_run_string(convert = FALSE, paste(
    "from benchmarks.workloads import binary_panel", "search = binary_panel(2000, 8)",
    sep = "\n"
  ))
  wrapper <- function() pyelcic::elcic_gee(formula, data, "id", "visit", binomial)$table$elcic
  first <- timed(wrapper, 1L)
  turns <- replicate(
    repeats, c(timed(wrapper, 1L)$seconds, system.time(python$search())[["elapsed"]])
  )
  utils::modifyList(first, list(seconds = apply(turns, 1L, stats::median)))
}

arguments <- commandArgs(trailingOnly = TRUE)
file <- function(name) file.path(arguments[2L], name)
inputs <- c(list(utils::read.csv(file("data.csv"))), jsonlite::fromJSON(file("arguments.json")))
result <- do.call(arguments[1L], inputs)
jsonlite::write_json(result, file("result.json"), digits = NA, auto_unbox = TRUE)
