"""The guided search, and the default that takes it."""

import pickle
import zlib
from functools import partial
from itertools import cycle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import pyelcic
from pyelcic import simulate
from pyelcic._core.el.regularised import lower_bounds, regularised_ratios
from pyelcic._core.el.stacks import Dense
from pyelcic._core.parallel import numerics
from pyelcic._core.search.guesses import Guesses
from validation.rdata import r_data
from validation.studies.searches import DESIGNS, MODELS, graded

pytestmark = pytest.mark.filterwarnings("ignore::pyelcic.ElcicWarning")
HANDED_OVER = "So the window search was used"


def many_terms(count, n=2000):
    return simulate.glm(n, beta=(0, 0.5, -0.5, 0.3, *[0] * (count - 3)), family="gaussian", seed=0)


def term_sets(selection):
    return [frozenset(own.split("~ ")[1].split(" + ")) - {"1"} for own in selection.table["model"]]


def assert_as_exhaustive(guided, everything):
    """The same winner, with the same values, and all of its neighbours."""
    keys = [name for name in ("model", "corstr") if name in guided.table]
    ours, theirs = (own.table.set_index(keys)[own.criterion] for own in (guided, everything))
    assert ours.index[0] == theirs.index[0]
    np.testing.assert_allclose(ours, theirs[ours.index], rtol=1e-7)
    winner, *scored = term_sets(guided)
    assert {own for own in term_sets(everything) if len(own ^ winner) == 1} <= set(scored)


@pytest.mark.parametrize(
    ("model", "design"),
    [
        *zip(MODELS, cycle(["interactions", "strong correlation", "60 units"])),
        *((model, "rare levels") for model in ("binary", "GEE", "Cox", "ordinal")),
    ],
)
def test_every_model_ends_at_the_exhaustive_winner(model, design):
    outcome, size, select = MODELS[model]
    data, formula = graded(design, outcome, size, seed=0), DESIGNS[design][2]
    guided, everything = select(formula, data, candidates="guided"), select(formula, data)
    assert_as_exhaustive(guided, everything)
    assert not any(HANDED_OVER in note for note in guided.notes)
    assert (guided.importance() - everything.importance()).abs().max() < 0.05


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("y ~ .", {"keep": ["x2", "x4"]}),
        ("y ~ .", {"exposure": "x1"}),
        ("y ~ x1 + x2 + x3 + x4", {"curves": "all"}),
        ("y ~ .", {"criterion": "elcicc"}),
        ("y ~ .", {"criterion": "extended"}),
        ("y ~ .", {"weights": np.arange(300) % 3, "weights_type": "frequency"}),
        ("y ~ . - 1", {}),
        ("y ~ 0 + C(x1 > 0) * x2 + C(x3 > 0) + x4", {}),
        ("y ~ . + I(x1 + x2) + I(0 * x3)", {}),
        ("y ~ x1 + bs(x1, df=4) + x2 + x4", {}),
        ("y ~ x1", {}),
        ("y ~ x1", {"keep": "x1"}),
        ("y ~ 1", {}),
        ("y ~ I(0 * x1)", {}),
    ],
)
def test_every_option_gives_the_exhaustive_winner(formula, options):
    data = many_terms(7, n=300)
    assert_as_exhaustive(
        *(pyelcic.select_glm(formula, data, candidates=c, **options) for c in ("guided", "all"))
    )


def test_a_guess_is_the_robust_wald_statistic_plus_the_penalty(monkeypatch):
    made, make = [], Guesses.of
    monkeypatch.setattr(Guesses, "of", lambda *given: made.append(make(*given)) or made[-1])
    data = simulate.glm(400, beta=(0, 0.3, 0, -0.2), seed=0).assign(g=np.arange(400) % 3)
    formula, columns = "y ~ x1 + x2 + x3 + C(g)", ["x1", "x2", "x3", r"C\(g\)"]
    pyelcic.select_glm(formula, data, family="poisson", candidates="guided")
    full = smf.poisson(formula, data).fit(cov_type="HC0", disp=False)

    def expected(mask):
        out = "|".join(name for term, name in enumerate(columns) if not mask >> term & 1)
        b = full.params.filter(regex=out or "^$")
        wald = b @ np.linalg.solve(full.cov_params().loc[b.index, b.index], b)
        return wald + (len(full.params) - len(b)) * np.log(400)

    for mask, own, others in zip(range(16), *made[0].around(range(16)), strict=True):
        assert own == pytest.approx(expected(mask), rel=1e-6)
        assert others == pytest.approx({t: expected(mask ^ 1 << t) for t in range(4)}, rel=1e-6)


def guess_by(monkeypatch, guess):
    def around(self, masks):
        return list(map(guess, masks)), [{t: guess(m ^ 1 << t) for t in self.terms} for m in masks]

    monkeypatch.setattr(Guesses, "around", around)


@pytest.mark.parametrize(
    "guess",
    [lambda mask: 1e3 * (mask & 7).bit_count(), lambda mask: zlib.crc32(b"%d" % mask) % 1000],
    ids=["backwards", "random"],
)
def test_wrong_guesses_do_not_hide_the_winner(monkeypatch, guess):
    guess_by(monkeypatch, guess)
    data = many_terms(8, n=500)
    assert_as_exhaustive(
        *(pyelcic.select_glm("y ~ .", data, candidates=c) for c in ("guided", "all"))
    )


def test_guesses_that_rule_out_nothing_give_way_to_the_window(monkeypatch):
    guess_by(monkeypatch, lambda mask: 0.0)
    selection = pyelcic.select_glm("y ~ .", many_terms(18, n=500))
    assert selection.best.terms == ("x1", "x2", "x3")
    assert len(selection.table) < 3000
    assert any("too poor a guide" in note and HANDED_OVER in note for note in selection.notes)
    assert "a window search" in selection.report().methods


def test_a_separated_full_model_guides_or_is_refused_as_in_an_exhaustive_search():
    data = simulate.glm(300, beta=(0, 1, 0, 0), family="binomial", seed=0)
    data["x3"] = data["y"] * 2 - 1 + data["x3"] / 10
    select = partial(pyelcic.select_glm, "y ~ .", data, family="binomial")
    assert_as_exhaustive(select(candidates="guided"), select())
    data["x3"] = 1 * (data["y"] * data["x2"] > 1.5)
    with pytest.raises(pyelcic.ElcicError, match="separated"):
        select(candidates="guided", criterion="elcic")


def test_equations_without_a_covariance_give_way_to_the_window():
    functions = {
        "fit": lambda x, y, data: np.linalg.lstsq(x, y, rcond=None)[0],
        "equations": lambda x, y, eta, data: x * (y - eta)[:, None],
    }
    guided, window = (
        pyelcic.select_equations("y ~ .", many_terms(5, n=200), candidates=c, **functions)
        for c in ("guided", "window")
    )
    pd.testing.assert_frame_equal(guided.table, window.table)
    assert any("no covariance" in note and HANDED_OVER in note for note in guided.notes)


@pytest.mark.parametrize("budget", ["GUESS_BUDGET", "WINDOW_BUDGET"])
def test_a_spent_budget_warns_and_still_scores_the_winners_neighbours(monkeypatch, budget):
    monkeypatch.setattr(f"pyelcic._core.search.guided.{budget}", 5)
    data = many_terms(9, n=200)
    with pytest.warns(pyelcic.ElcicWarning, match="stopped at its budget"):
        guided = pyelcic.select_glm("y ~ .", data, candidates="guided")
    assert_as_exhaustive(guided, pyelcic.select_glm("y ~ .", data))


def test_the_default_is_guided_only_past_the_exhaustive_limit():
    data = many_terms(17)
    default = pyelcic.select_glm("y ~ .", data)
    named = pyelcic.select_glm("y ~ .", data, candidates="guided", n_jobs=2)
    pd.testing.assert_frame_equal(default.table, named.table, check_exact=True)
    count, methods = len(default.table), pickle.loads(pickle.dumps(default)).report().methods
    assert f"scored {count} mean structures" in default.notes[0]
    assert "ours, and not exhaustive" in default.notes[0]
    assert f"We scored {count} subsets, found by a search, not exhaustive" in methods
    kept = pyelcic.select_glm("y ~ .", data, keep=[f"x{number}" for number in range(1, 14)])
    assert (len(kept.table), kept.notes) == (16, ())
    with pytest.raises(pyelcic.ElcicError, match="too many for `search='all'`"):
        default.bootstrap(search="all")


def test_a_cox_model_is_screened_as_before_and_otherwise_guided():
    data = many_terms(20).assign(y=lambda data: np.exp(data["y"]), event=1)
    tall, short = (pyelcic.select_cox("y ~ .", data[:n], event="event") for n in (2000, 80))
    assert (tall.criterion, tall.screened_out) == ("elcic", ())
    assert any("guided search" in note for note in tall.notes)
    assert short.screened_out
    assert "We scored all" in short.report().methods


def test_a_long_exhaustive_search_offers_the_guided_one_where_a_bar_shows(monkeypatch, capsys):
    def offers(**options):
        pyelcic.select_glm("y ~ .", many_terms(6, n=100), **options)
        return 'candidates="guided"' in capsys.readouterr().err

    assert not offers(progress=True)
    monkeypatch.setattr("pyelcic._analysis.procedures.subsets.LONG_SEARCH", 64 * 100 * 7 - 1)
    assert offers(progress=True)
    assert not offers()
    assert not offers(progress=True, candidates="guided")


@pytest.mark.parametrize("q", [3, 25])
def test_the_bound_lies_under_the_regularised_statistic(q):
    rng = np.random.default_rng(q)
    shifts, counts = np.geomspace(0.01, 3, 12)[:, None, None], rng.integers(1, 4, 400) * 1.0
    g = Dense(rng.standard_t(4, (12, q, 400)) + shifts)
    gram, ridge = g.gram(np.tile(counts, (12, 1))), np.tile(np.eye(q), (12, 1, 1))
    with numerics():
        bound = lower_bounds(g, ridge, counts, gram)
        exact = regularised_ratios(g, ridge, counts, gram)[0]
    assert (bound <= exact * (1 + 1e-12)).all()
    assert bound[0] > exact[0] / 2


@pytest.mark.r
@pytest.mark.parametrize(
    ("source", "formula"),
    [
        ("MASS::Cars93", "Price ~ (Type + `MPG.city` + RPM + Width)**2 + Origin + Weight"),
        ("MASS::birthwt", "bwt ~ (ftv + ht + age + ui)**2 + smoke + ptl"),
    ],
)
def test_a_forced_term_is_named_as_after_the_exhaustive_search(source, formula):
    def findings(search):
        selection = pyelcic.select_glm(formula, r_data(source), candidates=search)
        said = selection.notes + selection.warnings
        return [own.split("would choose")[0] for own in said if "would choose" in own]

    assert findings("guided") == findings("all") != []


@pytest.mark.r
def test_the_second_opinion_sees_beyond_the_models_near_the_best():
    data = r_data("survival::flchain").rename(columns={"lambda": "free", "sample.yr": "year"})
    formula = "death ~ (age + sex + kappa + free + creatinine + mgus)**2 + year"
    select = partial(pyelcic.select_glm, formula, data, family="binomial")
    assert f"would choose '{select(criterion='elcicr').best.formula}'" in repr(select())
