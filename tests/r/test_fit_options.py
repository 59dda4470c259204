"""Each option of R's fitters is read as what it fits, or refused by name."""

import os

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import pyelcic
from tests.support import DATA, PANEL, embedded_r, quietly, run_python

pytestmark = pytest.mark.r

SETUP = f"""
d <- subset(read.csv('{DATA / "panel.csv"}'), id <= 60)
d <- transform(d, w = 1 + id %% 3 + visit / 4, arm = c('top', 'low', 'mid')[id %% 3 + 1])
d$arm <- factor(d$arm, c('top', 'low', 'mid'))
geeglm <- geepack::geeglm; geese <- geepack::geese
pairs <- geepack::genZcor(rep(4, 60), d$visit, 4)
"""
GEE = "score ~ x1 + x2, data = d, id = id"


def r(code):
    return embedded_r()(f"local({{{SETUP}\n{code}}})")


def table(fit, **options):
    with quietly():
        return pyelcic.compare([fit], **options).table.iloc[0]


def assert_same_score(left, right, rel=1e-6):
    assert left["status"] == right["status"] == "ok"
    assert left["n_params"] == right["n_params"]
    assert left["elcic"] == pytest.approx(right["elcic"], rel=rel)


@pytest.mark.parametrize(
    "code",
    [
        "lm(score ~ x2 + I(2 * x2), d, weights = w - 1.25, offset = x1, subset = id > 3)",
        "glm(event ~ arm + x2, binomial('cloglog'), d, contrasts = list(arm = 'contr.sum'))",
        "glm(count ~ x2, quasi('sqrt', 'mu'), d, start = c(1, 0), epsilon = 1e-3, model = FALSE)",
        "MASS::glm.nb(I(count * visit) ~ x2, d)",
        f"geeglm({GEE}, weights = w, corstr = 'exch', std.err = 'jack', offset = x3)",
        f"geeglm({GEE}, corstr = 'unstructured', zcor = pairs)",
        f"geeglm({GEE}, corstr = 'unstructured', subset = visit < 4 | id > 20)",
        "geeglm(count ~ I(x2 + 2000), poisson, d, id = id, corstr = 'ar1', scale.fix = TRUE)",
        f"geese({GEE}, corstr = 'ar1', cor.link = 'fisherz', sca.link = 'log')",
        f"geese({GEE}, corstr = 'ar1', corp = visit + (visit > 2), weights = w)",
        "geese(event ~ x2, id = id, data = d, family = binomial, mean.link = 'prob', corstr = 'e')",
    ],
)
def test_sound_fits_pass_the_guard(code):
    assert table(r(code))["status"] == "ok"


@pytest.mark.parametrize(
    ("code", "message"),
    [
        (f"geeglm({GEE}, corstr = 'unstructured', zcor = pairs[, 1:3])", "3 correlation param"),
        (f"geeglm({GEE}, corstr = 'unstructured', zcor = pairs[, 6:1])", "its `zcor` describes"),
        (f"geeglm({GEE}, corstr = 'exch', zcor = cbind(rep(0:1, 30)))", "its `zcor` describes"),
        (f"geeglm({GEE}, corstr = 'userdefined', zcor = pairs)", "userdefined correlation"),
        (f"geeglm({GEE}, corstr = 'fixed', zcor = rep(0.2, 360))", "fixed correlation"),
        (f"geese({GEE}, sformula = ~visit)", "sformula"),
        (
            f"f <- geese({GEE}); f$model$variance <- c('gaussian', 'poisson'); f",
            "link.same = FALSE",
        ),
        (f"f <- geese({GEE}, scale.fix = TRUE); d$x2 <- 1.1 * d$x2; f", "do not solve"),
        (
            f"f <- geese({GEE}, scale.fix = TRUE); d$score <- 2 * d$score - "
            "drop(cbind(1, d$x1, d$x2) %*% f$beta); f",
            "robust covariance differs .* by 75%",
        ),
        ("f <- lm(score ~ x2, d, model = FALSE); d$score <- d$x3; f", "have changed since"),
        ("geepack::ordgee(ordered(pmin(count, 2)) ~ x2, id = id, data = d)", "ordgee, .* ordinal"),
        ("glm(score ~ x2, data = d, y = FALSE)", "y = TRUE"),
        ("lm(cbind(score, count) ~ x2, d)", "is a mlm"),
        ("lm(score ~ 0, d)", "No fit has a coefficient"),
    ],
)
def test_refusals_say_what_differs(code, message):
    with pytest.raises(pyelcic.ElcicError, match=message):
        table(r(code))


AR1 = f"({GEE}, corstr = 'ar1', waves = "
TRIALS = "geeglm(cbind(count, 3) ~ x2, binomial, d, id = id"


@pytest.mark.parametrize(
    ("code", "plain"),
    [
        (f"{TRIALS}, weights = w)", f"{TRIALS})"),
        (f"geeglm{AR1}factor(visit, labels = c(8, 14, 20, 2)))", f"geeglm{AR1}visit)"),
        (f"geeglm{AR1}factor(letters[visit]))", f"geeglm{AR1}visit)"),
        (f"geeglm{AR1}7 * visit)", f"geeglm{AR1}visit)"),
        (
            f"d$v <- factor(d$visit); d <- d[d$visit != 2, ]; geeglm{AR1}v)",
            f"d <- d[d$visit != 2, ]; geese{AR1}visit)",
        ),
        (
            f"k <- 0; f <- geeglm{AR1}visit, subset = id %% 2 == k); k <- 1; f",
            f"d <- d[d$id %% 2 == 0, ]; geeglm{AR1}visit)",
        ),
    ],
)
def test_the_same_model_has_the_same_score(code, plain):
    assert_same_score(table(r(code)), table(r(plain)), rel=1e-4)


def test_an_ar1_parameter_is_taken_per_visit():
    fit = f"geese({GEE}, corstr = 'ar1', alpha = 0.5, epsilon = 1e-10, waves = {{}} * visit)"
    assert_same_score(table(r(fit.format(1))), table(r(fit.format(3))))


@pytest.mark.parametrize("converter", ["pandas2ri", "numpy2ri"])
@pytest.mark.parametrize(
    "code",
    [
        "lm(score ~ arm + I(x2 > 0), d, weights = w)",
        "glm(factor(event, 0:1, c('well', 'ill')) ~ arm + x2, binomial, d)",
        "geeglm(count ~ arm + x2, poisson, d[-2, ], id = id, waves = visit, corstr = 'ar1')",
        f"geese({GEE}, corstr = 'unstructured')",
    ],
)
def test_converted_fits_score_as_the_originals(converter, code):
    original = r(code)
    from rpy2 import robjects

    rules = pytest.importorskip(f"rpy2.robjects.{converter}").converter
    with (robjects.default_converter + rules).context():
        converted = r(code)
    assert type(converted) is not type(original)
    assert_same_score(table(converted), table(original), rel=1e-12)


@pytest.mark.filterwarnings("ignore:The Sqrt link")
@pytest.mark.parametrize(
    ("family", "in_r"),
    [
        (sm.families.NegativeBinomial(alpha=1 / 3), "MASS::negative.binomial(3)"),
        (sm.families.Poisson(sm.families.links.Sqrt()), "poisson(power(0.5))"),
    ],
)
def test_a_family_is_the_same_in_both_languages(panel, family, in_r):
    fits = [
        smf.glm("count ~ x2", panel.query("id <= 60"), family=family).fit(tol=1e-12),
        r(f"glm(count ~ x2, {in_r}, d, epsilon = 1e-14)"),
    ]
    with quietly():
        first, second = pyelcic.compare(fits, data=panel, full="x2 + x3").table["elcic"]
    assert first == pytest.approx(second, rel=1e-6)


def test_an_ordered_column_of_the_given_data_stays_ordered(panel):
    fit = "d$v <- ordered(d$visit); f <- geese(score ~ x2 + v, id = id, data = d);"
    data = panel.query("id <= 60").assign(
        v=lambda d: d["visit"].astype("category").cat.as_ordered()
    )
    assert_same_score(table(r(f"{fit} rm(d); f"), data=data), table(r(f"{fit} f")))


def test_names_need_not_be_ascii_in_the_c_locale():
    code = r"""
import pyelcic
data = pyelcic.simulate.panel(50, seed=1).rename(columns={"x1": "gr\u00f6\u00dfe"})
fit = pyelcic.r.geeglm("y ~ gr\u00f6\u00dfe", data, groups="id")
print(ascii(pyelcic.compare([fit], joint=False).best.terms))
"""
    assert run_python(code, env=os.environ | {"LC_ALL": "C"}) == "('gr\\xf6\\xdfe',)\n"


@pytest.fixture
def pgee(panel):
    """Scores a stored fit of the PGEE package."""
    fits = embedded_r()["readRDS"](str(DATA / "pgee_options.rds"))
    data = panel.query("id <= 60").assign(big=lambda d: 1000 * d["x2"])

    def select(name):
        with quietly():
            return pyelcic.compare([fits.rx2(name)], data=data)

    select.fits, select.data = fits, data
    return select


def test_pgees_stationary_correlations_are_the_mean_products(pgee):
    residuals = np.reshape(pgee.fits.rx2("stationary").rx2("residuals"), (60, 4))
    expected = [np.mean(residuals[:, lag:] * residuals[:, :-lag]) for lag in (1, 2, 3)]
    correlation = np.asarray(pgee("stationary").best.correlation)
    lags = correlation[0, 1:] if correlation.ndim == 2 else correlation
    np.testing.assert_allclose(lags, expected / np.mean(residuals**2))


def test_a_kept_pgee_coefficient_counts_in_any_units(pgee):
    assert abs(pgee.fits.rx2("kept_big").rx2("coefficients")[2]) < 1e-3
    assert_same_score(pgee("kept_big").table.iloc[0], pgee("kept").table.iloc[0], rel=1e-5)


def test_mgees_options(pgee):
    counts = {"one_dependent": 4, "unstructured": 9, "fixed_scale": 3, "local_tolerance": 4}
    for name, count in counts.items():
        assert pgee(name).table.loc[0, ["n_params", "status"]].tolist() == [count, "ok"]
    options = {**PANEL, "corstr": "exchangeable", "keep": ["x1", "x2"]}
    with quietly():
        native = pyelcic.select_gee("score ~ x1 + x2", pgee.data, **options)
    assert_same_score(pgee("exchangeable").table.iloc[0], native.table.iloc[0], rel=1e-3)
    refusals = {"fixed": "Fixed", "non_stationary": "Non-Stationary", "stopped": "not_converged"}
    for name, message in refusals.items():
        with pytest.raises(pyelcic.ElcicError, match=message):
            pgee(name)
