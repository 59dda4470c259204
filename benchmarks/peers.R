# The R side of the benchmarks: Rscript peers.R <function> <folder with its data and arguments>
# Each function prepares, and returns the work to be timed.

geeglm_loop <- function(data, models, corstrs) {
  loadNamespace("geepack")
  function() {
    unname(mapply(function(model, corstr) {
      formula <- stats::as.formula(model)
      fit <- geepack::geeglm(formula, binomial, data, id = id, waves = visit, corstr = corstr)
      geepack::QIC(fit, env = environment())[["QIC"]]
    }, models, corstrs))
  }
}

glmnet_and_refits <- function(data) {
  loadNamespace("glmnet")
  x <- as.matrix(data[-1L])
  function() {
    supports <- unique(stats::predict(glmnet::glmnet(x, data$y, "poisson"), type = "nonzero"))
    vapply(supports, function(support) {
      stats::BIC(stats::glm(y ~ ., stats::poisson, data[c(1L, 1L + support)]))
    }, 0)
  }
}

bic_loop <- function(data, fitter, sides) {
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
  function() vapply(sides, bic, 0, USE.NAMES = FALSE)
}

mean_bic_loop <- function(data, sides) {
  loadNamespace("survival")
  imputations <- split(data, data$imputation)
  function() {
    vapply(sides, USE.NAMES = FALSE, FUN.VALUE = 0, function(side) {
      formula <- stats::reformulate(side, "survival::Surv(time, event)")
      mean(vapply(imputations, function(own) stats::BIC(survival::coxph(formula, own)), 0))
    })
  }
}

one_glm <- function(data) {
  function() stats::BIC(stats::glm(y ~ ., stats::binomial, data))
}

step_glm <- function(data) {
  function() {
    full <- stats::glm(y ~ ., stats::binomial, data)
    labels(stats::terms(stats::step(full, k = log(nrow(data)), trace = 0L)))
  }
}

step_coxph <- function(data) {
  loadNamespace("survival")
  function() {
    full <- survival::coxph(survival::Surv(y, event) ~ ., data)
    labels(stats::terms(stats::step(full, k = log(nrow(data)), trace = 0L)))
  }
}

wrapper <- function(data, formula) {
  work <- function() pyelcic::elcic_gee(formula, data, "id", "visit", binomial)$table$elcic
  work() # starts Python
  work
}

arguments <- commandArgs(trailingOnly = TRUE)
file_of <- function(name) file.path(arguments[2L], name)
data <- utils::read.csv(file_of("data.csv"))
work <- do.call(arguments[1L], c(list(data), jsonlite::fromJSON(file_of("arguments.json"))))

before <- sum(gc(reset = TRUE)[, 2L])
requests <- file("stdin", "r")
repeat {
  cat("ready\n")
  flush(stdout())
  if (!length(readLines(requests, 1L))) break
  answer <- work()
}
result <- list(answer = answer, megabytes = sum(gc()[, 6L]) - before)
jsonlite::write_json(result, file_of("result.json"), digits = NA, auto_unbox = TRUE)
