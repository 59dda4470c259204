#' @keywords internal
#' @importFrom stats anova coef confint df.residual dfbeta fitted formula model.frame model.matrix
#' @importFrom stats nobs predict residuals terms update vcov weights
"_PACKAGE"
