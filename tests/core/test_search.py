import formulaic
import numpy as np
import pytest

import pyelcic
from tests.support import PANEL, assert_same_table, quietly, rich_panel


@pytest.fixture
def data():
    return rich_panel().assign(site=lambda d: np.where(d["id"] % 2, "a", "b"))


@pytest.mark.parametrize(
    ("right", "count"),
    [
        ("x1 + x2 + arm", 8),
        ("x1 * arm", 5),
        ("x1 * x2 * x3", 19),
        ("bs(x1, df=4) + x2", 4),
        ("1", 1),
    ],
)
def test_all_subsets_respect_marginality(data, right, count):
    selection = pyelcic.select_glm(f"score ~ {right}", data)
    assert len(selection.table) == len(set(selection.table["model"])) == count
    assert "score ~ 1" in set(selection.table["model"])


@pytest.mark.parametrize(
    "right",
    ["x1 * arm + site", "0 + site + arm + x2", "arm:x2 + site:x2", "arm:site + x1", "arm / x2"],
)
def test_each_row_is_the_model_that_its_formula_says(data, right):
    """A factor's coding depends on the terms beside it, so columns cannot simply be dropped."""
    with quietly():
        selection = pyelcic.select_glm(f"score ~ {right}", data)

    full = formulaic.model_matrix(right, data).to_numpy(dtype=float)
    for row in selection.table[selection.table["status"] == "ok"].itertuples():
        x = formulaic.model_matrix(row.model.split("~")[1], data).to_numpy(dtype=float)
        fitted = (
            x @ np.linalg.lstsq(x, data["score"], rcond=None)[0] if x.size else np.zeros(len(x))
        )
        residuals = (data["score"] - fitted).to_numpy()
        assert row.n_params == x.shape[1]
        assert row.elcic == pytest.approx(pyelcic.elcic(full * residuals[:, None], x.shape[1]))
        np.testing.assert_allclose(selection.fit(row.Index).predict(data), fitted, atol=1e-9)


def test_keep_holds_a_term_and_its_margins(data):
    selection = pyelcic.select_glm("score ~ x1 * arm + x2 + x3", data, keep=["arm : x1", "x2"])
    assert sorted(selection.table["model"]) == [
        "score ~ x1 + arm + x2 + x1:arm",
        "score ~ x1 + arm + x2 + x3 + x1:arm",
    ]


def test_listed_candidates_keep_their_text_and_need_only_the_span(data):
    listed = ["score~x2+x1", "~ I(x1 + x2)", "score ~ . - x2", "score ~ 0 + x1"]
    selection = pyelcic.select_glm("score ~ poly(x1, 2) + x2", data, candidates=listed)
    table = selection.table.set_index("model")
    assert list(table.loc[listed, "n_params"]) == [3, 2, 3, 1]
    everything = pyelcic.select_glm("score ~ x1 + I(x1**2) + x2", data).table.set_index("model")
    assert table.loc[listed[0], "elcic"] == pytest.approx(
        everything.loc["score ~ x1 + x2", "elcic"]
    )
    assert selection.fit(list(table.index).index(listed[1])).formula == "score ~ I(x1 + x2)"


@pytest.mark.parametrize("direction", ["forward", "backward", "both"])
def test_stepwise_finds_the_winner_among_fewer_candidates(panel, direction):
    formula = "count ~ x1 * x2 + x3 + x4 + x5"
    everything = pyelcic.select_gee(formula, panel, **PANEL, family="poisson").table
    table = pyelcic.select_gee(
        formula, panel, **PANEL, family="poisson", candidates=direction
    ).table
    assert len(table) < len(everything)
    visited = everything[everything["model"].isin(table["model"])].reset_index(drop=True)
    assert_same_table(table.drop(columns="weight"), visited.drop(columns="weight"))
    assert table["model"][0] == everything["model"][0]


def test_forward_search_walks_out_of_infinite_criteria(cross_section):
    noise = np.random.default_rng(0).normal(0, 0.01, len(cross_section))
    cross_section["y"] = cross_section[["x1", "x2"]].sum(axis=1) + noise
    with quietly():
        selection = pyelcic.select_glm("y ~ x3 + x1 + x2", cross_section, candidates="forward")
    assert (selection.table["status"] == "outside_hull").any()
    assert selection.best.terms == ("x1", "x2")


def test_only_the_two_way_search_puts_a_term_back():
    """Each search scores the neighbours of its winner in its own directions, and no others."""
    data = pyelcic.simulate.glm(400, beta=(0, 1, 0, 0, 0, 0), family="gaussian", seed=0)
    scored = {}
    for direction in ("forward", "backward", "both"):
        selection = pyelcic.select_glm("y ~ .", data, candidates=direction)
        assert selection.best.terms == ("x1",)
        scored[direction] = set(selection.table["model"])
    additions = {f"y ~ x1 + x{other}" for other in range(2, 6)}
    assert not additions <= scored["backward"]
    assert additions <= scored["both"] & scored["forward"]
    assert "y ~ x1 + x2 + x3 + x4 + x5" in scored["both"] - scored["forward"]


def test_curves_that_pass_the_exhaustive_limit_move_the_search_to_the_window():
    rng = np.random.default_rng(0)
    data = {f"x{number}": rng.normal(size=800) for number in range(11)}
    data["y"] = data["x0"] ** 2 + data["x1"] + rng.normal(size=800)
    selection = pyelcic.select_glm("y ~ .", data, curves="all")
    assert {"x0", "curve(x0)", "x1"} <= set(selection.best.terms)
    assert selection.table.equals(
        pyelcic.select_glm("y ~ .", data, curves="all", candidates="window").table
    )
    assert any("the window search was used" in note for note in selection.notes)
