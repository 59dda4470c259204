"""Cox, ordinal and quantile fits where plain arithmetic would cancel, overflow or underflow."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import pyelcic
from pyelcic._core.data.design import Design
from pyelcic._core.data.family import Family
from pyelcic._core.data.spans import Spans, orthogonalize
from pyelcic._core.models.cox import CoxModel
from pyelcic._core.models.ordinal import OrdinalModel
from pyelcic._core.models.quantile import QuantileModel
from pyelcic._core.models.separation import lowest, rising_direction
from pyelcic._core.parallel import numerics
from pyelcic._core.types import Status
from tests.support import assert_same_table

pytestmark = pytest.mark.filterwarnings("ignore::pyelcic.ElcicWarning")

LINKS = {"logit": stats.logistic, "probit": stats.norm, "cloglog": stats.gumbel_l}


def cox(data, right="z + x", **options):
    return pyelcic.select_cox(f"stop ~ {right}", data, event="event", groups="id", **options)


def assert_same_fit(actual, expected, rtol=1e-6):
    np.testing.assert_allclose(actual.params, expected.params, rtol=rtol)
    np.testing.assert_allclose(actual.bse, expected.bse, rtol=rtol)


def basis_of(*columns):
    return orthogonalize(np.array([np.ones(len(columns[0])), *columns], dtype=float))[0]


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    x, z = rng.normal(size=(2, 300))
    stop = np.ceil(20 * rng.exponential(np.exp(-0.8 * x))) + 2
    columns = {"x": x, "z": z, "stop": stop, "event": rng.random(300) < 0.8, "start": 0.0}
    y = x + rng.logistic(size=300)
    return pd.DataFrame(columns).assign(
        id=range(300), stratum=np.arange(300) % 3, y=y, grade=np.digitize(y, [-1, 0, 1.5])
    )


@pytest.fixture
def visits():
    """(start, stop] rows, with tied events."""
    rng = np.random.default_rng(1)
    subject, start = np.divmod(np.arange(1600), 8)
    x, z = rng.normal(size=(2, 1600))
    wait = np.ceil(4 * rng.exponential(8 * np.exp(-0.8 * x))) / 4
    rows = pd.DataFrame({"id": subject, "start": start, "x": x, "z": z, "event": wait <= 1})
    rows["stop"] = start + np.minimum(wait, 1)
    return rows[rows.groupby("id")["event"].cumsum() == rows["event"]]


@pytest.mark.parametrize("trend", [6, -300, 1e4])
def test_a_common_trend_cancels_from_a_cox_model(visits, trend):
    expected = cox(visits, entry="start")
    actual = cox(visits.assign(x=visits["x"] + trend * visits["start"]), entry="start")
    assert_same_table(actual, expected, rtol=1e-7)
    assert_same_fit(actual.full, expected.full)
    np.testing.assert_allclose(actual.full.resid, expected.full.resid, atol=1e-7)
    assert actual.best.goodness_of_fit().p_value == pytest.approx(
        expected.best.goodness_of_fit().p_value
    )


@pytest.mark.parametrize("trend", [1e3, 1e4, 1e5])
def test_a_trend_cancels_where_the_flat_direction_mixes_columns(visits, trend):
    """On a column of its own, a tiny sum of squares keeps its digits. Here it does not."""
    moved = visits.assign(z=visits["z"] + visits["start"], x=visits["x"] + trend * visits["start"])
    actual, expected = cox(moved, entry="start"), cox(visits, entry="start")
    assert_same_table(actual, expected, rtol=1e-7)
    assert_same_fit(actual.full, expected.full)


def test_a_trend_is_told_from_a_function_of_time_alone(visits):
    def flat_direction(column):
        basis = basis_of(visits["z"], column)
        design = Design(basis, visits["stop"].to_numpy(), Family("poisson", "log"))
        event, entry = visits["event"].to_numpy(), visits["start"].to_numpy(float)
        with numerics():
            model = CoxModel(design, event=event, entry=entry, strata=np.zeros(len(event), int))
            return model.unidentified_direction()

    assert flat_direction(visits["x"] + 1e7 * visits["start"]) is None
    assert flat_direction(np.sqrt(visits["start"])) is not None


@pytest.mark.parametrize("size", [60, 2000, 1e9])
@pytest.mark.parametrize(("start", "stop"), [(0, 1), (10.25, 10.5)], ids=["early", "late"])
def test_a_row_of_overwhelming_risk_that_dies_at_once_tells_nothing(data, size, start, stop):
    options = {"entry": "start", "strata": "stratum", "keep": ["x", "z"]}
    expected = cox(data.drop(4), **options).full
    data.loc[4, ["x", "start", "stop", "event"]] = [size, start, stop, True]
    assert_same_fit(cox(data, **options).full, expected)


def test_offsets_that_differ_between_risk_sets_cancel(visits):
    visits = visits.assign(stratum=visits["id"] % 4)
    visits["known"] = 900.0 * visits["start"] - 5000.0 * visits["stratum"]
    options = {"entry": "start", "strata": "stratum"}
    actual, expected = cox(visits, "z + x + offset(known)", **options), cox(visits, **options)
    assert_same_table(actual, expected, labels=False)


@pytest.mark.parametrize("outlier", [0, 500])
def test_thousands_of_pairs_are_logistic_regression_on_differences(outlier):
    rng, n = np.random.default_rng(2), 5000
    x = rng.normal(size=(n, 2))
    x[0, 0] += outlier
    stop = rng.exponential(size=(n, 2)) * np.exp(-x)
    gaps = (x[:, 0] - x[:, 1]) * np.sign(stop[:, 1] - stop[:, 0])
    slope = optimize.brentq(lambda b: gaps @ special.expit(-b * gaps), 0, 5, xtol=1e-14)
    information = gaps**2 @ stats.logistic.pdf(slope * gaps)
    error = np.linalg.norm(gaps * special.expit(-slope * gaps)) / information

    levels = 1e3 * rng.normal(size=(n, 1))
    pairs = {"x": (x + levels).ravel(), "stop": stop.argsort().ravel() + 1, "event": True}
    fit = cox(pd.DataFrame(pairs).assign(id=np.arange(2 * n) // 2), "x", strata="id").full
    np.testing.assert_allclose([fit.params["x"], fit.bse["x"]], [slope, error], rtol=1e-9)


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("size", [1e3, 1e9, -1e9])
def test_an_outlier_in_its_proper_level_tells_nothing(data, link, size):
    def full(rows):
        return pyelcic.select_ordinal("grade ~ z + x", rows, link=link).full

    expected = full(data.drop(4))
    data.loc[4, ["x", "grade"]] = [size, 3 * (size > 0)]
    assert_same_fit(full(data), expected, rtol=1e-5)


@pytest.mark.parametrize("link", LINKS)
def test_a_chance_that_underflows_still_counts(link):
    """One row's offset puts its chance below 1e-308. Only the cut point is estimated."""
    error, y = LINKS[link], np.arange(4000) % 2
    known = np.where(np.arange(4000) == 0, 45.0 if link == "probit" else 900.0, 0.0)

    def deviance(cut):
        first = cut - known[0] if link == "cloglog" else error.logcdf(cut - known[0])
        return -2 * (first + 1999 * error.logcdf(cut) + 2000 * error.logsf(cut))

    best = optimize.minimize_scalar(deviance, (-1, 1), tol=1e-12)
    rows = pd.DataFrame({"y": y, "known": known})
    selection = pyelcic.select_ordinal("y ~ offset(known)", rows, link=link)
    assert selection.best.params.iloc[0] == pytest.approx(best.x, abs=1e-6)
    assert selection.table["bic"][0] == pytest.approx(best.fun + np.log(4000))


def fit_statuses(kind, data, first, second):
    """Of the first column alone, the second alone, and both. No dual is solved."""
    basis, columns, _ = orthogonalize(np.array([np.ones(len(data)), data[first], data[second]]))
    if kind == "cox":
        design = Design(basis, data["stop"].to_numpy(), Family("poisson", "log"))
        model = CoxModel(design, event=data["event"].to_numpy(), strata=data["stratum"].to_numpy())
    else:
        design = Design(basis, data["grade"].to_numpy(float), Family("binomial", kind))
        model = OrdinalModel(design, levels=tuple("abcd"))
    with numerics():
        batch = next(model.fit(columns.spans([[0, 1], [0, 2], [0, 1, 2]])))
    return [Status(status).label for status in batch.status]


@pytest.mark.parametrize("kind", ["cox", *LINKS])
@pytest.mark.parametrize("origin", [0, 1.7e9])
@pytest.mark.parametrize("outlier", [1, 1e8])
def test_one_perfectly_predicted_row_is_separation(data, kind, origin, outlier):
    data["rare"] = origin + (data.index == 7)
    data.loc[7, ["event", "grade"]] = [False, 3]
    data.loc[4, ["x", "stop", "event", "grade"]] = [outlier, 1, True, 3]
    assert fit_statuses(kind, data, "x", "rare") == ["ok", "separated", "separated"]


@pytest.mark.parametrize("kind", ["cox", *LINKS])
def test_separation_by_a_combination_of_columns(data, kind):
    ordering = -data["stop"] if kind == "cox" else data["grade"]
    data["z"] = ordering - 30 * data["x"]
    assert fit_statuses(kind, data, "x", "z") == ["ok", "ok", "separated"]


@pytest.mark.parametrize("link", LINKS)
def test_an_extreme_estimate_is_finite(link):
    """Each arm has one exception, so the chances are 1/n and 1 - 1/n."""
    n = 20_000
    rows = pd.DataFrame(
        {"x": np.repeat([0, 1], n), "y": np.repeat([0, 1, 0, 1], [n - 1, 1, 1, n - 1])}
    )
    fit = pyelcic.select_ordinal("y ~ x", rows, link=link, keep="x").best
    cut = LINKS[link].isf(1 / n)
    np.testing.assert_allclose(fit.params, [cut - LINKS[link].ppf(1 / n), cut], rtol=1e-8)


def test_a_rare_level_of_great_risk_is_finite():
    """It dies second of n, so its hazard ratio r solves r / (r + n - 1) = (n - 2) / (r + n - 2)."""
    n = 20_000
    rows = pd.DataFrame({"id": range(n), "stop": np.arange(n) + 1, "event": True})
    fit = cox(rows.assign(x=(rows["stop"] == 2) * 1), "x", keep="x").best
    assert fit.params["x"] == pytest.approx(np.log((n - 1) * (n - 2)) / 2)


@pytest.mark.parametrize("kind", ["cox", "quantile", *LINKS])
def test_a_fit_through_a_slip_keeps_all_its_equations(data, kind):
    """As the slip grows its coefficient vanishes, and the statistic tends to a limit."""

    def statistic(size):
        data.loc[4, ["x", "stop", "event", "grade"]] = [size, 200, True, 0]
        if kind == "quantile":
            table = pyelcic.select_quantile("y ~ z + x", data, keep="x").table
        elif kind == "cox":
            table = cox(data, strata="stratum", keep="x").table
        else:
            table = pyelcic.select_ordinal("grade ~ z + x", data, link=kind, keep="x").table
        return table.set_index(table["model"].str.partition("~ ")[2]).loc["x", "neg2_log_ratio"]

    assert statistic(1e9) == pytest.approx(statistic(1e5), rel=1e-2)


@pytest.mark.parametrize("kind", ["cox", "logit"])
def test_a_maximum_that_rounding_would_decide_is_ill_conditioned(data, kind):
    """On the basis, the other rows' x has an sd of 6e-12: under 1e-11, yet there is a maximum."""
    data.loc[4, ["x", "stop", "event", "grade"]] = [np.sqrt(len(data)) / 6e-12, 1, True, 3]
    assert fit_statuses(kind, data, "z", "x") == ["ok", "ill_conditioned", "ill_conditioned"]


@pytest.mark.parametrize("seed", range(4))
def test_separation_is_what_a_linear_programme_finds(seed):
    """Margins in small whole numbers, on which a programme's tolerance is harmless."""
    rng, verdicts = np.random.default_rng(seed), set()
    for _ in range(40):
        margins = rng.integers(-2, 3, (rng.integers(4, 12), 4)).astype(float)
        total = margins.sum(axis=0)
        rise = -optimize.linprog(-total, -margins, np.zeros(len(margins)), bounds=(-1, 1)).fun
        found = rising_direction(partial(lowest, margins), total, np.eye(4)) is not None
        assert found == (rise > 1e-6)
        verdicts.add(found)
    assert verdicts == {True, False}


@pytest.mark.parametrize("q", [0.1, 0.5])
@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("step", [None, 1, 9], ids=["continuous", "ties", "no IQR"])
def test_the_farthest_outcome_may_move_further(data, q, side, step):
    data["y"] = data["y"] if step is None else np.round(data["y"] / step)
    row = (side * data["y"]).idxmax()

    def results(size):
        data.loc[row, "y"] = side * size
        selection = pyelcic.select_quantile("y ~ x + z", data, q=q)
        design = Design(basis_of(data["x"]), data["y"].to_numpy(), Family("gaussian", "identity"))
        model = QuantileModel(design, tau=q)
        fit = model.fit_one(Spans.whole(2), "independence")
        numbers = selection.full.params, selection.full.bse, selection.table["elcicc"]
        return np.concatenate([*numbers, [model.n_on_the_fit(fit), fit.scale]])

    expected = results(1e3)
    for size in (1e12, 1e90):
        np.testing.assert_allclose(results(size), expected, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize(("origin", "unit"), [(0, 1e-12), (0, 1e12), (1.7e9, 1), (-1e11, 10)])
def test_a_quantile_fit_ignores_the_outcomes_origin_and_unit(data, origin, unit):
    moved = data.assign(y=origin + unit * data["y"])
    data["y"] = (moved["y"] - origin) / unit
    actual, expected = (pyelcic.select_quantile("y ~ x + z", d, q=0.3) for d in (moved, data))
    np.testing.assert_allclose(actual.table["elcic"], expected.table["elcic"], rtol=1e-9)
    np.testing.assert_allclose(actual.full.params[1:] / unit, expected.full.params[1:], rtol=1e-5)
    np.testing.assert_allclose(actual.full.bse / unit, expected.full.bse, rtol=1e-5)


def test_the_quantile_misfit_is_the_loss_whatever_lies_beyond(data):
    def loss(residuals):
        return np.mean(residuals * (0.3 - (residuals < 0)))

    basis, y = basis_of(data["x"]), data["y"].to_numpy()
    far = Design(basis, np.where(y == y.max(), 1e30, y), Family("gaussian", "identity"))
    both = Spans(np.array([np.diag([1.0, 0.0]), np.eye(2)]), np.array([[True, False], [True] * 2]))
    batch = next(QuantileModel(far, tau=0.3).fit(both))
    empty, full = (loss(y - theta @ basis) for theta in batch.theta)
    assert batch.scale[0] - batch.scale[1] == pytest.approx(empty - full)


def test_a_fit_follows_a_far_outcome_only_if_it_must(data):
    def select(members, size):
        data["rare"], data.loc[0, "y"] = (data.index < members) * 1, size
        return pyelcic.select_quantile("y ~ x + rare", data)

    assert_same_fit(select(2, 1e15).full, select(2, 1e3).full, rtol=1e-9)
    near, far = select(1, 1e3).full.params, select(1, 1e9).full.params
    np.testing.assert_allclose(far - near, [0, 0, 1e9 - 1e3], rtol=0, atol=1e-5)
    with pytest.raises(pyelcic.ElcicError, match="2 ill_conditioned"):
        select(1, 1e16)
