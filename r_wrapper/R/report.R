#' The table and the methods for a paper
#'
#' The table has a row for each term and level of the full model. It gives the selected model's
#' estimate, 95% interval and p-value, the full model's beside them, and the term's importance. The
#' paragraph says what was done, marks what goes beyond the published method, and cites that.
#'
#' @section A common mistake:
#' The selected model's intervals and p-values ignore the selection. For a confirmatory claim, quote
#' the full model's, or give a `bootstrap`.
#'
#' @param selection An [elcic_selection].
#' @param exponentiate Whether to give ratios. The default does where the link makes them odds,
#'   rate, risk or hazard ratios.
#' @param bootstrap This selection's [elcic_bootstrap()]. It adds how often each term was selected,
#'   and intervals that allow for the selection.
#' @param type The covariance, as in [elcic_fit()].
#' @return A list that prints in a console and in knitr. `table` is a plain data frame, for
#'   `knitr::kable()`, gt or flextable. Its estimates are named for what they are, such as
#'   `odds.ratio`. `methods` is one string, and `notes` are the footnotes and warnings. `effect` is
#'   an exposure's: beside an interaction, quote that and not the table's row for the main effect.
#' @seealso [tidy()] for every coefficient of one model, with the intercept.
#' @examplesIf nzchar(Sys.getenv("RETICULATE_PYTHON"))
#' selection <- elcic_glm(breaks ~ wool + tension, warpbreaks, poisson)
#' report <- elcic_report(selection, bootstrap = elcic_bootstrap(selection, runs = 50))
#' report
#' report$table
#' @export
elcic_report <- function(selection, exponentiate = NULL, bootstrap = NULL, type = "robust") {
  selection <- current(selection)
  if (inherits(selection, "elcic_fit")) {
    abort_input("A report is of the whole selection. Give that, and any covariance as `type`.")
  }
  result <- ask_about(
    selection, "a report", "report",
    factors = described_factors(selection), exponentiate = exponentiate, cov_type = type,
    bootstrap = if (!is.null(bootstrap)) described_bootstrap(bootstrap),
    r_version = selection[["r_version"]], n_given = selection$source[["n_given"]],
    n_imputed = selection$source[["n_imputed"]],
    condition = subset_condition(selection$call[["subset"]])
  )
  display <- lapply(result$display, function(text) as.character(unlist(text)))
  display$cells <- matrix(display$cells, length(result$display$cells), byrow = TRUE)
  structure(class = "elcic_report", list(
    format = selection_format, table = as_effect(result$table), methods = result$methods,
    effect = as_effect(result$effect), notes = display$notes, display = display
  ))
}

# do.call() puts the values themselves into a call.
subset_condition <- function(code) {
  if (is.language(code)) spell(code) else if (!is.null(code)) "given row by row"
}

# Each factor's levels, with what the indicator of each adds to the factor's name. Compared fits may
# each have coded a factor in their own way, so their columns keep their names.
described_factors <- function(selection) {
  plan <- if (!is_foreign(selection)) selection$predictor$blueprints[[1L]]
  levels <- plan$levels
  levels[setdiff(names(plan$contrasts), names(levels))] <- list(c("FALSE", "TRUE"))
  columns <- vapply(Filter(is.name, term_variables(plan$terms)), as.character, "")
  unname(Map(function(name, levels) {
    endings <- indicator_endings(levels, plan$contrasts[[name]])
    name <- if (name %in% columns) spell(as.name(name)) else name
    list(name = name, levels = unname(Map(list, level = levels, endings = endings)))
  }, names(levels), levels))
}

indicator_endings <- function(levels, contrasts) {
  if (is.character(contrasts)) {
    contrasts <- get(contrasts, mode = "function")(levels)
  }
  are_indicators <- is.matrix(contrasts) &&
    all(contrasts %in% 0:1, rowSums(contrasts) <= 1, colSums(contrasts) == 1)
  if (!are_indicators) {
    return(rep(list(character()), length(levels)))
  }
  columns <- as.character(colnames(contrasts) %||% seq_len(ncol(contrasts)))
  lapply(seq_along(levels), function(level) {
    # Without an intercept or a margin, each level has a column under its own name.
    endings <- c(columns[contrasts[level, ] == 1], setdiff(levels[level], columns))
    unique(c(endings, as_in_code(endings)))
  })
}

described_bootstrap <- function(bootstrap) {
  if (!inherits(bootstrap, "elcic_bootstrap")) {
    abort_input("`bootstrap` must be the result of elcic_bootstrap() for this selection.")
  }
  list(
    names = as.character(names(bootstrap$coefficients)), params = unname(bootstrap$coefficients),
    limits = as.vector(stats::confint(bootstrap)), terms = as.character(names(bootstrap$terms)),
    effect_limits = c(bootstrap[["effect"]]$conf.low, bootstrap[["effect"]]$conf.high),
    frequencies = as.double(bootstrap$terms), n_winners = nrow(bootstrap$replicates),
    n_failures = sum(bootstrap$failures), notes = bootstrap$notes,
    note_codes = bootstrap[["note_codes"]], origin = bootstrap[["origin"]]
  )
}

#' @export
print.elcic_report <- function(x, ...) {
  writeLines(x$display$lines)
  invisible(x)
}

#' @export
as.data.frame.elcic_report <- function(x, ...) {
  x$table
}

#' @exportS3Method knitr::knit_print
knit_print.elcic_report <- function(x, ...) { # nolint: object_name_linter.
  shown <- x$display
  cells <- array(as_markdown(shown$cells), dim(shown$cells))
  table <- knitr::kable(
    cells[-1L, , drop = FALSE], "pipe",
    col.names = cells[1L, ], align = rep(c("l", "r"), c(2L, ncol(cells) - 2L))
  )
  lead <- if (length(shown$lead)) paste0("    ", gsub("[\r\n]", " ", shown$lead))
  prose <- rbind("", as_markdown(c(shown$notes, x$methods)))
  title <- paste0("**", as_markdown(shown$title), "**")
  knitr::asis_output(paste(c("", lead, "", title, "", table, prose, ""), collapse = "\n"))
}

# Character references are text in every dialect of Markdown, and in every format made from it.
as_markdown <- function(text) {
  text <- gsub("[\r\n]", " ", as.vector(text))
  special <- gregexpr("[][\\\\`*_<>&|$~^@#{}\"']|-(?=-)|:(?=\\S)", text, perl = TRUE)
  regmatches(text, special) <- lapply(regmatches(text, special), function(marks) {
    sprintf("&#%d;", vapply(marks, utf8ToInt, 1L))
  })
  text
}
