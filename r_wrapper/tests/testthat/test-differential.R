# Random formulas, arguments and ways of calling, each compared with glm() on the same data.

shuffled_panel <- function() {
  n <- 480L
  d <- data.frame(
    id = rep(1:120, each = 4L), visit = 1:4, x = rnorm(n), z = rnorm(n), u = rnorm(n),
    e = runif(n, 1, 3), g = sample(c("a", "b", "c"), n, TRUE), on = runif(n) < 0.5, v = NA, df = NA
  )
  d$y <- rpois(n, d$e * exp(0.5 + 0.3 * d$x))
  for (name in c("y", "z", "g")) d[sample(n, 12L), name] <- NA
  d[sample(n), ]
}

outcomes <- expression(y, d$y, d[["y"]], d[, column], I(y + on), pmin(y, cap), count)
term_choices <- list(
  expression(
    x, d$x, get("x"), I(x * d$e), sapply(x, function(v) max(v, low)), poly(x, settings$df)
  ),
  expression(g, on / z, g:z, factor(g, unique(g)), is.na(z), ifelse(is.na(z), 0, z), addNA(g)),
  expression(
    u, cumsum(u), c(NA, head(u, -1L)), rev(u), outside, with(d, u), shifted(u), seq_along(u),
    ave(u, id, FUN = cumsum), lookup[visit], offset(d$u / 9)
  )
)
argument_choices <- list(
  weights = expression(NULL, e, w, w * e, d$e, (1 / table(g, useNA = "ifany"))[1L + on]),
  offset = expression(NULL, log(e), log(w), log(e / mean(e))),
  subset = expression(NULL, id > cap, w > 1.2, -(1:30), z > -1.5)
)
# Each takes the call of a function and gives another way to make it.
contexts <- list(
  direct = identity,
  lapply = function(call) {
    as.call(c(quote(lapply), call("list", call[[2L]]), call[[1L]], as.list(call)[-(1:2)]))
  },
  dots = function(call) as.call(c(quote(forward), as.list(call))),
  nested = function(call) as.call(c(quote(forward), quote(forward), as.list(call))),
  do.call = function(call) call("do.call", call[[1L]], as.call(c(quote(alist), as.list(call)[-1L])))
)

# The decoys are in its enclosure, and in the frame of the wrapper.
workspace <- function(d) {
  decoys <- list2env(list(w = d$e^3, x = rev(d$x), id = seq_len(nrow(d)), cap = 60, e = 1 + d$e))
  decoys$forward <- function(fun, ...) {
    w <- subject <- rev(d$e)
    lapply(1L, function(i) fun(...))[[1L]]
  }
  list2env(parent = decoys, list(
    d = d, w = runif(nrow(d), 1, 2), cap = 7, low = -1, column = "y", count = d$y, outside = d$u^2,
    settings = list(df = 2L), lookup = c(3, 1, 4, 1), subject = d$id,
    shifted = function(values) values + d$e
  ))
}

test_that("formulas and arguments mean what they do in glm, however the call is made", {
  set.seed(20)
  pick <- function(choices) choices[[sample(length(choices), 1L)]]
  for (run in seq_len(50L)) {
    env <- workspace(shuffled_panel())
    right <- Reduce(function(a, b) call("+", a, b), lapply(term_choices, pick))
    env$f <- eval(call("~", pick(outcomes), right), env)
    given <- c(
      list(data = quote(d), family = quote(poisson)),
      Filter(Negate(is.null), lapply(argument_choices, pick))
    )
    fit <- eval(as.call(c(quote(glm), quote(f), given, control = list(list(epsilon = 1e-13)))), env)
    clusters <- list(
      id = pick(expression(id, subject)), waves = quote(visit), corstr = "independence",
      joint = FALSE
    )
    call <- as.call(c(
      if (run %% 2L) quote(elcic_gee) else quote(elcic_glm), quote(f), given,
      candidates = quote(list(f)), if (run %% 2L) clusters
    ))
    call <- pick(contexts)(call)
    selection <- quietly(eval(call, env))
    selection <- if (is.object(selection)) selection else selection[[1L]]
    case <- paste(deparse1(env$f), deparse1(call))
    expect_equal(fitted(selection), fitted(fit), tolerance = 1e-7, info = case)

    rows <- names(fitted(fit))[c(9L, 2L, 40L)]
    predicted <- tryCatch(predict(selection, env$d[rows, ]), pyelcic_input_error = conditionMessage)
    if (is.character(predicted)) {
      expect_match(predicted, "other rows|not made of columns|no column 'outside'", info = case)
    } else {
      expect_equal(predicted, predict(fit)[rows], tolerance = 1e-7, info = case)
    }
  }
})
