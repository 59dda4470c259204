# Lints every R file of the project. Names are checked against the installed package.
library(pyelcic)

linters <- lintr::linters_with_defaults(
  line_length_linter = lintr::line_length_linter(100L),
  cyclocomp_linter = lintr::cyclocomp_linter(25L)
)
# Outside the package, a file's helpers come from files that lintr does not see.
scripts <- linters[names(linters) != "object_usage_linter"]

lint_files <- function(folders, linters) {
  files <- list.files(folders, "\\.R$", full.names = TRUE, recursive = TRUE)
  unlist(lapply(files, lintr::lint, linters = linters), recursive = FALSE)
}

lints <- c(
  lint_files("r_wrapper/R", linters),
  lint_files(c("r_wrapper/tests", "pyelcic", "tests", "benchmarks", "tools"), scripts),
  lint_files(c("docs", "validation"), scripts)
)
for (lint in lints) print(lint)
cat("lintr found", length(lints), "problems\n")
quit(status = as.integer(length(lints) > 0L))
