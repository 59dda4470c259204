# Opens results that were stored in formats 1 to 3, which kept some findings only as sentences. This
# is the one place in R that reads those, so its patterns describe released wording.

migrated <- function(selection) {
  if (selection$format == 1L) {
    selection <- from_format_1(selection)
  }
  if (selection$format < 3L) {
    selection$n_imputations <- 1L
    selection$gives <- gives_before_format_3(selection)
    selection$best$caveat <-
      with_losses(selection$best$caveat, selection$notes, selection$n_dropped)
  }
  labels <- c(elcic = "ELCIC", elcicc = "ELCICc", extended = "Extended ELCIC")
  selection$criterion_label <- labels[[selection[["criterion"]]]]
  selection
}

from_format_1 <- function(selection) {
  best <- selection$best
  facts <- sprintf("ELCIC %.3f, scale %.4g", best$elcic, best$scale)
  if (!is.null(best$corstr)) {
    values <- toString(sprintf("%.3f", best$correlation), width = 48L)
    facts <- trimws(paste0(facts, ", ", best$corstr, " correlation ", values))
  }
  selection$best[c("facts", "cov_type", "df")] <- list(facts, "robust", Inf)
  selection$criterion <- "elcic"
  selection
}

# Only the heading and the notes said what a stored model was.
gives_before_format_3 <- function(selection) {
  title <- sub("^ELCIC selection: ", "", selection$heading[1L])
  tau <- if (startsWith(title, "quantile regression")) as.double(sub(".*tau = ", "", title))
  is_cox <- startsWith(title, "Cox")
  events <- sub(" of .*", "", grep("rows end in an event.$", selection$notes, value = TRUE))
  list(
    prediction = if (is_cox) "hazard" else "mean", residual_quantile = tau,
    absorbs_intercept = is_cox || length(selection$family$levels) > 0L,
    n_informative = min(selection$n_units, as.double(gsub(",", "", events)))
  )
}

# Before format 3, only the notes told of the rows that were dropped.
with_losses <- function(caveat, notes, n_dropped) {
  if (any(startsWith(as.character(caveat), "Dropped "))) {
    return(caveat)
  }
  told <- grep("^(Dropped [0-9]|Ending each subject)", notes, value = TRUE)
  if (isTRUE(n_dropped > 0) && !any(grepl("^Dropped [0-9,]+ of ", told))) {
    count <- format(n_dropped, big.mark = ",")
    told <- c(paste("Dropped", count, if (n_dropped == 1) "row." else "rows."), told)
  }
  paste(c(told, caveat), collapse = " ")
}

# The code of each of an average's or a bootstrap's notes, as far as R needs it.
note_codes <- function(combined) {
  combined[["note_codes"]] %||%
    ifelse(startsWith(combined$notes, "The average cannot predict"), "cannot_predict", "")
}
