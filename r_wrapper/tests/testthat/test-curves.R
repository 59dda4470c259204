bent <- function(seed = 1L, n = 240L) {
  set.seed(seed)
  data <- data.frame(x = rnorm(n), z = rnorm(n), g = sample(c("a", "b"), n, TRUE), dose = rlnorm(n))
  data$y <- data$x^2 + 0.5 * data$z + rnorm(n)
  data$zeros <- data$dose * (runif(n) < 0.3)
  data$grade <- cut(data$y, c(-Inf, 0, 1, 2, Inf), ordered_result = TRUE)
  data$time <- rexp(n, exp(0.5 * data$x^2))
  data$died <- runif(n) < 0.8
  data$copies <- sample(3L, n, TRUE) + 5 * (data$x > 0.5)
  data$id <- (seq_len(n) - 1L) %/% 3L
  data
}
d <- bent()
new <- transform(bent(2L, 5L), x = c(-9, -1, 0, 1, 9))
harrell <- list(c(0.1, 0.5, 0.9), c(0.05, 0.35, 0.65, 0.95), c(0.05, 0.275, 0.5, 0.725, 0.95))
natural <- function(x, knots) {
  inner <- knots[-c(1L, length(knots))]
  splines::ns(x, knots = inner, Boundary.knots = range(knots))[, , drop = FALSE]
}
full_of <- function(...) elcic_fit(elcic_glm(...), "full")
full_terms <- function(selection) elcic_fit(selection, "full")$best$terms

test_that("a curve spans ns() on Harrell's knots of the rows analysed", {
  for (levels in harrell) {
    fit <- full_of(y ~ x + z, d, subset = x < 1.2, curves = ~x, knots = length(levels))
    knots <- quantile(d$x[d$x < 1.2], levels)
    expected <- lm(y ~ natural(x, knots) + z, d, x < 1.2)
    expect_equal(predict(fit, new), predict(expected, new), tolerance = 1e-9)
  }
})

test_that("a curve is linear far beyond its knots", {
  x <- c(3, 4, 1e3, 1e9, 1e14)
  slopes <- diff(predict(full_of(y ~ curve(x), d, knots = 5), data.frame(x))) / diff(x)
  expect_equal(unname(slopes), rep(slopes[[1L]], 4L), tolerance = 1e-10)
})

test_that("the choice is out, line or curve", {
  expect_setequal(elcic_glm(y ~ curve(x), d)$table$model, c("y ~ 1", "y ~ x", "y ~ x + curve(x)"))
  expect_identical(nrow(elcic_glm(y ~ curve(x) * g, d)$table), 9L)
  expect_identical(nrow(elcic_glm(y ~ x + z, d, curves = "x", keep = ~ curve(x))$table), 2L)
  candidates <- list(~ . - curve(x), ~ curve(x))
  listed <- quietly(elcic_glm(y ~ x + z, d, curves = "x", candidates = candidates))
  expect_identical(listed$table$model, c("~x + curve(x)", "y ~ x + z"))
  knots <- quantile(d$x, harrell[[1L]])
  expect_equal(fitted(full_of(y ~ g / curve(x), d)), fitted(lm(y ~ g * natural(x, knots), d)))
})

test_that("all takes the numbers with ten values, but for the exposure and what is subtracted", {
  d$nine <- seq_len(nrow(d)) %% 9
  formula <- y ~ x + z + log(dose) + nine + g + poly(time, 2) + zeros - curve(z)
  selection <- elcic_glm(formula, d, curves = "all", exposure = "x", candidates = "backward")
  added <- function(selection) grep("curve", full_terms(selection), value = TRUE)
  expect_identical(added(selection), c("curve(log(dose))", "curve(zeros)"))
  expect_identical(added(update(selection, criterion = "elcicc")), added(selection))
  expect_match(selection$notes, "Ties would merge knots of 'zeros'", all = FALSE)
})

test_that("what a curve can hold", {
  d$`a dose` <- d$dose
  d$curve <- d$x
  d$day <- as.Date("2020-01-01") + seq_len(nrow(d))
  d$moment <- as.POSIXct(d$day)
  d$gaps <- replace(d$x, d$z > 1, NA)
  lines <- alist(log(dose), scale(x), `a dose`, curve, day, moment, ifelse(is.na(gaps), 0, gaps))
  for (line in lines) {
    own <- as.double(eval(line, d))
    expected <- fitted(lm(d$y ~ natural(own, quantile(own, harrell[[1L]]))))
    fit <- full_of(eval(bquote(y ~ curve(.(line)))), d)
    expect_equal(predict(fit, d[1:3, ]), expected[1:3])
    expect_equal(predict(suppressMessages(elcic_refit(fit)), d[1:3, ]), expected[1:3])
  }
  expect_identical(full_terms(elcic_glm(y ~ `a dose`, d, curves = "a dose"))[2L], "curve(`a dose`)")
  expect_refused(predict(full_of(y ~ curve(cumsum(dose)), d), new), "depends on the other rows")
})

test_that("a function of one's own called curve keeps its meaning", {
  curve <- function(x, power) x^power
  selection <- elcic_glm(y ~ curve(x, 2), d)
  expect_equal(predict(selection, new), predict(lm(y ~ I(x^2), d), new))
  expect_identical(full_terms(update(selection, . ~ . + z)), c("curve(x, 2)", "z"))
  expect_refused(elcic_glm(y ~ curve(x, 2) + z, d, curves = "z"), "Rename the function")
  ours <- elcic_glm(y ~ x, d, curves = "x")
  expect_identical(update(elcic_fit(ours), . ~ . + z)$best$terms, c("x", "curve(x)", "z"))
})

test_that("bad input is refused with a remedy", {
  expect_refused(elcic_glm(y ~ x, d, curves = "xx"), "no such column")
  expect_refused(elcic_glm(y ~ x, d, curves = "z"), "not a main effect")
  expect_refused(elcic_glm(y ~ x, d, curves = TRUE), "must be column names")
  expect_refused(elcic_glm(y ~ g, d, curves = "g"), "is a factor")
  expect_refused(elcic_glm(y ~ curve(poly(x, 2)), d), "several columns")
  expect_refused(elcic_glm(y ~ curve(xx), d), "no column 'xx'")
  expect_refused(elcic_glm(y ~ curve(sign(x)), d), "2 distinct values")
  expect_refused(elcic_glm(y ~ x, d, knots = 4), "there is no curve")
  expect_refused(elcic_glm(y ~ curve(x), d, knots = c(0, 1, 2)), "3, 4 or 5")
  expect_refused(elcic_glm(y ~ curve(x, 4), d), "takes one column")
  expect_refused(elcic_glm(y ~ curve(x + z), d), "in I\\(\\)")
  expect_refused(elcic_glm(y ~ I(2 * curve(x)), d), "must be a term")
  fits <- list(glm(y ~ x, data = d), glm(y ~ 1, data = d))
  expect_refused(elcic_compare(fits, full = y ~ x + curve(x), data = d), "cannot hold curve")
  expect_refused(elcic_glm(y ~ x * curve(x), d), "its own line")
  expect_refused(elcic_glm(y ~ curve(x), d, candidates = list(~ . - x)), "Subtract the curve too")
})

test_that("update() changes curves and knots", {
  selection <- elcic_glm(y ~ x + z, d, curves = "all", knots = 4)
  expect_identical(full_terms(update(selection, curves = NULL)), c("x", "z"))
  expect_identical(full_terms(update(selection, curves = "z")), c("x", "z", "curve(z)"))
  expect_identical(full_terms(update(selection, . ~ . - curve(x))), c("x", "z", "curve(z)"))
  expect_true("curve(dose)" %in% full_terms(update(selection, . ~ . + dose)))
  expect_identical(full_terms(update(elcic_glm(y ~ curve(x), d), . ~ . - curve(x))), "x")
  fit <- elcic_fit(selection)
  expect_equal(coef(update(fit)), coef(fit))
  expect_equal(coef(update(fit, knots = 5)), coef(full_of(y ~ curve(x) + z, d, knots = 5)))
  expect_equal(coef(update(fit, . ~ . - curve(x))), coef(lm(y ~ x + z, d)))
  expect_refused(update(fit, . ~ . - x), "Subtract the curve too")
})

test_that("a stored result gives its formula, frame, matrix and means", {
  fit <- unserialize(serialize(full_of(y ~ curve(x) * g, d, knots = 4), NULL))
  knots <- quantile(d$x, harrell[[2L]])
  expected <- lm(y ~ natural(x, knots) * g, d)
  expect_equal(predict(lm(formula(fit), d), new), predict(expected, new))
  expect_equal(model.matrix(terms(fit), d), model.matrix(fit), ignore_attr = TRUE)
  expect_named(model.frame(fit), c("y", "x", "curve(x)", "g"))
  expect_equal(anova(fit)["curve(x)", "Df"], 2)
  skip_if_not_installed("emmeans")
  means <- function(model) summary(emmeans::emmeans(model, ~ g | x, at = list(x = 0:1)))$emmean
  at <- predict(expected, expand.grid(g = c("a", "b"), x = 0:1))
  expect_equal(means(fit), unname(at))
  expect_equal(means(suppressMessages(elcic_refit(fit))), unname(at))
})

test_that("the native fits predict from raw data", {
  for (package in c("survival", "MASS", "quantreg", "geepack")) skip_if_not_installed(package)
  agree <- function(selection, theirs, type = "link") {
    native <- unserialize(serialize(suppressMessages(elcic_refit(selection)), NULL))
    expect_true("curve(x)" %in% selection$best$terms)
    ours <- predict(selection, new, type)
    expect_equal(theirs(native), ours, tolerance = 1e-5, ignore_attr = TRUE)
  }
  cox <- elcic_cox(Surv(time, died) ~ x + strata(g), d, curves = "x", knots = 4)
  agree(cox, function(fit) predict(fit, new, reference = "zero"))
  agree(elcic_gee(y ~ x, d, id, curves = "x"), function(fit) predict(fit, new))
  agree(elcic_quantile(y ~ curve(x), d), function(fit) predict(fit, new))
  agree(elcic_ordinal(grade ~ curve(x), d), function(fit) predict(fit, new, "probs"), "response")
  light <- elcic_glm(y ~ x + z, d, curves = "all", knots = 4, model = FALSE)
  expect_equal(predict(suppressMessages(elcic_refit(light, d)), new), predict(light, new))
})

test_that("an average and a bootstrap keep the knots", {
  selection <- elcic_glm(y ~ curve(x), d)
  expect_equal(predict(elcic_average(selection), new), predict(selection, new))
  expect_equal(elcic_bootstrap(selection, 10)$terms[["curve(x)"]], 1)
})

test_that("models without the argument take curve() in their formulas", {
  expect_identical(elcic_penalized(y ~ curve(x) + z, d)$best$terms, c("x", "curve(x)", "z"))
  d$y[seq(1L, nrow(d), 5L)] <- NA
  knots <- quantile(d$x, harrell[[1L]])
  expect_equal(
    predict(elcic_aipw(y ~ curve(x), d, ~z, ~ curve(x)), new),
    predict(elcic_aipw(y ~ natural(x, knots), d, ~z, ~ natural(x, knots)), new)
  )
})

test_that("each knot is the mean of the imputations' own", {
  frames <- lapply(2:4, function(m) transform(d, x = ifelse(id %% 4 == 0, bent(m)$x, x)))
  knots <- rowMeans(sapply(frames, function(own) quantile(own$x, harrell[[1L]])))
  each <- sapply(frames, function(own) predict(lm(y ~ natural(x, knots), own), new))
  fit <- full_of(y ~ x, frames, curves = "all")
  expect_equal(predict(fit, new), rowMeans(each))
  expect_equal(sapply(suppressMessages(elcic_refit(fit))$analyses, predict, new), each)
  shape <- shape_of("x", fit_shapes(fit))
  expect_equal(shape$lines[[1L]][, 1L], unname(predict(fit, data.frame(x = shape$grid))))
})

test_that("knots and centres are those of the copies", {
  weighted <- function(formula, data = d) {
    elcic_glm(formula, data, weights = copies, weights_type = "frequency")
  }
  repeated <- d[rep(seq_len(nrow(d)), d$copies), ]
  for (formula in c(y ~ curve(scale(x)) + curve(zeros), y ~ splines::ns(x, 3) + poly(z, 2))) {
    expect_equal(coef(elcic_fit(weighted(formula), "full")), coef(full_of(formula, repeated)))
  }
  expect_equal(fit_shapes(weighted(y ~ curve(x)))$covariates$x$typical, median(repeated$x))
  expect_warned(weighted(y ~ curve(I(x - mean(x)))), "^'I\\(x - mean\\(x\\)\\)' depends on the")
  many <- transform(d, copies = 1e5 * copies)
  expect_warned(weighted(y ~ curve(x) + scale(z), many), "so 'scale\\(z\\)' takes its knots")
})

test_that("a shape is the prediction with the others at typical values", {
  fit <- full_of(I(y > 1) ~ curve(x) + log(dose) + g + offset(z), d, binomial)
  shapes <- fit_shapes(fit)
  expect_identical(shapes$numbers, c("x", "dose"))
  shape <- shape_of("dose", shapes)
  at <- data.frame(dose = shape$grid, x = median(d$x), g = names(which.max(table(d$g))), z = 0)
  link <- predict(fit, at, se.fit = TRUE)
  expected <- plogis(link$fit + outer(link$se.fit, c(0, -1, 1) * qnorm(0.975)))
  expect_equal(shape$lines[[1L]], expected, ignore_attr = TRUE)
})

test_that("a hazard ratio is against the median, within each level of a modifier", {
  skip_if_not_installed("survival")
  fit <- elcic_fit(elcic_cox(Surv(time, died) ~ z * g, d), "full")
  shape <- shape_of("z", fit_shapes(fit))
  distance <- shape$grid - median(d$z)
  expect_named(shape$lines, c("g = a", "g = b"))
  expect_equal(shape$lines[[2L]][, 1L], exp(sum(coef(fit)[c("z", "z:gb")]) * distance))
  limits <- t(apply(exp(outer(distance, confint(fit)["z", ])), 1L, sort))
  expect_equal(shape$lines[[1L]][, 2:3], limits, ignore_attr = TRUE)
})

test_that("the plot restores the device, and needs a number", {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  d$day <- as.Date("2020-01-01") + seq_len(nrow(d))
  fit <- full_of(y ~ curve(day) + x * z + dose * g, d)
  for (layout in list(c(1L, 1L), c(2L, 2L))) {
    graphics::par(mfrow = layout)
    before <- graphics::par(c("mfrow", "mai", "omi", "cex"))
    expect_silent(plot(fit, "curves"))
    expect_equal(graphics::par(names(before)), before)
  }
  expect_refused(plot(full_of(y ~ g + died, d), "curves"), "no numeric covariate")
})

test_that("gbsg gets curves for nodes and pgr", {
  skip_if_not_installed("survival")
  formula <- Surv(rfstime, status) ~ age + size + nodes + pgr + er + meno + hormon + grade
  selection <- elcic_cox(formula, survival::gbsg, curves = "all")
  expect_identical(nrow(selection$table), 1944L)
  expect_identical(selection$best$terms, c("nodes", "curve(nodes)", "pgr", "curve(pgr)", "hormon"))
})
