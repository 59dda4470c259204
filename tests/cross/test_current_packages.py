"""Packages that Debian lacks. `make current-check` has them."""

import numpy as np
import pytest

from tests.support import run_r

pytestmark = [pytest.mark.r, pytest.mark.current]


def test_modelsummary_shows_what_it_shows_for_glm_with_robust_errors():
    ours, theirs = run_r("""
      formula <- Days ~ Eth + Sex + Age
      fit <- pyelcic::elcic_fit(pyelcic::elcic_glm(formula, MASS::quine, poisson), "full")
      native <- glm(formula, poisson, MASS::quine)
      shown <- function(...) modelsummary::modelsummary(
        ..., output = "data.frame", exponentiate = TRUE, gof_map = "nobs", coef_rename = c(a = "b"),
        statistic = c("conf.int", "p.value"), conf_level = 0.9
      )[[4]]
      list(shown(fit), shown(native, vcov = sandwich::sandwich))""")
    assert (len(ours), ours) == (19, theirs)


def test_marginaleffects_takes_a_refit_with_our_covariance():
    ours, theirs = run_r("""
      fit <- pyelcic::elcic_glm(Days ~ Eth + Age, MASS::quine, poisson, keep = c("Eth", "Age"))
      native <- glm(Days ~ Eth + Age, poisson, MASS::quine)
      effects <- function(...) unname(unlist(
        as.data.frame(marginaleffects::avg_comparisons(...))[c("estimate", "std.error")]
      ))
      list(effects(pyelcic::elcic_refit(fit), vcov = vcov(fit)), effects(native, vcov = "HC0"))""")
    np.testing.assert_allclose(ours, theirs, rtol=1e-4)
