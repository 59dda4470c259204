"""`elcicr` against its formula in plain R."""

import numpy as np
import pytest

import pyelcic
from tests.conformance.cases import imputations, trial
from tests.support import quietly, run_r

pytestmark = pytest.mark.r

RIGHTS = ["x1", "x2 + rare", "x1 + x2", "x1 + x2 + rare"]
PLAIN = """
source("tests/cross/plain_elcic.R")
source("tests/cross/plain_ridge.R")
matrices <- lapply(c("x1", "x2 + rare", "x1 + x2", "x1 + x2 + rare"), function(right) {
  model.matrix(reformulate(right), data)
})
full <- matrices[[4]]
"""


def small(separated=False):
    """40 subjects. `rare` is carried by a few rows, of which some are a subject's only ones."""
    data = (
        trial().query("id < 40").assign(rare=lambda own: 1 * own.index.isin([0, 1, 2, 10, 30, 53]))
    )
    data["binary"] = 1 * (data["score"] > data["score"].median())
    data["count"] = (4 * data["score"] ** 2).astype(int)
    if separated:
        data.loc[data["rare"] == 1, ["binary", "count", "died"]] = 0
    return data


def ours(select, outcome, data, **options):
    candidates = [f"~ {right}" for right in RIGHTS]
    with quietly():
        selection = select(
            f"{outcome} ~ {RIGHTS[-1]}", data, candidates=candidates, criterion="elcicr", **options
        )
    return selection.table.set_index("model")["elcicr"][candidates]


@pytest.mark.parametrize("separated", [False, True])
@pytest.mark.parametrize(
    ("outcome", "family"), [("score", "gaussian"), ("binary", "binomial"), ("count", "poisson")]
)
@pytest.mark.parametrize(
    ("corstr", "weights_type"),
    [(None, None), (None, "precision"), (None, "sampling"),
     ("exchangeable", None), ("stationary", None)],
)  # fmt: skip
def test_a_glm_or_gee(outcome, family, separated, corstr, weights_type):
    data, options = small(separated), {"family": family}
    if weights_type:
        options |= {"weights": "w", "weights_type": weights_type}
    if corstr:
        options |= {"groups": "id", "time": "visit", "corstr": corstr}
    actual = ours(pyelcic.select_gee if corstr else pyelcic.select_glm, outcome, data, **options)
    data = data.assign(y=data[outcome], w=data["w"] if weights_type else 1.0)
    expected = run_r(
        PLAIN
        + f"""
        family <- {family}()
        fit_of <- function(x) {{
          gone <- which(data$rare == 1 & "rare" %in% colnames(x) & all(data$y[data$rare == 1] == 0))
          rows <- setdiff(seq_len(nrow(data)), gone)
          x <- x[rows, colSums(abs(x[rows, ])) > 0]
          fit <- if ({"TRUE" if corstr else "FALSE"}) {{
            plain_fit(data[rows, ], x, 0 * rows, family, "{corstr}")
          }} else {{
            own <- suppressWarnings(
              glm.fit(x, data$y[rows], data$w[rows], family = family, control = list(1e-13))
            )
            list(eta = own$linear.predictors, r = diag(3))
          }}
          list(eta = replace(0 * data$y, rows, fit$eta), r = fit$r, gone = gone)
        }}
        is_sampled <- "{weights_type}" == "sampling"
        plain_marginal_elcicr(data, full, matrices, family, fit_of, is_sampled)
        """,
        data=data if corstr else data.assign(id=data.index),
    )
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-6)


COX = """
library(survival)
tight <- coxph.control(eps = 1e-13, toler.chol = 1e-14, iter.max = 100)
at <- function(x) {
  x <- x[, -1, drop = FALSE]
  diverges <- "rare" %in% colnames(x) && !any(data$died[data$rare == 1])
  data$layer <- data$site + 10 * data$rare * diverges
  x <- x[, colnames(x) != "rare" | !diverges, drop = FALSE]
  beta <- 0 * full[1, -1]
  if (ncol(x)) {
    own <- coxph(Surv(start, stop, died) ~ x + strata(layer), data, w, control = tight)
    beta[colnames(x)] <- coef(own)
  }
  fit <- coxph(
    Surv(start, stop, died) ~ x1 + x2 + rare + strata(layer), data, w,
    init = beta, control = coxph.control(iter.max = 0), model = TRUE
  )
  list(g = rowsum(data$w * residuals(fit, "score"), data$id), r = data$w * residuals(fit))
}
share <- if (is_split) with(data, (stop - start) / ave(stop - start, id, FUN = sum)) else 1
w <- data$w^2 * share
null <- at(full[, 1, drop = FALSE])$r
floor <- if (is_split) mean(rowsum(null, data$id)^2 / rowsum(w, data$id)) else mean(null^2 / w)
ridge <- plain_slopes_ridge(full[, -1], at(full)$r, w, data$id, floor, data$site)
sapply(matrices, function(x) {
  plain_regularised(at(x)$g, ridge) + (ncol(x) - 1) * log(length(unique(data$id)))
})
"""


@pytest.mark.parametrize("separated", [False, True])
@pytest.mark.parametrize(
    "options",
    [{}, {"weights": "w", "strata": "site"}, {"groups": "id"}, {"groups": "id", "entry": "start"}],
    ids=str,
)
def test_a_cox_model(separated, options):
    data = small(separated)
    actual = ours(pyelcic.select_cox, "stop", data, event="died", **options)
    absent = {"w": 1.0, "site": 0, "id": data.index, "start": 0.0}
    data = data.assign(**{n: v for n, v in absent.items() if n not in options.values()})
    expected = run_r(f"{PLAIN}is_split <- {str('entry' in options).upper()}{COX}", data=data)
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-6)


def test_a_quantile_model():
    data = small()[1:]  # an odd number of rows, so that each fit is unique
    expected = run_r(
        PLAIN
        + """
        psi <- function(x) quantreg::rq.fit.br(x, data$score, 0.37)$dual - 0.63
        ridge <- plain_ridge(lapply(1:119, function(i) tcrossprod(full[i, ])), full * psi(full))
        sapply(matrices, function(x) plain_regularised(full * psi(x), ridge) + ncol(x) * log(119))
        """,
        data=data,
    )
    actual = ours(pyelcic.select_quantile, "score", data, q=0.37)
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-6)


def test_a_weighted_ordinal_model():
    data = small()
    expected = run_r(
        PLAIN
        + """
        source("validation/differential/limits.R")
        y <- data$grade + 1
        at <- function(x) {
          x <- x[, -1, drop = FALSE]
          margins <- ordinal_margins(x, y)
          g <- ordinal_scores(fit_ordinal(margins, data$w)$params, margins)
          g <- data$w * g[, ncol(x) + 1:3]
          list(r = -rowSums(g), g = cbind(-rowSums(g) * full[, -1], g))
        }
        floor <- mean((at(full[, 1, drop = FALSE])$r / data$w)^2)
        ridge <- matrix(0, 6, 6)
        ridge[1:3, 1:3] <- plain_slopes_ridge(full[, -1], at(full)$r, data$w^2, 1:120, floor)
        sapply(matrices, function(x) plain_regularised(at(x)$g, ridge) + (ncol(x) + 2) * log(120))
        """,
        data=data,
    )
    actual = ours(pyelcic.select_ordinal, "grade", data, weights="w")
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-6)


def test_imputations_add_their_ridges_to_rubins_variance():
    frames = [own[:120].assign(rare=small()["rare"]) for own in imputations()]
    expected = run_r(
        PLAIN
        + """
        sapply(matrices, function(own) {
          parts <- lapply(list(data, second, third), function(frame) {
            x <- model.matrix(~ x1 + x2 + rare, frame)
            equations <- function(columns) x * lm.fit(x[, columns], frame$score)$residuals
            ridge <- plain_ridge(lapply(1:120, function(i) tcrossprod(x[i, ])), equations(1:4))
            g <- equations(colnames(own))
            list(l = plain_regularised(g, ridge), u = colSums(g), w = crossprod(g) + ridge)
          })
          mean_of <- function(name) Reduce(`+`, lapply(parts, `[[`, name)) / 3
          total <- mean_of("w") + (1 + 1 / 3) * cov(t(sapply(parts, `[[`, "u")))
          apart <- mean(sapply(parts, function(part) part$u %*% solve(part$w, part$u)))
          together <- drop(mean_of("u") %*% solve(total, mean_of("u")))
          mean_of("l") * together / apart + ncol(own) * log(120)
        })
        """,
        **dict(zip(("data", "second", "third"), frames, strict=True)),
    )
    np.testing.assert_allclose(ours(pyelcic.select_glm, "score", frames), expected, 0, 1e-6)
