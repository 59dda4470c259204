"""Each option of statsmodels is read as what it fits, or refused by name."""

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import pyelcic
from tests.support import quietly, rich_panel

FORMULA = "score ~ x1 + x2"
C, F = sm.cov_struct, sm.families


@pytest.fixture
def data():
    return rich_panel().query("id <= 60").assign(wave=lambda d: d["visit"] - 1)


def table(*fits, **options):
    with quietly():
        return pyelcic.compare(list(fits), **options).table


def gee(data, structure, formula=FORMULA, **options):
    return smf.gee(formula, "id", data, cov_struct=structure, **options)


def counts(data, family=None, **options):
    return smf.glm("count ~ x1 + x2", data, family=family or F.Poisson(), **options)


SOUND = {
    "qr": lambda d: smf.ols(FORMULA, d).fit(method="qr", cov_type="HC3"),
    "wls": lambda d: smf.wls(FORMULA, d, weights=d["w"]).fit(),
    "origin": lambda d: gee(d.assign(x2=d["x2"] + 2000), C.Exchangeable()).fit(),
    "link": lambda d: smf.glm("cost ~ x2", d, family=F.Gamma(F.links.Log())).fit(scale="dev"),
    "tol": lambda d: counts(d, F.NegativeBinomial(alpha=0.5)).fit(tol=1e-2),
    "lbfgs": lambda d: counts(d).fit(method="lbfgs", max_start_irls=0),
    "nm": lambda d: counts(d).fit(method="nm", maxiter=2000, max_start_irls=0),
    "exposure": lambda d: gee(
        d, C.Exchangeable(), "count ~ x2", family=F.Poisson(), exposure=d["exposure"]
    ).fit(cov_type="bias_reduced", scaling_factor=2, ddof_scale=0, params_niter=2),
    "ar1": lambda d: gee(d.drop(d.index[::7]), C.Autoregressive(grid=False), time="visit").fit(),
    "grid": lambda d: gee(d, C.Stationary(2, grid=True)).fit(ctol=1e-2),
    "unstructured": lambda d: gee(
        d.sample(frac=1, random_state=0), C.Unstructured(), time="wave"
    ).fit(),
    "text time": lambda d: gee(
        d.assign(t=d["visit"].map("V{}".format)), C.Exchangeable(), time="t"
    ).fit(),
}


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_fit_passes_the_guard_and_a_moved_one_does_not(data, name):
    fit = SOUND[name](data)
    assert table(fit)["status"][0] == "ok"
    fit.model.endog = np.roll(fit.model.endog, 1)
    with pytest.raises(pyelcic.ElcicError, match="do not solve its estimating equations"):
        table(fit)


def emptied(fit):
    fit.remove_data()
    return fit


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda d: smf.ols(FORMULA, d).fit_regularized(alpha=0.1), "is regularised"),
        (lambda d: gee(d, C.Independence()).fit_regularized(0.5), "is regularised"),
        (lambda d: counts(d).fit_constrained("x1 = x2"), "has constraints"),
        (lambda d: emptied(smf.ols(FORMULA, d).fit()), "remove_data"),
        (lambda d: gee(d, C.Exchangeable(), update_dep=False).fit(), "update_dep"),
        (lambda d: gee(d, C.Nested(), dep_data="0 + I(visit // 3)").fit(), "Nested"),
        (lambda d: gee(d, C.Exchangeable(), weights=d["w"]).fit(), "case weights"),
        (
            lambda d: gee(d, C.Stationary(2, grid=False), time=2 ** d["visit"].to_numpy()).fit(),
            "evenly spaced",
        ),
        (
            lambda d: gee(
                d.sample(frac=1, random_state=0), C.Autoregressive(grid=True), time="visit"
            ).fit(),
            "does not follow the order of the visits",
        ),
        (lambda d: sm.OrdinalGEE(d["visit"], d[["x2"]], d["id"]).fit(maxiter=1), "ordinal"),
    ],
)
@pytest.mark.filterwarnings("ignore:Iteration limit")
def test_refusals_name_the_option(data, make, message):
    with pytest.raises(pyelcic.ElcicError, match=message):
        table(make(data))


def test_a_refitted_lasso_is_the_model_of_its_columns(data):
    lasso = smf.ols("score ~ x2 + x3 + x4", data).fit_regularized(alpha=0.1, refit=True)
    kept = np.flatnonzero(lasso.params)
    assert 0 < len(kept) < 4
    result = table(lasso, sm.OLS(data["score"], lasso.model.exog[:, kept]).fit())
    assert list(result["n_params"]) == [len(kept)] * 2
    assert result["elcic"][0] == pytest.approx(result["elcic"][1])


def test_a_stationary_fit_does_not_depend_on_the_unit_of_time(data):
    visit = data["visit"].to_numpy()
    one, three = (
        table(gee(data, C.Stationary(unit, grid=False), "x3 ~ x1 + x2", time=unit * visit).fit())
        for unit in (1, 3)
    )
    assert one["n_params"][0] == three["n_params"][0] == 4
    assert one["elcic"][0] == pytest.approx(three["elcic"][0])


def test_fits_may_share_a_cov_struct(data):
    shared = C.Exchangeable()
    first = gee(data, shared).fit()
    before = table(first)["elcic"][0]
    gee(data, shared, "x2 ~ 1").fit()
    assert table(first)["elcic"][0] == before


def test_dropped_columns_leave_the_terms_in_place(data):
    fit = smf.ols("score ~ arm + x1 + x2", data, drop_cols=["arm[T.mid]"]).fit()
    assert pyelcic.compare([fit]).best.terms == ("arm", "x1", "x2")


def test_a_two_column_outcome_finds_its_rows(data):
    data["misses"] = data["visit"] + 2
    small, large = (
        smf.glm(f"count + misses ~ {terms}", data, family=F.Binomial()).fit()
        for terms in ("x2", "x2 + x3")
    )
    by_formula = table(small, data=data, full="x2 + x3")
    assert by_formula["elcic"][0] == pytest.approx(table(small, full=large)["elcic"][0])
