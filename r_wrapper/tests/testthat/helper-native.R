# Each model crossed with each feature of a formula. The native fits are written out here, and
# share no code with elcic_refit().

cohort <- local({
  set.seed(1)
  n <- 360
  data <- data.frame(
    id = rep(sample(n / 3), each = 3), visit = 1:3, x = runif(n, 1, 5), z = rnorm(n),
    g = factor(sample(c("a", "b", "c"), n, TRUE)), h = factor(sample(c("u", "v"), n, TRUE)),
    w = runif(n, 0.5, 2), hours = runif(n, 1, 3), day = as.Date("1970-01-01") + sample(400, n, TRUE)
  )
  eta <- 0.3 * data$x + 0.4 * (data$g == "b") + rep(rnorm(n / 3, 0, 0.3), each = 3)
  within(data, {
    y <- exp(eta / 2 + rnorm(n, 0, 0.3))
    count <- rpois(n, hours * exp(eta - 1))
    grade <- cut(eta + rlogis(n), c(-Inf, 0, 1, 2, Inf), ordered_result = TRUE)
    time <- ceiling(50 * rexp(n, exp(eta - 1)))
    status <- rbinom(n, 1, 0.8)
    site <- id %% 2
    lost <- replace(z, seq(5, n, 11), NA)
  })
})

tight <- list(epsilon = 1e-12, maxit = 100)
# `takes` are the features that only some models have. `fit` gets its arguments as values.
native_models <- list(
  lm = list(
    select = elcic_glm, outcome = "y", takes = c("outcome", "offset", "weights"), class = "glm",
    fit = function(..., id) do.call(stats::glm, list(...))
  ),
  poisson = list(
    select = function(...) elcic_glm(..., family = poisson), outcome = "count", class = "glm",
    takes = c("offset", "weights"),
    fit = function(..., id) do.call(stats::glm, list(..., family = poisson, control = tight))
  ),
  gee = list(
    select = function(...) {
      elcic_gee(..., id = id, waves = visit, family = poisson, corstr = "ar1", joint = FALSE)
    },
    outcome = "count", takes = "offset", class = "geeglm", refuses = "empty_cell",
    fit = function(..., id) {
      do.call(geepack::geeglm, list(
        ..., id = quote(id), waves = quote(visit), family = poisson, corstr = "ar1",
        control = do.call(geepack::geese.control, tight)
      ))
    }
  ),
  cox = list(
    select = elcic_cox, outcome = "Surv(time, status)", class = "coxph",
    takes = c("offset", "strata", "clusters"),
    fit = function(..., id = NULL) {
      units <- if (is.null(id)) list(robust = TRUE) else list(cluster = quote(id))
      do.call(survival::coxph, c(list(..., model = TRUE), units))
    }
  ),
  ordinal = list(
    select = elcic_ordinal, outcome = "grade", takes = c("offset", "clusters"), class = "polr",
    refuses = "empty_cell",
    fit = function(..., id) {
      do.call(MASS::polr, list(..., Hess = TRUE, control = list(reltol = 1e-15, maxit = 2000)))
    }
  ),
  quantile = list(
    select = function(...) elcic_quantile(..., tau = 0.437), outcome = "y", class = "rq",
    takes = c("outcome", "clusters"), refuses = "empty_cell",
    fit = function(..., id) do.call(quantreg::rq, list(..., tau = 0.437))
  )
)

# `right` is the model under test, and `full` any further terms of the selection's full model.
features <- list(
  plain = list(right = "g + x + z"),
  outcome = list(right = "g + x + z", outcome = "log(y + shift)"),
  covariate = list(right = "scale(x) + g + log(hours + shift) + z"),
  splines = list(right = "g + ns(x, pieces) + z"),
  interactions = list(right = "g * h + g:x + x + z"),
  empty_cell = list(right = "g * h + x + z", rows = with(cohort, g != "b" | h != "v")),
  offset = list(right = "g + x + z + offset(log(hours / shift))"),
  weights = list(right = "g + x + z", arguments = list(weights = quote(w))),
  contrasts = list(right = "g + x + z", contrasts = list(g = "contr.sum")),
  strata = list(right = "g + x + z + strata(site)"),
  clusters = list(right = "g + x + z", arguments = list(id = quote(id))),
  dropped_rows = list(right = "g + x + z", full = "lost"),
  listed = list(right = "z + g + poly(x, 2)", full = "I(x^2) + x + h", offset = "offset(hours)"),
  date = list(right = "g + x + day + z")
)
optional <- c("outcome", "offset", "weights", "strata", "clusters")

# Our fit, and the native one on the same rows. The formula's constants are local, as in a function.
cell <- function(model, feature) {
  scope <- list2env(list(
    shift = 2, pieces = 3, ns = splines::ns, Surv = survival::Surv, strata = survival::strata
  ))
  formula <- function(...) stats::reformulate(c(...), outcome, env = scope)
  outcome <- str2lang(feature$outcome %||% model$outcome)
  data <- cohort[feature$rows %||% TRUE, ]
  offset <- if ("offset" %in% model$takes) feature$offset
  listed <- grepl("poly", feature$right)
  full <- formula(if (listed) "g + z" else feature$right, feature$full, offset)
  selection <- quietly(do.call(model$select, c(
    list(formula = full, data = data, contrasts = feature$contrasts), feature$arguments,
    list(candidates = list(formula(feature$right), full))
  )))
  label <- sub(" + strata(site)", "", spell(formula(feature$right)), fixed = TRUE)
  row <- match(label, selection$table$model)
  used <- data[stats::complete.cases(data[intersect(all.vars(full), names(data))]), ]
  if (length(feature$contrasts)) {
    stats::contrasts(used$g) <- feature$contrasts$g
  }
  native <- function(right = feature$right) {
    arguments <- c(list(formula = formula(right, offset), data = used), feature$arguments)
    suppressWarnings(do.call(model$fit, arguments, quote = TRUE))
  }
  list(ours = elcic_fit(selection, row), native = native, data = used, right = feature$right)
}

for_each_cell <- function(check) {
  for (model in names(native_models)) {
    for (feature in setdiff(names(features), setdiff(optional, native_models[[model]]$takes))) {
      test_that(paste(model, "with", feature), {
        check(cell(native_models[[model]], features[[feature]]), native_models[[model]], feature)
      })
    }
  }
}
