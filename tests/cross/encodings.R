# Analyses files in several encodings, read in the ways that people do. It prints its locale.
library(pyelcic)
grDevices::pdf(NULL)

twin <- elcic_simulate("panel", 60, family = "gaussian", seed = 1)
twin <- transform(twin, time = exp(y / 3), level = id %% 3 + 1, ill = 1 + (y > median(y)))

written <- function(words, to, ...) {
  data <- with(twin, data.frame(
    y, x1, time, town = words[level], id = paste0(words[1L], id), visit = paste(words[2L], visit),
    ill = paste0(c("a", "b"), words[3L])[ill], named = x2
  ))
  header <- replace(names(data), 8L, words[1L])
  lines <- c(paste(header, collapse = ","), do.call(paste, c(data, sep = ",")))
  file <- tempfile()
  writeBin(unlist(iconv(paste0(lines, "\n"), "UTF-8", to, toRaw = TRUE)), file)
  utils::read.csv(file, check.names = FALSE, ...)
}

numbers <- function(data) {
  used <- data[c(1L, 2L, 4L, 8L)]
  selection <- elcic_glm(y ~ ., used, keep = c("town", names(data)[8L]))
  fit <- elcic_fit(selection, "full")
  native <- lm(y ~ ., stats::setNames(used, c("y", "x1", "town", "named")))
  stopifnot(
    all.equal(unname(coef(fit)), unname(coef(native))),
    all.equal(predict(fit, data), fitted(native)),
    all.equal(coef(update(fit)), coef(fit)),
    all.equal(unname(coef(suppressMessages(elcic_refit(fit)))), unname(coef(native))),
    sum(elcic_report(selection)$table$term == "town") == 3L
  )
  utils::capture.output(selection, summary(selection), elcic_report(selection))
  plot(selection, "coefficients")
  event <- data$ill[twin$ill == 2][1L]
  others <- list(
    elcic_gee(ill ~ x1, data, id, visit, binomial),
    elcic_cox(Surv(time, ill == event) ~ x1 + strata(town) + cluster(id), data),
    elcic_compare(list(native))
  )
  lapply(c(list(selection), others), function(own) own$table$elcic)
}

latin <- c("Z\u00fcrich", "S\u00e3o Paulo", "\u00c5re")
scripts <- c("\u6771\u4eac", "\u041c\u0438\u0440", "\u0645\u0635\u0631")
expected <- numbers(written(c("Zurich", "Sao Paulo", "Are"), "UTF-8"))
for (data in list(
  written(latin, "UTF-8"), written(latin, "latin1", encoding = "latin1"),
  written(latin, "latin1"), written(latin, "latin1", stringsAsFactors = TRUE),
  written(scripts, "UTF-8"), written(scripts, "UTF-8", encoding = "UTF-8")
)) {
  stopifnot(all.equal(suppressWarnings(numbers(data)), expected))
}
cat(Sys.getlocale("LC_CTYPE"))
