"""R's package, Python, geepack and a plain-R ELCIC, on the same messy panels."""

import numpy as np
import pytest
from statsmodels.genmod import families

import pyelcic
from tests.support import (
    ALL_CORSTRS,
    PANEL,
    assert_same_table,
    embedded_r,
    quietly,
    r_table,
    rich_panel,
    run_r,
)

pytestmark = pytest.mark.r

FAMILIES = {
    "gaussian()": ("score", "gaussian"),
    "binomial()": ("event", "binomial"),
    "poisson()": ("count", "poisson"),
    "Gamma('log')": ("cost", families.Gamma(families.links.Log())),
}
OFFSET = "offset(log(exposure))"
FULL, CHOSEN = f"x1 + x2 + arm + {OFFSET}", f"x2 + arm + {OFFSET}"
CORSTR_SETS = {"lags": ALL_CORSTRS[:4], "pairs": ALL_CORSTRS}

IN_R = """
library(pyelcic)
source("tests/cross/plain_elcic.R")
family <- {family}
full <- {outcome} ~ {full}
chosen <- {outcome} ~ {chosen}
all <- c({corstrs})
select <- function(...) elcic_gee(full, d, id, visit, family, ...)$table

kept <- transform(na.omit(d), y = {outcome}, w = if ({weighted}) w else 1)
x <- model.matrix(chosen, kept)
plain <- sapply(all, function(corstr) {{
  plugin <- plain_fit(kept, x, log(kept$exposure), family, corstr)
  sapply(c(FALSE, TRUE), function(pairwise) {{
    plain_elcic(kept, model.matrix(full, kept), family, plugin, ncol(x), corstr, pairwise)
  }})
}})

fits <- lapply(setNames(nm = all[1:3]), function(corstr) {{
  geeglm(chosen, family, kept, id = id, waves = visit, corstr = corstr)
}})
saveRDS(fits, "{folder}/fits.rds")
weights <- if ({weighted}) d$w
list(
  lags = select(all[1:4], weights = weights), pairs = select(all, weights = weights),
  plain = list(lags = plain[1, 1:4], pairs = plain[2, ]),
  compared = elcic_compare(fits, full = full)$table
)
"""


class Case:
    def __init__(self, family, incomplete, folder):
        self.outcome, self.family = FAMILIES[family]
        self.data, self.folder = rich_panel(incomplete=incomplete), folder
        self.weights = "w" if incomplete and family == "gaussian()" else None
        code = IN_R.format(
            family=family,
            outcome=self.outcome,
            full=FULL,
            chosen=CHOSEN,
            corstrs=str(ALL_CORSTRS)[1:-1],
            weighted=str(bool(self.weights)).upper(),
            folder=folder,
        )
        self.r = run_r(code, d=self.data)

    def select(self, equations, **options):
        options = {
            "family": self.family,
            "corstr": CORSTR_SETS[equations],
            "weights": self.weights,
        } | options
        with quietly():
            return pyelcic.select_gee(
                f"{self.outcome} ~ {FULL}", self.data, **PANEL, **options
            ).table


@pytest.fixture(
    scope="module",
    params=[(family, incomplete) for family in FAMILIES for incomplete in (False, True)],
    ids=lambda p: f"{p[0]}-{'incomplete' if p[1] else 'complete'}",
)
def case(request, tmp_path_factory):
    return Case(*request.param, tmp_path_factory.mktemp("cross"))


@pytest.mark.parametrize("equations", CORSTR_SETS)
def test_the_r_package_and_python_agree(case, equations):
    assert_same_table(r_table(case.r[equations]), case.select(equations), rtol=1e-10)


@pytest.mark.parametrize("equations", CORSTR_SETS)
def test_geepacks_plugins_and_the_native_fitter_agree(case, equations):
    # With prior weights geepack normalises its correlation otherwise, so its coefficients differ.
    theirs, ours = (case.select(equations, engine=e, weights=None) for e in ("geepack", "native"))
    assert_same_table(theirs, ours, rtol=1e-6)


def test_one_r_fit_scores_the_same_from_both_languages(case):
    fits = embedded_r()["readRDS"](str(case.folder / "fits.rds"))
    with quietly():
        table = pyelcic.compare(
            dict(zip(fits.names, fits, strict=True)),
            data=case.data.reset_index(drop=True),
            full=f"{case.outcome} ~ {FULL}",
        ).table
    assert_same_table(table, r_table(case.r["compared"]), rtol=1e-10)


@pytest.mark.parametrize("equations", CORSTR_SETS)
def test_plain_r_agrees_with_both(case, equations):
    expected = np.array(list(case.r["plain"][equations]), dtype=float)
    assert np.isfinite(expected).all()
    for table in (case.select(equations), r_table(case.r[equations])):
        rows = table[table["model"] == f"{case.outcome} ~ {CHOSEN}"].set_index("corstr")
        np.testing.assert_allclose(rows.loc[CORSTR_SETS[equations], "elcic"], expected, rtol=1e-6)
