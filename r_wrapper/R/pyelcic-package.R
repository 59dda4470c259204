#' @keywords internal
#' @importFrom stats coef confint fitted formula nobs predict residuals vcov
"_PACKAGE"
