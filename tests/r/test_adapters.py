"""R from Python, through rpy2."""

import os

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import pyelcic
from pyelcic.r._session import call
from tests.support import (
    DATA,
    PANEL,
    assert_same_table,
    embedded_r,
    quietly,
    rich_panel,
    run_python,
)

pytestmark = pytest.mark.r


def r(code):
    """Evaluate R code, as a user of rpy2 would, with panel.csv as `d`."""
    return embedded_r()(f"local({{d <- read.csv('{DATA / 'panel.csv'}'); {code}}})")


def has_pgee():
    return r("nzchar(system.file(package = 'PGEE'))")[0]


def test_geeglm_sorts_and_recodes_and_mixes_with_statsmodels():
    data = rich_panel(incomplete=True).dropna().sort_values("visit")
    data["id"] = data["id"].map("s{}".format)
    formula, options = "count ~ x1 + x2 + arm", {**PANEL, "family": "poisson"}
    fits = [pyelcic.r.geeglm(formula, data, **options, corstr=name) for name in ("exch", "AR-1")]
    assert len(fits[0].rx2("geese").rx2("clusz")) == data["id"].nunique()
    fits.insert(0, smf.glm(formula, data, family=sm.families.Poisson()).fit(tol=1e-13))
    expected = pyelcic.select_gee(formula, data, **options, candidates=[formula])
    for context in ({}, {"data": data, "full": formula, "time": "visit"}):
        selection = pyelcic.compare(fits, **context)
        assert_same_table(selection, expected, rtol=1e-6)
    np.testing.assert_allclose(selection.best.predict(data), expected.best.predict(data), rtol=1e-6)
    qic = r("function(fit) geepack::QIC(fit)[['QIC']]")(fits[1])[0]
    assert qic == pytest.approx(selection.table["qic"][0], rel=1e-6)


def test_r_formulas_offsets_weights_and_labels_reach_geeglm():
    data = rich_panel().rename(columns={"x1": "body mass"})
    data["event"] = data["event"].map({0: "no", 1: "yes"})
    fit = pyelcic.r.geeglm(
        "event ~ ns(`body mass`, 2) + factor(visit)", data, **PANEL, family="binomial"
    )
    assert len(fit.rx2("coefficients")) == 6
    with quietly(), pytest.raises(pyelcic.ElcicError, match="Predict from the original fit"):
        pyelcic.compare([fit]).best.predict(data)

    options = {**PANEL, "family": "poisson", "weights": "w", "offset": np.log(data["exposure"])}
    with quietly():
        selection = pyelcic.compare([pyelcic.r.geeglm("count ~ x2", data, **options)])
        expected = pyelcic.select_gee("count ~ x2", data, **options, corstr="ind", keep="x2")
    assert_same_table(selection, expected, rtol=1e-6)


def test_glm_geese_and_unstructured_fits(panel):
    shared = "score ~ x1 + x2, id = id, data = d, control = geepack::geese.control(1e-11)"
    fits = [
        r("glm(score ~ x1 + x2, data = d)"),
        r(f"geepack::geese({shared}, waves = visit, corstr = 'ar1')"),
        r(f"geepack::geeglm({shared}, corstr = 'unstructured')"),
    ]
    options = {"corstr": ["independence", "ar1", "unstructured"], "candidates": ["score ~ x1 + x2"]}
    expected = pyelcic.select_gee("score ~ x1 + x2 + x3", panel, **PANEL, **options)
    for data in (panel, r("d")):
        assert_same_table(
            pyelcic.compare(fits, data=data, full="score ~ x1 + x2 + x3"), expected, 1e-6
        )


@pytest.mark.parametrize(
    ("code", "message"),
    [
        (
            "geepack::geeglm(score ~ x1, id = id, data = d[order(d$visit), ])",
            "600 clusters that do not match its 150 ids",
        ),
        (
            "suppressWarnings(geepack::geeglm(score ~ x1, id = paste0('s', id), data = d))",
            "1 clusters that do not match its 150",
        ),
        (
            "f <- geepack::geese(score ~ x1, id = id, data = d); d$x1 <- d$x3; f",
            "have changed since",
        ),
        ("loess(score ~ x1, d)", "is a loess"),
    ],
)
def test_a_users_faulty_fit_is_refused(code, message):
    with pytest.raises(pyelcic.ElcicError, match=message):
        pyelcic.compare([r(code)])


def test_unconverged_and_fixed_scale_fits():
    fit = "geepack::geeglm(count ~ x1 + x2, poisson, d, id = id, corstr = 'exchangeable', {})"
    fits = {
        "fixed": r(fit.format("scale.fix = TRUE")),
        "stopped": r(fit.format("control = geepack::geese.control(epsilon = 1e-12, maxit = 1)")),
    }
    with pytest.warns(pyelcic.ElcicWarning, match="1 not fitted, as the iterations did not"):
        selection = pyelcic.compare(fits)
    assert list(selection.table["status"]) == ["ok", "not_converged"]
    assert "'fixed' were estimated from the residuals" in selection.notes[-1]


def test_an_unstructured_geeglm_with_gaps_is_refused_before_it_crashes():
    with pytest.raises(pyelcic.ElcicError, match="crashes R on missed visits"):
        pyelcic.r.geeglm("score ~ x1", rich_panel(incomplete=True), **PANEL, corstr="unstructured")


SESSION = """
import os, threading
import pandas as pd, pyelcic
name = "x'); stop('ran'); ('"
data = pd.read_csv({path!r}).rename(columns={{"x1": name}})
data["arm"] = data["id"].mod(2).map({{0: "a", 1: '"); stop("ran'}})
values, library_path = [], os.environ.get('LD_LIBRARY_PATH')
def work():
    fit = pyelcic.r.geeglm(f"score ~ `{{name}}` + x2 + arm", data, groups="id", corstr="ar1")
    values.append(pyelcic.compare([fit]).best.elcic)
threads = [threading.Thread(target=work) for _ in range(3)]
[thread.start() for thread in threads]; [thread.join() for thread in threads]
work()
assert os.environ.get('LD_LIBRARY_PATH') == library_path
from rpy2 import robjects
assert len(values) == 4 and len(set(values)) == 1, values
assert list(robjects.r("ls(globalenv(), all.names = TRUE)")) == []
assert "package:geepack" not in robjects.r("search()")
assert robjects.conversion.get_conversion().name == robjects.default_converter.name
from rpy2.robjects import numpy2ri, pandas2ri
with (robjects.default_converter + numpy2ri.converter + pandas2ri.converter).context():
    work()
assert len(set(values)) == 1
print("clean")
"""


def test_threads_work_names_are_not_code_and_r_is_left_clean():
    assert run_python(SESSION.format(path=str(DATA / "panel.csv"))) == "clean\n"


FAILING = """
import sys
import pyelcic
{breakage}
try:
    pyelcic.r.geeglm("y ~ x1", pyelcic.simulate.panel(50), groups="id")
except pyelcic.ElcicError as error:
    print(error)
"""


def test_missing_rpy2_and_missing_r_name_the_fix(tmp_path):
    message = run_python(FAILING.format(breakage="sys.modules['rpy2'] = None"))
    assert "needs rpy2. Install it with: pip install 'rpy2" in message
    bare = {name: value for name, value in os.environ.items() if not name.startswith("R_")}
    assert "R was not found" in run_python(
        FAILING.format(breakage=""), env=bare | {"PATH": str(tmp_path)}
    )


def test_an_rpy2_that_does_not_load_names_the_version_to_install():
    message = run_python(FAILING.format(breakage="sys.modules['rpy2.rinterface'] = None"))
    old_r = r("getRversion() < '4.5'")[0]
    assert "does not load with this R" in message
    assert message.strip().endswith("'rpy2==3.5.17'" if old_r else "'rpy2>=3.6.7'")


def test_a_missing_r_package_names_the_fix():
    with pytest.raises(ImportError, match=r'install.packages\("notapackage"\)'):
        call("require_package", name="notapackage")


def test_live_pgee(panel):
    if not has_pgee():
        with pytest.raises(pyelcic.ElcicError, match=r'install.packages\("PGEE"\)'):
            pyelcic.r.pgee("score ~ x1", panel, **PANEL, lambda_=0.1)
        pytest.skip("PGEE is not installed")
    data, formula = panel.query("id <= 60").sample(frac=1, random_state=0), "score ~ x1 + x2 + x3"
    data[["x1", "x2", "x3"]] = data[["x1", "x2", "x3"]].apply(
        lambda x: (x - x.mean()) / x.std(ddof=0)
    )
    options = {**PANEL, "corstr": "exchangeable"}
    with quietly():
        direct = pyelcic.compare([pyelcic.r.pgee(formula, data, **options, lambda_=3)]).best
        engine = pyelcic.select_penalized(
            formula, data, **options, engine="PGEE", lambdas=[3], refit=False
        ).best
        # Below λ SCAD is the lasso, so our own solver can check PGEE's coefficient.
        level = 3 / (4 * direct.scale)
        ours = pyelcic.select_penalized(
            formula, data, **options, penalty="lasso", lambdas=[level], refit=False
        ).best
    assert direct.terms == engine.terms == ours.terms == ("x2",)
    for best in (direct, engine):
        np.testing.assert_allclose(best.params, ours.params, atol=1e-4)
        assert best.elcic == pytest.approx(ours.elcic, rel=1e-3)


def test_live_pgee_engine_undoes_the_shrinkage_of_stationary_correlations(panel):
    if not has_pgee():
        pytest.skip("PGEE is not installed")
    data = panel.query("id <= 40")
    options = {**PANEL, "corstr": "stationary", "lambdas": [0.01], "refit": False}
    with quietly():
        best = pyelcic.select_penalized("score ~ x1 + x2", data, **options, engine="PGEE").best
    residuals = np.reshape(data["score"] - best.predict(data), (40, 4))
    longest = np.mean(residuals[:, 0] * residuals[:, 3]) / np.mean(residuals**2)
    assert np.atleast_2d(best.correlation)[0, -1] == pytest.approx(longest)


def test_an_average_reconciles_the_names_of_r_and_statsmodels():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.normal(size=90), "g": np.tile(["a", "b", "c"], 30)})
    data["y"] = 1.0 * (data["g"] == "b") + rng.normal(size=90)
    x, y = (", ".join(map(float.hex, data[name])) for name in "xy")
    in_r = embedded_r()(f"lm(y ~ g + x, data.frame(x = c({x}), y = c({y}), g = letters[1:3]))")
    fits = [smf.ols(formula, data).fit() for formula in ("y ~ g", "y ~ g + x")]
    mixed, plain = (pyelcic.compare(own).average() for own in ([fits[0], in_r], fits))
    pd.testing.assert_series_equal(mixed.params, plain.params)
    pd.testing.assert_series_equal(mixed.bse, plain.bse)
