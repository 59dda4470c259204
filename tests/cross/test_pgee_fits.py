"""Real PGEE and MGEE fits, from both languages, against the plain-R ELCIC."""

import pytest

import pyelcic
from tests.support import DATA, assert_same_table, embedded_r, load, quietly, r_table, run_r

pytestmark = pytest.mark.r

IN_R = """
library(pyelcic)
source("tests/cross/plain_elcic.R")
fits <- readRDS("tests/data/pgee_fits.rds")
d <- read.csv("tests/data/panel.csv")
full <- model.matrix(~ x1 + x2 + x3 + x4 + x5 + x6, d)
plain <- lapply(fits, function(fit) {
  beta <- fit$coefficients[abs(fit$coefficients) > 1e-3]
  data <- transform(d, y = fit$y, w = 1)
  corstr <- c(independence = "independence", exchangeable = "exchangeable", `AR-1` = "ar1")
  corstr <- corstr[[fit$call$corstr]]
  plugin <- list(
    eta = drop(full[, names(beta)] %*% beta), r = fit$working.correlation, phi = fit$scale
  )
  if (is.null(fit$call$scale.fix)) {
    e <- plain_residuals(data, plugin$eta, fit$family)$e
    plugin[c("r", "phi")] <- list(plain_correlation(data, e, corstr), mean(e^2))
  }
  plain_elcic(data, full, fit$family, plugin, length(beta), corstr)
})
by_outcome <- split(fits, sub("_.*", "", names(fits)))
list(plain = plain, tables = lapply(by_outcome, function(own) elcic_compare(own, d)$table))
"""


def test_all_thirteen_fits():
    in_r, stored = run_r(IN_R), embedded_r()["readRDS"](str(DATA / "pgee_fits.rds"))
    values = {}
    for outcome, columns in in_r["tables"].items():
        fits = {n: f for n, f in zip(stored.names, stored, strict=True) if n.startswith(outcome)}
        with quietly():
            selection = pyelcic.compare(fits, data=load("panel"))
        assert_same_table(selection, r_table(columns), rtol=1e-10)
        assert f"'{outcome}_default_scale' were estimated from the residuals" in selection.notes[-1]
        values |= dict(zip(selection.table["model"], selection.table["elcic"], strict=True))
    assert len(values) == 13
    assert values == pytest.approx(in_r["plain"], rel=1e-6)


def test_a_pgee_fit_is_checked_against_its_data():
    fit, data = embedded_r()["readRDS"](str(DATA / "pgee_fits.rds"))[0], load("panel")
    for wrong in (None, data.assign(x2=data["x3"]), data[::-1]):
        with pytest.raises(pyelcic.ElcicError, match="Give the data frame that it was fitted to"):
            pyelcic.compare([fit], data=wrong)
