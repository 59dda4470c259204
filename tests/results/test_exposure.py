"""Double selection: its first step, its warnings, and the effect that it reports."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import pyelcic
from tests.support import quietly, resampled_units
from validation.rdata import r_data


def cohort(n=600, seed=0):
    """`c` confounds weakly, `p` predicts only the outcome, and `z` nothing."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.normal(size=(n, 3)), columns=["c", "p", "z"])
    data["site"], data["w"] = rng.choice(list("abcd"), n), rng.uniform(0.5, 3, n)
    data["dose"] = data["c"] + rng.normal(size=n)
    data["treat"] = 1 * (data["c"] + rng.logistic(size=n) > 0)
    # `z` tells only the last two drugs apart.
    data["drug"] = np.where(
        data["treat"], np.where(data["z"] + rng.logistic(size=n) > 0, "B", "C"), "A"
    )
    data["y"] = data["treat"] * (1 + data["p"]) + 0.05 * data["c"] + data["p"] + rng.normal(size=n)
    return data


def select(formula, data=None, **options):
    exposure = options.pop("exposure", formula.split()[2])
    return pyelcic.select_glm(
        formula, cohort() if data is None else data, exposure=exposure, **options
    )


@pytest.mark.r
def test_lalonde():
    formula = "re78 ~ treat + age + educ + race + married + nodegree + re74 + re75"
    data = r_data("MatchIt::lalonde")
    selection = select(formula, data)
    assert selection.confounders == ("race", "married")
    effect = selection.effect.set_index("model")
    assert effect["estimate"].round().to_dict() == {"selected": 1621, "crude": -635, "full": 1548}
    for model, own in {"selected": selection.best.formula, "crude": "re78 ~ treat"}.items():
        theirs = smf.ols(own, data).fit(cov_type="HC0")
        assert effect.loc[model, "std_error"] == pytest.approx(theirs.bse["treat"])
    assert round(pyelcic.select_glm(formula, data, keep="treat").best.params["treat"]) == 705
    for shown in (selection.best.summary(), repr(selection).split("\n\n", 1)[1]):
        assert shown.startswith(
            "Effect of treat: coefficient (95% interval)\n  treat, selected  1621"
        )


@pytest.mark.parametrize(
    ("exposure", "confounders"),
    [("treat", ("c",)), ("dose", ("c",)), ("drug", ("c", "z")), ("C(treat)", ("c",))],
)
@pytest.mark.parametrize("intercept", ["", " - 1"])
def test_each_kind_of_exposure(exposure, confounders, intercept):
    selection = select(f"y ~ {exposure} + c + p + z + site{intercept}")
    assert selection.confounders == confounders
    assert (selection.importance()[[exposure, *confounders]] > 1 - 1e-12).all()


def test_the_first_step_has_the_weights_units_and_criterion():
    data = cohort(150).assign(id=lambda own: own.index // 2)
    options = {"groups": "id", "weights": "w", "weights_type": "sampling"}
    chosen = set()
    for seed in range(12):
        data["z"] = np.random.default_rng(seed).normal(size=150) + 0.5 * data["treat"]
        for criterion in ("elcic", "extended"):
            own = options | {"criterion": criterion}
            first = pyelcic.select_gee("treat ~ c + p + z", data, family="binomial", **own)
            both = pyelcic.select_gee("y ~ treat + c + p + z", data, exposure="treat", **own)
            assert both.confounders == first.best.terms
            chosen.add(both.confounders)
    assert len(chosen) > 1


def test_a_term_that_is_kept_anyway_is_no_confounder():
    assert select("y ~ treat + c + p", keep="c").confounders == ()


@pytest.mark.parametrize("formula", ["y ~ drug * p * site + c", "y ~ drug * (p + site) + c - 1"])
@pytest.mark.parametrize("kind", ["precision", "sampling"])
def test_beside_interactions_the_effect_is_the_mean_difference_in_predictions(formula, kind):
    data = cohort(1500)
    selection = select(formula, data, weights="w", weights_type=kind, candidates="backward")
    effect = selection.effect.set_index("model")
    for name, fit in {"selected": selection.best, "full": selection.full}.items():
        a, *others = (fit.predict(data.assign(drug=drug)) for drug in "ABC")
        weights = data["w"] if kind == "sampling" else None
        expected = [np.average(own - a, weights=weights) for own in others]
        np.testing.assert_allclose(effect.loc[name, "estimate"], expected)
    assert "mean over the rows" in selection.best.summary()
    assert "exposure's interval allows" not in selection.best.summary()


@pytest.mark.parametrize("term", ["I(dose**2)", "dose:p"])
def test_a_bent_effect_has_no_one_number(term):
    selection = select(f"y ~ dose + {term} + c", keep=term)
    assert selection.effect["estimate"].isna().tolist() == [True, False, True]
    assert "no one effect" in selection.best.summary()


def test_without_an_intercept_there_is_no_false_crude_effect():
    effects = (
        select(f"y ~ site + treat + c{end}", exposure="treat", keep="site").effect
        for end in ("", " - 1")
    )
    usual, bare = (effect["estimate"] for effect in effects)
    np.testing.assert_allclose(bare, usual.mask(usual.index == 1))


@pytest.mark.parametrize("code", ["I(c > 0)", "I(c - z + dose)"])
def test_an_expression_is_an_exposure_like_a_column(code):
    data = cohort().assign(own=lambda rows: rows.eval(code[1:]))
    with quietly():
        written, column = (select(f"y ~ {a} + c + z + p", data, exposure=a) for a in (code, "own"))
    assert "c" in written.confounders == column.confounders
    np.testing.assert_allclose(written.effect["estimate"], column.effect["estimate"])


def test_binomial_trials_count_in_the_mean_effect():
    people = cohort(2000).assign(y=lambda own: 1 * (own["y"] > 1), p=lambda own: own["p"] > 0.5)
    table = people.groupby(["treat", "p", "site"], as_index=False)["y"].agg(["mean", "size"])
    with quietly():
        rows = select("y ~ treat * p + site", people, family="binomial")
        cells = select("mean ~ treat * p + site", table, family="binomial", weights="size")
    np.testing.assert_allclose(cells.effect["estimate"][2], rows.effect["estimate"][2])


def test_an_empty_cell_hides_the_mean_effect():
    data = cohort().query("site != 'a' or treat == 0")
    with quietly():
        selection = select("y ~ treat * site + p", data)
    assert np.isnan(selection.effect.set_index("model").loc["full", "estimate"])


def test_a_term_that_separates_the_exposure_is_kept_and_the_rest_are_selected():
    data = cohort().query("site != 'a' or treat == 0")
    with pytest.warns(pyelcic.ElcicWarning, match="poor overlap. The term 'site' predicts it"):
        selection = select("y ~ treat + c + p + z + site", data)
    assert selection.confounders == ("c", "site")


@pytest.mark.parametrize("rule", ["c > 0", "c + z > 0"])
def test_an_exposure_that_the_covariates_decide_keeps_every_term(rule):
    data = cohort().assign(treat=lambda own: 1 * own.eval(rule))
    with pytest.warns(pyelcic.ElcicWarning, match="poor overlap.*every term is kept"):
        assert select("y ~ treat + c + p + z", data).confounders == ("c", "p", "z")


@pytest.mark.parametrize("exposure", ["dose", "treat"])
def test_an_exposure_that_they_almost_decide_draws_a_warning(exposure):
    data = cohort().assign(dose=lambda own: own["c"] + 0.2 * own["z"])
    data["treat"] = data["dose"] > 0
    with pytest.warns(pyelcic.ElcicWarning, match=r"poor overlap. The covariates explain \d\d%"):
        select(f"y ~ {exposure} + c + p", data)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ treat + c", {"exposure": "p"}, "`exposure` names 'p', which is not a term"),
        ("y ~ treat + c", {"exposure": ["treat", "c"]}, "must be one term"),
        ("y ~ treat + c", {"exposure": np.ones(600)}, "not its values"),
        ("y ~ treat * c", {"exposure": "treat:c"}, "no interaction"),
        ("y ~ treat + c", {"candidates": ["~ treat"]}, "needs a search"),
        ("y ~ treat + drug", {}, "collinear with the covariates"),
        ("y ~ I(0*c) + p", {"exposure": "I(0*c)"}, "same in every row"),
    ],
)
def test_refusals(formula, options, message):
    with pytest.raises(pyelcic.ElcicError, match=message):
        select(formula, **options)


def test_the_bootstrap_repeats_both_steps():
    """A confounder at the threshold is then in some winners, and not in all."""
    data = cohort().assign(z=lambda own: own["z"] + 0.25 * own["treat"])
    selection = pickle.loads(pickle.dumps(select("y ~ treat * p + c + z", data)))
    assert "z" in selection.confounders
    result = pickle.loads(pickle.dumps(selection.bootstrap(runs=40)))
    assert 0.1 < result.terms["z"] < 1
    assert result.terms["c"] == 1
    ratio = result.effect["std_error"][0] / selection.effect["std_error"][0]
    assert 0.7 < ratio < 1.5


@pytest.mark.parametrize("exposure", ["treat", "drug", "C(drug, Poly)", "I(treat * 3.14159265359)"])
def test_a_resample_knows_the_exposures_levels(exposure):
    """Its columns are rebuilt from the basis, where equal values differ by rounding."""
    data, formula = cohort(), f"y ~ {exposure} * p + c + z"
    with quietly():
        result = select(formula, exposure=exposure).bootstrap(runs=6)
        reruns = [
            select(formula, data.iloc[rows].reset_index(), exposure=exposure)
            for rows in resampled_units(6, len(data))
        ]
    effects = [own.effect.query("model == 'selected'")["estimate"] for own in reruns]
    np.testing.assert_allclose(result.effect["std_error"], np.std(effects, axis=0, ddof=1), 1e-6)
    assert result.terms["z"] == pytest.approx(np.mean(["z" in own.best.terms for own in reruns]))
    assert "Effect of" in repr(result)
