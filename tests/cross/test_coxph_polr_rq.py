"""Cox, ordinal and quantile models against survival, MASS and quantreg, and R against Python."""

import numpy as np
import pandas as pd
import pytest

import pyelcic
from tests.support import embedded_r, quietly, run_r
from validation.rdata import r_data

pytestmark = pytest.mark.r

# Each gives a fit's coefficients, robust errors, BIC and ELCIC from that package's own quantities.
PEERS = """
source("tests/cross/plain_elcic.R")
suppressMessages({library(survival); library(pyelcic)})
criterion <- function(g, id, k) plain_statistic(rowsum(g, id)) + k * log(length(unique(id)))
padded <- function(names, values) {
  replace(setNames(numeric(length(names)), names), names(values), values)
}

cox_peer <- function(outcome, full, own, extra, data, id) {
  formula <- function(terms) reformulate(c(terms, extra), outcome)
  data$.id <- id
  control <- coxph.control(eps = 1e-12, toler.chol = 1e-13)
  fit <- coxph(formula(own), data, cluster = .id, control = control)
  start <- padded(names(coef(coxph(formula(full), data))), coef(fit))
  at <- coxph(formula(full), data, init = start, iter.max = 0, x = TRUE)
  list(
    coef = unname(coef(fit)), se = sqrt(diag(fit$var)), bic = BIC(fit),
    resid = unname(residuals(fit)),
    elcic = criterion(residuals(at, "score"), id, length(coef(fit)))
  )
}

ordinal_peer <- function(full, own, data, method) {
  formula <- function(terms) reformulate(terms, "ordered(y)")
  fit <- function(terms, ...) MASS::polr(formula(terms), data, method = method, Hess = TRUE, ...)
  best <- fit(own, control = list(reltol = 1e-16))
  scores <- function(model, values) {
    slopes <- seq_along(coef(model))
    x <- model.matrix(model)[, -1]
    cdf <- list(logistic = plogis, probit = pnorm, cloglog = function(q) -expm1(-exp(q)))[[method]]
    log_chance <- function(v) {
      cuts <- c(-Inf, v[-slopes], Inf)
      eta <- drop(x %*% v[slopes])
      log(cdf(cuts[data$y + 1] - eta) - cdf(cuts[data$y] - eta))
    }
    derivative(log_chance, values)
  }
  derivative <- function(f, v, h = 1e-4) {
    sapply(seq_along(v), function(j) {
      at <- function(step) f(replace(v, j, v[j] + step * h))
      (8 * (at(1) - at(-1)) - at(2) + at(-2)) / (12 * h)
    })
  }
  # polr's optimiser and Hessian are good to about 1e-5, so one Newton step polishes its estimate.
  values <- c(coef(best), best$zeta)
  bread <- solve(-derivative(function(v) colSums(scores(best, v)), values, 1e-3))
  values[] <- values + bread %*% colSums(scores(best, values))
  bread <- solve(-derivative(function(v) colSums(scores(best, v)), values, 1e-3))
  whole <- fit(full)
  list(
    coef = unname(values), polr = unname(c(coef(best), best$zeta)), bic = BIC(best),
    se = sqrt(diag(bread %*% crossprod(rowsum(scores(best, values), data$id)) %*% bread)),
    elcic = criterion(
      scores(whole, padded(names(c(coef(whole), whole$zeta)), values)), data$id, length(values)
    )
  )
}

quantile_peer <- function(full, own, data, tau) {
  fit <- quantreg::rq(own, tau, data)
  g <- model.matrix(full, data) * (fit$dual - (1 - tau))
  bread <- summary(fit, se = "ker", covariance = TRUE)$Hinv
  list(
    coef = unname(coef(fit)), se = sqrt(diag(bread %*% crossprod(g[, 1:2]) %*% bread)),
    bic = AIC(fit, k = -1)[[1]], elcic = criterion(g, seq_len(nrow(g)), length(coef(fit)))
  )
}
"""
COX = {
    "lung": ("Surv(time, status)", "age + sex + `ph.ecog`", "sex + `ph.ecog`", "NULL", None),
    "retinopathy": ("Surv(futime, status)", "trt + type + age + risk", "trt + risk", "NULL", "id"),
    "cgd": (
        "Surv(tstart, tstop, status)", "treat + age + inherit", "treat + age",
        "'strata(hos.cat)'", "id",
    ),
}  # fmt: skip
COX_OPTIONS = {
    "lung": ("time", {}),
    "retinopathy": ("futime", {"groups": "id"}),
    "cgd": ("tstop", {"groups": "id", "entry": "tstart", "strata": "hos.cat"}),
}
LINKS = {"logit": "logistic", "probit": "probit", "cloglog": "cloglog"}
TAUS = (0.1, 0.5, 0.83)


@pytest.fixture(scope="module")
def from_r():
    cases = []
    for name, (outcome, full, own, extra, groups) in COX.items():
        data = "subset(lung, !is.na(ph.ecog))" if name == "lung" else name
        ids = f"{data}$id" if groups else f"seq_len(nrow({data}))"
        cluster = "'cluster(id)'" if groups else "NULL"
        specials = f"c('{full}', {extra}, {cluster})"
        cases.append(f"""{name} = c(
          cox_peer('{outcome}', '{full}', '{own}', {extra}, {data}, {ids}),
          table = list(elcic_cox(reformulate({specials}, '{outcome}'), {name})$table$elcic))""")
    cases += [
        f"""{link} = c(ordinal_peer(c('trt', 'day', 'trt:day'), c('trt', 'day'), koch, '{method}'),
          table = list(elcic_ordinal(y ~ trt * day, koch, '{link}', id)$table$elcic))"""
        for link, method in LINKS.items()
    ]
    cases += [
        f"""`{tau}` = c(quantile_peer(~ income + log(income), foodexp ~ income, engel, {tau}),
          table = list(elcic_quantile(foodexp ~ income + log(income), engel, {tau})$table$elcic))"""
        for tau in TAUS
    ]
    return run_r(f"{PEERS}\ndata(engel, package = 'quantreg')\nlist({', '.join(cases)})")


def check(selection, terms, expected):
    fits = (selection.fit(row) for row in selection.table.index)
    row, fit = next((row, fit) for row, fit in enumerate(fits) if fit.terms == terms)
    np.testing.assert_allclose(fit.params, expected["coef"], rtol=1e-6)
    np.testing.assert_allclose(fit.bse, expected["se"], rtol=1e-6)
    assert fit.elcic == pytest.approx(expected["elcic"], rel=1e-6)
    assert selection.table["bic"][row] == pytest.approx(expected["bic"], rel=1e-8)
    np.testing.assert_allclose(selection.table["elcic"], expected["table"], rtol=1e-8)
    return fit


@pytest.mark.parametrize("name", COX)
def test_cox(from_r, name):
    (time, options), (_, full, own, *_) = COX_OPTIONS[name], COX[name]
    data = r_data(f"survival::{name}")
    selection = pyelcic.select_cox(f"{time} ~ {full}", data, event="status", **options)
    fit = check(selection, tuple(own.replace("`", "").split(" + ")), from_r[name])
    np.testing.assert_allclose(fit.resid, from_r[name]["resid"], atol=1e-6)


@pytest.mark.parametrize("link", LINKS)
def test_ordinal(from_r, link):
    data = r_data("geepack::koch")
    selection = pyelcic.select_ordinal("y ~ trt * day", data, link=link, groups="id")
    fit = check(selection, ("trt", "day"), from_r[link])
    np.testing.assert_allclose(fit.params, from_r[link]["polr"], rtol=1e-6)


@pytest.mark.parametrize("tau", TAUS)
def test_quantile(from_r, tau):
    data = r_data("quantreg::engel")
    selection = pyelcic.select_quantile("foodexp ~ income + log(income)", data, q=tau)
    check(selection, ("income",), from_r[str(tau)])


def test_compare_reads_their_fits_from_python():
    r, data = embedded_r(), r_data("survival::retinopathy")
    call = "survival::coxph(survival::Surv(futime, status) ~ {}, survival::retinopathy, cluster=id)"
    fits = [r(call.format(terms)) for terms in ("trt", "trt + risk")]
    with quietly():
        compared = pyelcic.compare(fits)
    selected = pyelcic.select_cox(
        "futime ~ trt + risk", data, event="status", groups="id", keep="trt"
    )
    np.testing.assert_allclose(compared.table["elcic"], selected.table["elcic"], rtol=1e-6)
    pd.testing.assert_frame_equal(
        *(own.best.get_prediction(data).summary_frame() for own in (compared, selected)), rtol=1e-6
    )
