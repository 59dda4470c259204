#' @keywords internal
#' @importFrom stats coef confint formula predict vcov
"_PACKAGE"
