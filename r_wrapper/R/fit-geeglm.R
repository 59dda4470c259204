# Reads geepack's geeglm fits. The Python package loads this file too.

# A geeglm is a glm of the same call with a geese fit inside, and only the latter's weights count.
read_geeglm <- function(fit, label, data) {
  if (length(fit$id) != length(fit$y)) {
    abort_fit(label, "has missing ids or waves. Refit it without those rows.")
  }
  parts <- read_glm(fit, label, data)
  fields <- parts$fields
  fields$weights <- as.vector(fit$geese$weights)
  if (!isTRUE(all.equal(fields$weights, as.vector(fit$prior.weights)))) {
    fields$remark <- "was made without its `weights`, which geeglm ignores for a cbind() outcome."
  }
  waves <- NULL
  if (!is.null(fit$call$waves)) {
    frame <- recover_rows(fit, parts$frame, parts$data) %||% abort_lost_data(label)
    waves <- frame[["(waves)"]]
  }
  positions <- if (!is.null(waves)) as.integer(as.factor(waves))
  fields$converged <- fit$geese$error == 0
  fields$dependence <- geese_dependence(fit$geese, fit$id, waves, positions, fields, label)
  fields$evidence <- c(fields$evidence["fitted"], geese_evidence(fit$geese))
  parts$fields <- fields
  parts
}
