"""Pooled selections against plain R, mice and mitml, on data that mice has imputed."""

import numpy as np
import pandas as pd
import pytest

import pyelcic
from tests.support import quietly, r_data, run_r

pytestmark = pytest.mark.r

PREAMBLE = """
library(pyelcic)
library(survival)
source("tests/cross/plain_elcic.R")
quietly <- function(code) suppressMessages(suppressWarnings(code))
sets <- split(long, long$m)
"""
# `fits` are native fits, `robust` their covariance, and `informative` the units or events.
POOLING = """
beta <- sapply(fits, coef)
within <- simplify2array(lapply(fits, robust))
scalars <- sapply(seq_len(nrow(beta)), function(j) {
  pooled <- mice::pool.scalar(beta[j, ], within[j, j, ], informative, nrow(beta))
  unlist(pooled[c("qbar", "t", "df", "fmi")])
})
several <- grep(term, rownames(beta))
dimnames(within) <- list(paste0("b", seq_len(nrow(beta))), paste0("b", seq_len(nrow(beta))), NULL)
rownames(beta) <- rownames(within)
test <- mitml::testConstraints(
  qhat = beta, uhat = within, constraints = rownames(beta)[several], method = "D1",
  df.com = informative - nrow(beta)
)$test
twins <- quietly(elcic_refit(ours))
stopifnot(inherits(twins, "mira"))
list(
  estimate = scalars[1, ], std_error = sqrt(scalars[2, ]), df = scalars[3, ], fmi = scalars[4, ],
  test = unname(test[1, c("F.value", "P(>F)")]), plain = plain,
  r = list(
    tidy = tidy(ours), test = unname(unlist(anova(ours)[term, 2:3])), table = selection$table,
    twins = mice::pool(twins)$pooled$estimate
  )
)
"""


def stacked(imputations):
    return pd.concat([data.assign(m=m) for m, data in enumerate(imputations)])


def check(selection, model, term, expected):
    row = int(selection.table.index[selection.table["model"].str.endswith(f"~ {model}")][0])
    fit, in_r = selection.fit(row), expected["r"]
    assert selection.table["neg2_log_ratio"][row] == pytest.approx(expected["plain"], rel=1e-6)
    np.testing.assert_allclose(in_r["table"]["elcic"], selection.table["elcic"], rtol=1e-9)
    for name in ("estimate", "std_error", "df", "fmi"):
        np.testing.assert_allclose(fit.tidy()[name], expected[name], rtol=1e-6, err_msg=name)
        np.testing.assert_allclose(in_r["tidy"][name.replace("_", ".")], fit.tidy()[name], 1e-9)
    np.testing.assert_allclose(in_r["test"], expected["test"], rtol=1e-6)
    assert fit.term_tests()["p_value"][term] == pytest.approx(expected["test"][1], rel=1e-6)
    np.testing.assert_allclose(in_r["twins"], expected["estimate"], rtol=1e-4)
    twins = [np.asarray(twin.params) for twin in fit.refit()]
    # patsy puts the factors first.
    np.testing.assert_allclose(*np.sort([np.mean(twins, axis=0), expected["estimate"]]), rtol=1e-6)


def test_a_glm_on_boys():
    boys = r_data("mice::boys").query("age > 8")[["age", "hgt", "wgt", "tv", "reg"]]
    imputations = pyelcic.r.mice(boys, m=6, seed=1)
    code = """
    selection <- quietly(elcic_glm(wgt ~ age + hgt + tv + reg, sets))
    ours <- elcic_fit(selection, match("wgt ~ hgt + tv + reg", selection$table$model))
    fits <- lapply(sets, function(d) glm(wgt ~ hgt + tv + reg, data = d))
    plain <- plain_pooled_statistic(Map(function(d, fit) {
      model.matrix(~ age + hgt + tv + reg, d) * residuals(fit)
    }, sets, fits))
    robust <- sandwich::sandwich
    informative <- nrow(sets[[1]])
    term <- "reg"
    """
    expected = run_r(PREAMBLE + code + POOLING, long=stacked(imputations))
    with quietly():
        selection = pyelcic.select_glm("wgt ~ age + hgt + tv + reg", imputations)
        check(selection, "hgt + tv + reg", "reg", expected)


def test_a_cox_model_on_pbc():
    pbc = r_data("survival::pbc")[["time", "status", "age", "bili", "copper", "chol", "stage"]]
    pbc["stage"] = pbc["stage"].map({1: "I", 2: "II", 3: "III", 4: "IV"})
    imputations = pyelcic.r.mice(pbc, m=5, seed=1)
    code = """
    full <- Surv(time, status == 2) ~ age + log(bili) + log(copper) + chol + stage
    chosen <- Surv(time, status == 2) ~ log(bili) + log(copper) + stage
    selection <- quietly(elcic_cox(full, sets))
    ours <- elcic_fit(selection, match(deparse1(chosen), selection$table$model))
    fits <- lapply(sets, function(d) coxph(chosen, d, robust = TRUE, eps = 1e-11))
    plain <- plain_pooled_statistic(Map(function(d, fit) {
      at <- unname(c(0, coef(fit)[1:2], 0, coef(fit)[3:5]))
      residuals(coxph(full, d, init = at, iter.max = 0, x = TRUE), "score")
    }, sets, fits))
    robust <- vcov
    informative <- fits[[1]]$nevent
    term <- "stage"
    """
    expected = run_r(PREAMBLE + code + POOLING, long=stacked(imputations))
    formula = "time ~ age + log(bili) + log(copper) + chol + stage"
    with quietly():
        selection = pyelcic.select_cox(formula, imputations, event="status", cause=2)
        assert selection.n_units == 418
        check(selection, "log(bili) + log(copper) + stage", "stage", expected)


@pytest.mark.parametrize("joint", [False, True])
def test_a_gee(joint):
    rng, data = np.random.default_rng(0), pyelcic.simulate.panel(120, seed=1)
    data["arm"] = rng.choice(["a", "b", "c"], len(data))
    gaps = data.assign(x1=data["x1"].mask(rng.random(len(data)) < 0.3))
    imputations = [data.assign(x1=own["x1"]) for own in pyelcic.r.mice(gaps[["y", "x1"]], 4, 1)]
    code = f"""
    joint <- {str(joint).upper()}
    full <- y ~ x1 + x2 + x3 + arm
    selection <- quietly(elcic_gee(full, sets, id, visit, poisson, "exchangeable", joint = joint))
    ours <- elcic_fit(selection, match("y ~ x1 + arm", selection$table$model))
    fits <- lapply(sets, function(d) {{
      tight <- geese.control(epsilon = 1e-12)
      geeglm(y ~ x1 + arm, poisson, d, id = id, corstr = "exchangeable", control = tight)
    }})
    plain <- plain_pooled_statistic(lapply(sets, function(d) {{
      d$w <- 1
      x <- model.matrix(full, d)
      plugin <- plain_fit(d, model.matrix(~ x1 + arm, d), 0 * d$y, poisson(), "exchangeable")
      g <- plain_equations(d, x, poisson(), plugin)
      if (joint) g else g[, seq_len(ncol(x))]
    }}))
    robust <- vcov
    informative <- 120
    term <- "arm"
    """
    expected = run_r(PREAMBLE + code + POOLING, long=stacked(imputations))
    options = {"groups": "id", "time": "visit", "family": "poisson", "corstr": "exchangeable"}
    with quietly():
        selection = pyelcic.select_gee(
            "y ~ x1 + x2 + x3 + arm", imputations, **options, joint=joint
        )
        check(selection, "x1 + arm", "arm", expected)


def test_mice_gives_what_it_gives_in_r():
    data = r_data("mice::nhanes2").rename(columns={"bmi": "body mass"}).set_axis(range(50, 0, -2))
    data["hyp"], data["chl"] = (
        pd.Categorical(data["hyp"], ["no", "yes"]),
        data["chl"].astype("Int64"),
    )
    predictors = pd.DataFrame(1 - np.eye(4), data.columns, data.columns)
    predictors.loc["body mass", "age"] = 0
    options = {"method": {"body mass": "norm"}, "predictorMatrix": predictors.iloc[::-1]}
    ours = pyelcic.r.mice(data, m=2, seed=3, maxit=2, **options)
    theirs = run_r("""
    uses <- mice::make.predictorMatrix(mice::nhanes2)
    uses["bmi", "age"] <- 0
    method <- c("", "norm", "logreg", "pmm")
    imputed <- mice::mice(mice::nhanes2, 2, method, uses, maxit = 2, seed = 3, printFlag = FALSE)
    transform(mice::complete(imputed, 2), hyp = as.character(hyp))[-1]
    """)
    np.testing.assert_allclose(
        ours[1][["body mass", "chl"]].to_numpy(float).T, [theirs["bmi"], theirs["chl"]]
    )
    assert list(ours[1]["hyp"]) == list(theirs["hyp"])
    pd.testing.assert_frame_equal(ours[0].mask(data.isna()), data)


def test_mice_says_what_it_could_not_impute():
    data = pyelcic.simulate.glm(50, family="gaussian", seed=1)
    data["twice"] = (2 * data["x1"]).mask(data.index < 5)
    with pytest.warns(pyelcic.ElcicWarning) as caught:
        pyelcic.r.mice(data, m=2, seed=1)
    assert [str(own.message).split(" 'twice'")[0] for own in caught] == [
        "mice set aside",
        "mice left values of",
    ]
    dates = data.assign(day=pd.Timestamp("2020-01-01") + pd.to_timedelta(data["twice"], "D"))
    with pytest.raises(pyelcic.ElcicError, match="times in 'day'"):
        pyelcic.r.mice(dates)
