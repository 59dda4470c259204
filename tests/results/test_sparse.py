"""What the default does with rare categories, and what can be done with a separated fit."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import pyelcic
from pyelcic import ElcicError, ElcicWarning
from tests.conformance.cases import imputations, trial
from tests.conformance.test_sparse import sparse
from tests.support import DATA, PANEL, assert_same_table, quietly
from validation.studies.mixed_designs import FORMULA, mixed

BINARY = {"family": "binomial"}


def select(right="x1 + x2 + arm", data=None, **options):
    with quietly():
        data = sparse(trial()) if data is None else data
        return pyelcic.select_glm(f"event ~ {right}", data, **BINARY, **options)


def vaccine_trial(n_noise):
    rng, n = np.random.default_rng(0), 400
    data = (
        pd.DataFrame(rng.normal(size=(n, n_noise + 1)))
        .add_prefix("x")
        .assign(vaccine=np.arange(n) % 2)
    )
    time = np.where(data["vaccine"], np.inf, rng.exponential(np.exp(-data["x0"])))
    return data.assign(t=np.minimum(time, 0.2), ill=time < 0.2)


@pytest.mark.parametrize(("n_noise", "criterion"), [(1, "elcicr"), (15, "extended")])
def test_a_vaccine_without_events_is_selected(n_noise, criterion):
    with pytest.warns(ElcicWarning, match="no events in the 200 rows with vaccine = 1"):
        selection = pyelcic.select_cox("t ~ .", vaccine_trial(n_noise), event="ill")
    assert (selection.criterion, selection.best.terms) == (criterion, ("x0", "vaccine"))
    assert selection.best.params["vaccine"] == -np.inf


def test_a_named_criterion_keeps_its_ranking_and_points_to_the_regularised_one():
    with pytest.warns(ElcicWarning, match="vaccine = 1.*'elcicr'"):
        selection = pyelcic.select_cox("t ~ .", vaccine_trial(1), event="ill", criterion="elcic")
    assert "vaccine" not in selection.best.terms
    assert selection.full.separated == ("vaccine",)


def one_sided():
    data = trial().assign(rare=lambda own: 1 * (own.index < 6))
    return data.assign(score=np.where(data["rare"], 1.05 + data["shift"] / 20, data["score"]))


def test_a_term_that_is_forced_in_is_named_with_its_carriers():
    with pytest.warns(ElcicWarning, match="'rare' was forced in.*the 6 rows with rare = 1"):
        selection = pyelcic.select_glm(
            "score ~ rare", one_sided().eval("score = score + rare / 20")
        )
    assert selection.best.terms == ("rare",)
    assert "strong" not in " ".join(selection.notes)


def test_a_rare_level_that_sinks_every_candidate_gives_way_but_a_large_effect_does_not():
    data = one_sided().eval("score = score + rare / 20")
    with pytest.warns(ElcicWarning, match="leaves a rare level on one side.*6 rows"):
        assert pyelcic.select_glm("score ~ rare", data, candidates=["~ 1"]).criterion == "elcicr"
    with pytest.raises(ElcicError, match=r"6 rows with rare = 1.*'elcicr'"):
        pyelcic.select_glm("score ~ rare", data, candidates=["~ 1"], criterion="elcic")
    with pytest.raises(ElcicError, match="richer candidates"):
        pyelcic.select_glm(
            "score ~ died", data.eval("score = score + 9 * died"), candidates=["~ 1"]
        )


@pytest.mark.parametrize(
    ("function", "outcome", "size", "options"),
    [
        ("glm", "skewed", 1, {}),
        ("cox", "survival", 1, {"event": "event"}),
        ("quantile", "Gaussian", 1, {"keep": ["x1", "x2", "x3"]}),
        ("gee", "counts", 4, PANEL | {"family": "poisson"}),
        ("penalized", "counts", 1, {"family": "poisson", "refit": False}),
        ("glm", "imputed", 1, {}),
    ],
)
def test_the_second_opinion_is_the_winner_of_the_whole_table(function, outcome, size, options):
    select, disagreements = getattr(pyelcic, f"select_{function}"), 0
    for seed in range(8):
        data = mixed(40, outcome, size, seed)
        if outcome == "imputed":
            data = [data.assign(x1=data["x1"] + np.sin(m * data.index) / 3) for m in range(3)]
        with quietly():
            plain = select(FORMULA, data, **options)
            same = {"corstr": plain.best.corstr} if plain.best.corstr else {}
            rival = select(FORMULA, data, criterion="elcicr", **options, **same).best.formula
        if plain.criterion == "elcic":
            said = " ".join(plain.notes + plain.warnings)
            differs = rival != plain.best.formula
            assert ("would choose" in said, f"would choose '{rival}'" in said) == (differs, differs)
            disagreements += differs
    assert disagreements


def test_levels_are_named_in_the_words_of_the_data():
    data = sparse(trial(), None).assign(old=lambda own: own["x2"] > 2)
    data.loc[data.eval("arm == 'b' and site == 1"), "event"] = 1
    data.loc[data["old"] & (data["arm"] != "b"), "event"] = 0
    assert "only events in the" in (said := select("arm * C(site)", data).warnings[-1])
    assert "rows with arm = b and site = 1" in said
    data.loc[data["old"], "event"] = 0
    assert (
        f"with x2 from {data['x2'][data['old']].min():.15g} to"
        in select("I(x2 > 2)", data).warnings[0]
    )


def test_a_contrast_of_infinite_coefficients_can_be_finite():
    data = sparse(trial(), "a")
    fit = select(data=data).full
    peer = smf.logit("event ~ x1 + x2 + arm", data.query("arm != 'a'")).fit(disp=0, cov_type="HC0")
    assert fit.wald_test("arm[T.b] = arm[T.c]").pvalue == pytest.approx(peer.pvalues["arm[T.c]"])
    assert np.isnan(fit.wald_test("arm[T.b] = 0").pvalue)
    rows = data.query("arm != 'a'").head()
    np.testing.assert_allclose(fit.get_prediction(rows).se_mean, peer.get_prediction(rows).se, 1e-6)


def test_the_small_sample_errors_are_those_of_the_remaining_rows():
    data = sparse(trial())
    ours, rest = (
        select(data=own).fit("full", "bias_reduced").bse for own in (data, data.query("arm != 'c'"))
    )
    pd.testing.assert_series_equal(ours.dropna(), rest)


def test_the_report_gives_the_reason_and_the_rest_of_the_table():
    report = select(exposure="arm").report()
    lines = [" ".join(line.split()) for line in repr(report).splitlines()]
    assert "c not estimable not estimable" in lines
    assert any(
        line.startswith("Not estimable in the selected or full model: there are no")
        for line in lines
    )
    assert list(report.table["odds_ratio"].tail(3) == 0) == [False, False, True]
    assert "some estimates diverge" in report.methods


def test_what_needs_finite_estimates_is_refused_by_name():
    best = select().best
    for action in (best.refit, best.goodness_of_fit):
        with pytest.raises(ElcicError, match=r"no events in the \d+ rows with arm = c"):
            action()


@pytest.mark.parametrize("kind", ["ranking", "weights", "coefficients", "residuals", "curves"])
def test_the_plots(kind):
    assert np.ravel(select().plot(kind))[0].has_data()


def test_an_unrefitted_path_shows_no_stopping_point():
    with quietly():
        selection = pyelcic.select_penalized(
            "event ~ x1 + arm", sparse(trial()), refit=False, **BINARY
        )
    assert selection.best.params["arm[T.c]"] == -np.inf
    assert not selection.path_params.abs().stack().between(12, 1e300).any()


def test_compared_fits_are_scored_at_their_limit():
    data, rights = sparse(trial()), ["x1", "arm", "x1 + arm"]
    fits = [smf.glm(f"event ~ {own}", data, family=sm.families.Binomial()).fit() for own in rights]
    with quietly():
        compared = pyelcic.compare(fits)
    ours = select("x1 + arm", candidates=[f"~ {own}" for own in rights])
    np.testing.assert_allclose(compared.table["elcicr"], ours.table["elcicr"], 1e-6)
    pd.testing.assert_series_equal(compared.best.predict(data), ours.best.predict(data))


def test_an_exposures_own_model_is_regularised_only_on_request():
    data = trial().assign(event=lambda own: own["died"], treated=lambda own: 1 * (own["dose"] > 0))
    data["rare"] = 1 * data.index.isin(data.query("treated == 0").index[:2])
    default, asked = (
        select("treated + x1 + rare", data, exposure="treated", criterion=own)
        for own in (None, "elcicr")
    )
    assert (default.confounders, asked.confounders) == (("x1", "rare"), ("x1",))


def test_a_gee_whose_remaining_rows_have_no_pairs_falls_back_on_independence():
    data = sparse(trial(), None).assign(later=lambda own: 1 * (own["visit"] > 1))
    data["event"] *= 1 - data["later"]
    with quietly():
        selection = pyelcic.select_gee(
            "event ~ x1 + later", data, corstr="exchangeable", **PANEL, **BINARY
        )
    assert selection.best.corstr == "independence"
    assert "fitted under independence" in " ".join(selection.notes)
    first = select("x1", data.query("later == 0")).full
    pd.testing.assert_series_equal(selection.best.bse.dropna(), first.bse)


@pytest.mark.slow
def test_workers_change_nothing():
    assert_same_table(select(n_jobs=2), select(), rtol=0)


def test_limits_survive_storage():
    rows = trial().head(9)
    selection, pooled = select(), select(data=[sparse(own) for own in imputations()])
    for result in (selection.best, pooled.best, selection.average(), selection.bootstrap(5)):
        reopened = pickle.loads(pickle.dumps(result))
        pd.testing.assert_series_equal(reopened.predict(rows), result.predict(rows))
        assert repr(reopened) == repr(result)


def test_a_result_stored_in_format_3_keeps_its_criterion_in_resamples():
    selection = pickle.loads((DATA / "selections_format3.pickle").read_bytes())["glm"][0]
    assert selection._record.source.options["criterion"] == "elcic"


@pytest.mark.parametrize("corstr", ["exchangeable", "ar1", "car1"])
@pytest.mark.parametrize("growth", [1, 3, 10])
def test_a_strong_effect_within_very_different_subjects_is_kept(corstr, growth):
    """Leaving it out lowers the correlation, which shrinks the equations beside a fixed ridge."""
    data = trial().query("id < 25")
    data["y"] = growth * data["visit"] + 30 * np.sin(data["id"] ** 2) + data["x1"]
    selection = pyelcic.select_gee(
        "y ~ visit + x2", data, **PANEL, corstr=corstr, criterion="elcicr"
    )
    assert selection.importance()["visit"] > 0.99


@pytest.mark.parametrize("right", ["arm", "arm + old"])
def test_a_cox_row_of_zeros_has_the_reference_hazard(right):
    data = sparse(trial()).assign(old=lambda own: 1 * (own["x2"] > 0))
    with quietly():
        fit = pyelcic.select_cox(f"stop ~ {right}", data, event="event").full
    assert (fit.fittedvalues[data.eval("arm == 'a' and old == 0")] == 1).all()
    pd.testing.assert_series_equal(fit.fittedvalues, fit.predict(data))


def test_a_level_inside_an_interaction_is_named_once():
    said = select("arm * C(site)").warnings[-1]
    assert (said.count("with arm = c"), said.count("imputations")) == (1, 0)


def test_only_a_term_that_every_finite_candidate_holds_is_called_forced():
    named = []
    for seed in range(12):
        with quietly():
            selection = pyelcic.select_glm(FORMULA, mixed(20, "skewed", 1, seed))
        finite = selection.table.query("status == 'ok'")["model"]
        for terms in re.findall("The terms? (.*) forced in", " ".join(selection.warnings)):
            named += [finite.str.contains(own).all() for own in re.findall(r"'(\w+)'", terms)]
    assert set(named) == {True}


def test_an_estimate_that_only_its_penalty_keeps_finite_has_no_error():
    with quietly():
        selection = pyelcic.select_penalized(
            "event ~ x1 + arm", sparse(trial()), penalty="lasso", refit=False, **BINARY
        )
    assert np.isfinite(selection.best.params).all()
    assert list(selection.best.bse.index[selection.best.bse.isna()]) == ["arm[T.c]"]
    assert "Only the penalty keeps 'arm[T.c]' finite" in repr(selection.report())


def test_a_report_keeps_the_caveat_on_a_level_of_one_unit():
    data = trial().assign(arm=lambda own: own["arm"].astype(str).mask(own.index == 0, "d"))
    notes = pyelcic.select_glm("score ~ arm", data, criterion="elcicr").report().notes
    assert any("'arm = d'" in note and "fragile" in note for note in notes)


@pytest.mark.parametrize(("link", "outcome"), [("Log", 1), ("Identity", 0), ("Identity", 1)])
def test_a_level_on_the_bound_of_its_link_is_named(link, outcome):
    data = trial().assign(event=lambda own: own["died"].mask(own["arm"] == "c", outcome))
    family = sm.families.Binomial(getattr(sm.families.links, link)(), check_link=False)
    with pytest.raises(ElcicError, match=r"events in the \d+ rows with arm = c.*on its bound"):
        pyelcic.select_glm("event ~ arm", data, family=family, keep="arm")
