elcic_weibull <- function(formula, data, ended, k = 1, id = NULL, candidates = "auto", keep = NULL,
                          subset = NULL, contrasts = NULL, criterion = NULL, model = TRUE,
                          n_jobs = NULL, progress = NULL, ...,
                          exposure = NULL, curves = NULL, knots = 3) {
  run_selection("weibull", environment(), parent.frame())
}
