counted <- transform(cohort, copies = 1 + id %% 3)
repeated <- local({
  data <- counted[rep(seq_len(nrow(counted)), counted$copies), ]
  transform(data, id = id + 1000 * sequence(counted$copies))
})
weighted_models <- list(
  glm = function(data, ...) elcic_glm(count ~ log(x) + g, data, poisson, offset = log(hours), ...),
  binomial = function(data, ...) elcic_glm(cbind(count, 3) ~ x + g, data, binomial, ...),
  gee = function(data, ...) elcic_gee(y ~ x + g, data, id, visit, ...),
  cox = function(data, ...) elcic_cox(Surv(time, status) ~ x + g + strata(site), data, id, ...),
  matched = function(data, ...) elcic_cox(Surv(time, status) ~ x + g + strata(id), data, ...),
  ordinal = function(data, ...) elcic_ordinal(grade ~ x + g, data, ...),
  quantile = function(data, ...) elcic_quantile(y ~ x + g, data, ...)
)
native_of <- function(fit) suppressMessages(elcic_refit(fit))

for (name in names(weighted_models)) {
  select <- weighted_models[[name]]

  test_that(paste("frequencies are the repeated rows, also in the native fit:", name), {
    ours <- elcic_fit(select(counted, weights = "copies", weights_type = "frequency"), "full")
    theirs <- elcic_fit(select(repeated), "full")
    expect_same_table(ours, theirs)
    expect_equal(glance(ours), glance(theirs))
    expect_equal(tidy(ours), tidy(theirs))
    expect_equal(coef(native_of(ours)), coef(native_of(theirs)), tolerance = 1e-6)
    if (name != "quantile") {
      expect_equal(vcov(native_of(ours)), vcov(native_of(theirs)), tolerance = 1e-4)
    }
    skip_if_not_installed("emmeans")
    means <- function(fit) summary(emmeans::emmeans(fit, "g", weights = "proportional"))[2:3]
    if (name != "matched") {
      expect_equal(means(ours), means(theirs))
    }
  })

  test_that(paste("the native fit has the sampling weights:", name), {
    fit <- elcic_fit(select(counted, weights = "w", weights_type = "sampling"), "full")
    expect_silent(native <- native_of(fit))
    expect_equal(coef(native), coef(fit)[seq_along(coef(native))], tolerance = 1e-5)
  })
}

test_that("a survey design is told which arguments to give, and those work", {
  skip_if_not_installed("survey")
  design <- survey::svydesign(~id, weights = ~w, data = cohort)
  expect_refused(elcic_glm(y ~ x, design), "survey design.*weights_type")
  expect_refused(elcic_cox(Surv(time, status) ~ x, survey::as.svrepdesign(design)), "survey design")
  selection <- elcic_gee(
    y ~ x + g, model.frame(design), id, weights = weights(design, "sampling"),
    weights_type = "sampling"
  )
  expect_equal(coef(elcic_fit(selection, "full")), coef(survey::svyglm(y ~ x + g, design)))
})

test_that("an abbreviation of `weights` still matches it", {
  expect_same_table(elcic_glm(y ~ x, cohort, weight = w), elcic_glm(y ~ x, cohort, weights = w))
})
