# Fits each data set of a JSON file with coxph, polr or rq: Rscript peers.R input output
library(survival)

peers <- list(
  cox = function(case) {
    data <- data.frame(case$outcome, x = I(case$x))
    response <- if (is.null(case$options$entry)) "Surv(stop, event)" else "Surv(start, stop, event)"
    control <- coxph.control(eps = 1e-13, toler.chol = 1e-14, iter.max = 200, timefix = FALSE)
    formula <- reformulate(c("x", "strata(stratum)", "cluster(id)"), response)
    fit <- coxph(formula, data, control = control)
    list(params = coef(fit), errors = sqrt(diag(fit$var)))
  },
  ordinal = function(case) {
    y <- ordered(case$outcome$y)
    x <- case$x
    link <- case$options$link
    cuts <- make.link(link)$linkfun(head(cumsum(table(y)), -1) / length(y))
    # optim needs each slope's scale, which an outlier changes.
    scales <- c(1 / apply(x, 2, sd), rep(1, length(cuts)))
    fit <- MASS::polr(
      y ~ x,
      method = sub("logit", "logistic", link), start = c(numeric(ncol(x)), cuts),
      control = list(reltol = 1e-16, maxit = 2000, parscale = scales)
    )
    if (fit$convergence != 0) warning("not converged")
    list(params = c(coef(fit), fit$zeta))
  },
  quantile = function(case) {
    list(params = coef(quantreg::rq(case$outcome$y ~ case$x, case$options$q)))
  }
)

fit_one <- function(case) {
  complaints <- character()
  note <- function(condition) complaints <<- c(complaints, conditionMessage(condition))
  fit <- tryCatch(
    withCallingHandlers(peers[[case$model]](case), warning = function(condition) {
      note(condition)
      invokeRestart("muffleWarning")
    }),
    error = function(condition) {
      note(condition)
      list()
    }
  )
  c(lapply(fit, function(values) sprintf("%.17g", values)), list(complaints = complaints))
}

files <- commandArgs(TRUE)
fits <- lapply(readLines(files[1]), function(line) fit_one(jsonlite::fromJSON(line)))
jsonlite::write_json(fits, files[2])
