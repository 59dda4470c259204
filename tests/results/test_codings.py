"""An average must not depend on how its models code their terms."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from statsmodels.miscmodels.ordinal_model import OrderedModel

import pyelcic
from pyelcic._results.forest import forest

BEST = "y ~ x * h + g"
close = np.testing.assert_allclose


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(1)
    d = pd.DataFrame(rng.normal(size=(300, 3)), columns=["x", "h", "w"])
    d["g"] = np.repeat(["a", "b", "c"], 100)
    d["y"] = d["x"] * d["h"] + d["x"] + (d["g"] == "b") + rng.normal(size=300)
    return d.assign(grade=np.digitize(d["y"], [-1, 0.5, 2]))


def by_hand(selection, fits):
    """The average of fits that share their names, from statsmodels' own numbers."""
    w = selection.table.set_index("model")["weight"][list(fits)].to_numpy()
    assert w.min() > 0.02
    b, se = (
        pd.DataFrame([getattr(f, n) for f in fits.values()]).fillna(0) for n in ("params", "bse")
    )
    return pd.Series(w @ b, b.columns), pd.Series(
        np.sqrt(w @ (se**2 + (b - w @ b) ** 2)), b.columns
    )


def ols(formula, data):
    return smf.ols(formula, data).fit(cov_type="HC0")


@pytest.mark.parametrize(
    ("other", "is_noted"),
    [
        ("y ~ w + C(g) + h * x", False),
        ("y ~ x * h + C(g, Treatment('b')) + w", True),
        ("y ~ x * h + C(g, Sum) + w", True),
        ("y ~ 0 + g + x * h + w", True),
        ("y ~ I(1000 * x + 5000) * h + g + w", True),
    ],
)
def test_another_coding_gives_the_same_average(data, other, is_noted):
    plain = {"best": ols(BEST, data), "other": ols(f"{BEST} + w", data)}
    selection = pyelcic.compare(plain | {"other": ols(other, data)})
    average, (params, bse) = (
        pickle.loads(pickle.dumps(selection.average())),
        by_hand(selection, plain),
    )
    assert set(average.params.index) == set(params.index)
    close(average.params[params.index], params, rtol=1e-8)
    close(average.bse[params.index], bse, rtol=1e-8)
    assert ["converted" in note for note in average.notes] == [True] * is_noted

    effects = forest(selection._record)
    names, _, steps = zip(*(label.partition(", per ") for label in effects.labels), strict=True)
    steps, names = np.array([[float(step or 1)] for step in steps]), list(names)
    full, winner = effects.sources["full"] / steps, effects.sources["winner"] / steps
    assert set(names) == set(params.index) - {"Intercept"}
    close(full[:, 0], plain["other"].params[names], rtol=1e-8)
    close(full[:, 1:], plain["other"].conf_int().loc[names], rtol=1e-7)
    close(winner[:, 0], plain["best"].params.reindex(names), rtol=1e-8)


def test_an_interaction_has_one_importance(data):
    selection = pyelcic.compare([ols(BEST, data), ols("y ~ h * x + g + w", data)])
    assert "h:x" not in selection.importance()
    assert selection.importance()["x:h"] == pytest.approx(1)


def test_other_units_under_one_name_are_converted_but_cannot_predict(data):
    plain = {"best": ols(BEST, data), "other": ols(f"{BEST} + w", data)}
    selection = pyelcic.compare(plain | {"other": ols(f"{BEST} + w", data.eval("x = 100 * x"))})
    average, params = selection.average(), by_hand(selection, plain)[0]
    close(average.params[params.index], params, rtol=1e-8)
    with pytest.raises(pyelcic.ElcicError, match="'x' in different units"):
        average.predict(data)


def test_different_columns_of_one_name_stay_apart(data):
    def fit(column):
        x = np.column_stack([np.ones(300), data["x"] * data["h"], column])
        return sm.OLS(data["y"].to_numpy(), x).fit()

    fits = {"h": fit(data["h"]), "w": fit(data["w"])}
    selection = pyelcic.compare(fits)
    average, table = selection.average(), selection.table
    expected = [w * fits[n].params[2] for n, w in zip(table["model"], table["weight"], strict=True)]
    close(average.params[["x2", "x2 (2)"]], expected)
    assert "Different columns have the name 'x2'" in average.notes[0]


def test_overlapping_splines_are_noted_and_still_predict(data):
    fits = {n: ols(f"y ~ x:h + g + {n}", data) for n in ("x", "bs(x, df=3)")}
    selection = pyelcic.compare(fits)
    average, weights = selection.average(), selection.table.set_index("model")["weight"]
    assert any("'x', 'bs(x, df=3)' in different ways, which overlap" in n for n in average.notes)
    close(average.predict(data), sum(weights[n] * fit.fittedvalues for n, fit in fits.items()))


def test_different_offsets_are_noted(data):
    fits = [
        smf.glm("y ~ x:h + g", data, offset=data["x"]).fit(),
        smf.glm("y ~ x:h + g + x", data).fit(),
    ]
    assert any("different offsets" in note for note in pyelcic.compare(fits).average().notes)


def test_recoding_moves_the_cut_points(data):
    def average(second):
        models = (
            OrderedModel.from_formula(f, data, distr="logit") for f in ("grade ~ x * h + g", second)
        )
        return pyelcic.compare([model.fit(method="newton", disp=0) for model in models]).average()

    plain, recoded = (
        average("grade ~ x * h + g + w"),
        average("grade ~ I(x + 3) * h + C(g, Sum) + w"),
    )
    close(recoded.params[plain.params.index], plain.params, atol=1e-6)
    close(recoded.bse[plain.params.index], plain.bse, atol=1e-6)


def test_listed_candidates_with_their_own_matrices(data):
    def select(second):
        return pyelcic.select_glm(f"{BEST} + w", data, candidates=[BEST, second])

    plain, recoded = select(f"{BEST} + w"), select("y ~ 0 + g + I(2 * x) * h + w")
    for combine in (lambda s: s.average(), lambda s: s.bootstrap(30)):
        expected, actual = combine(plain), combine(recoded)
        assert expected.bse["w"] > 0
        pd.testing.assert_series_equal(actual.params, expected.params, check_like=True)
        pd.testing.assert_series_equal(actual.bse, expected.bse, check_like=True)
        close(actual.predict(data), expected.predict(data))
