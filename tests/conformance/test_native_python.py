"""Each model with each feature of a formula, against a native fit written out here."""

import pickle
from dataclasses import dataclass, field
from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest
from scipy import interpolate, stats

import pyelcic
from pyelcic._analysis.catalog import arguments_of
from pyelcic._errors import InputError
from tests.conformance import native_fits
from tests.conformance.cases import CASES, python_function, trial
from tests.conformance.languages import FUNCTIONS
from tests.support import quietly
from validation.rdata import r_data

pytestmark = pytest.mark.slow

needs_lifelines = pytest.mark.skipif(not find_spec("lifelines"), reason="needs lifelines")
# How near a twin must come, in standard errors. QuantReg only approaches its solution.
EXACT, ITERATED = 1e-5, 1e-4
MODELS = {
    "glm": ("score", {"family": "poisson"}),
    "gee": ("score", {"groups": "id", "corstr": "exchangeable", "joint": False}),
    "cox": ("stop", {"event": "died"}),
    "ordinal": ("grade", {}),
    "quantile": ("score", {"q": 0.413}),  # no whole number of rows lies below it
}


def study():
    """The trial in no order, under an index of its own."""
    data = trial().sample(frac=1, random_state=1)
    data.index = [f"row {row}" for row in data["row"]]
    data["on"], data["dose"] = data["w"] > 1.2, data["row"] % 3 * 5
    data["when"] = pd.Timestamp("1970-01-01") + pd.to_timedelta(data["row"] % 17 - 8, "D")
    data["wait"] = pd.to_timedelta(data["row"] % 11, "D")
    data["band"] = pd.cut(data["x2"], [-20, -10, -1, 1, 20]).cat.remove_unused_categories()
    data["body mass"], data["holed"] = data["x2"], data["x2"].mask(data["row"] % 9 == 0)
    data["ward"] = np.where(data["on"] & (data["arm"] != "c"), "west", "east")
    return data.assign(unit_weight=1 + data["id"] % 4)


def indicators(column, *levels):
    return [column == level for level in levels]


def spline(x):
    knots = [*[x.min()] * 4, x.median(), *[x.max()] * 4]
    return list(interpolate.BSpline.design_matrix(x.to_numpy(), knots, 3).toarray().T[1:])


def orthogonal(x):
    basis, triangle = np.linalg.qr(np.vander(x, 3, increasing=True))
    return list((basis * np.sign(np.diag(triangle))).T[1:])


@dataclass(frozen=True)
class Feature:
    """`terms` makes each term's columns from the data. `x1` is always there, and comes first."""

    right: str
    terms: object
    arguments: dict = field(default_factory=dict)
    outcome: str = "{}"
    offset: object = None
    is_written: bool = True


def x2(data):
    return [[data["x2"]]]


def arm(data):
    return [indicators(data["arm"], "b", "c")]


FEATURES = {
    "transformed outcome": Feature("x2", x2, outcome="sqrt({})"),
    "transformed covariate": Feature(
        "log(w) + scale(x2) + I(x1^2)",
        lambda d: [[np.log(d["w"])], [stats.zscore(d["x2"], ddof=1)], [d["x1"] ** 2]],
    ),
    "spline": Feature("bs(x2, df=4)", lambda d: [spline(d["x2"])]),
    "polynomial": Feature("poly(x2, 2)", lambda d: [orthogonal(d["x2"])]),
    "interaction": Feature(
        "arm + x1:arm", lambda d: [*arm(d), [d["x1"] * own for own in arm(d)[0]]]
    ),
    "empty cell": Feature(
        "arm * ward",
        lambda d: [*arm(d), [d["ward"] == "west"], [(d["arm"] == "b") & (d["ward"] == "west")]],
        is_written=False,
    ),
    "offset": Feature("x2 + offset(log(w))", x2, offset=lambda d: np.log(d["w"])),
    "offset argument": Feature("x2", x2, {"offset": "shift"}),
    "weights": Feature("x2", x2, {"weights": "w"}),
    "weights by unit": Feature("x2", x2, {"weights": "unit_weight"}),
    "contrasts": Feature(
        "C(arm, contr.sum) + factor(dose)",
        lambda d: [
            [1.0 * own - (d["arm"] == "c") for own in indicators(d["arm"], "a", "b")],
            indicators(d["dose"], 5, 10),
        ],
    ),
    "strata": Feature("x2", x2, {"strata": "site"}),
    "entry": Feature("x2", x2, {"entry": "start", "strata": "arm", "groups": "id"}),
    "clusters": Feature("arm", arm, {"groups": "id"}),
    "dropped rows": Feature("holed", x2),
    "listed candidates": Feature(
        "x2 * arm + offset(shift)",
        lambda d: [[d["x2"] * own for own in indicators(d["arm"], "a", "b", "c")]],
        {"candidates": ["~ x1 + x2:arm"]},
        offset=lambda d: d["shift"],
    ),
    "date and duration": Feature("when + wait", lambda d: [[d["row"] % 17 - 8], [d["row"] % 11]]),
    "boolean, name and intervals": Feature(
        "on + `body mass` + band",
        lambda d: [[d["on"]], *x2(d), [d["x2"].between(-1, 1), d["x2"] > 1]],
    ),
    "derived": Feature("holed.fillna(0)", lambda d: [[d["holed"].fillna(0)]]),
}
REFUSED = {
    ("gee", "weights", "statsmodels"): "weights vary within a cluster",
    **{
        (model, feature, program): "takes no offset"
        for model, program in (("quantile", "statsmodels"), ("cox", "lifelines"))
        for feature in ("offset", "offset argument", "listed candidates")
    },
}
CELLS = [
    (model, name)
    for model in MODELS
    for name, feature in FEATURES.items()
    if set(feature.arguments) <= set(arguments_of(model))
    # statsmodels has weights only for a mean. The others are in tests/cross/test_weights.py.
    and ("weights" not in feature.arguments or model in {"glm", "gee"})
]


class Cell:
    def __init__(self, model, name):
        self.model, self.feature, self.data = model, FEATURES[name], study()
        feature, (outcome, arguments) = self.feature, MODELS[model]
        formula = f"{feature.outcome.format(outcome)} ~ x1 + {feature.right}"
        arguments = {"candidates": [formula], **arguments, **feature.arguments}
        with quietly():
            self.fit = python_function(model)(formula, self.data, **arguments).best
        rows = self.rows = self.data.dropna(subset="holed") if "drop" in name else self.data

        self.terms = [[rows["x1"]], *feature.terms(rows)]
        self.first = int(model not in {"cox", "ordinal"})
        columns = [np.ones(len(rows))] * self.first + [own for term in self.terms for own in term]
        self.x, y = np.array(columns, float).T, rows[outcome].to_numpy(float)
        roles = ("event", "groups", "offset", "weights", "entry", "strata")
        given = {role: rows[arguments[role]].to_numpy() for role in roles if role in arguments}
        given |= {"offset": feature.offset(rows).to_numpy()} if feature.offset else {}
        given |= {"q": arguments["q"]} if "q" in arguments else {}
        self.offset, y = given.get("offset"), y if feature.outcome == "{}" else np.sqrt(y)
        self.native = getattr(native_fits, model)(self.x, y, **given)
        self.errors = np.sqrt(np.diag(self.native.covariance))


_cells = {}


def cell(model, name):
    return _cells.get((model, name)) or _cells.setdefault((model, name), Cell(model, name))


def close(actual, expected, tolerance=1e-6):
    np.testing.assert_allclose(np.asarray(actual, float), expected, tolerance, tolerance)


def assert_near(params, expected, errors, tolerance):
    assert (np.abs(np.asarray(params) - np.asarray(expected)) <= tolerance * errors).all()


def estimates_of(twin, fit):
    """A twin's coefficients and errors in our order, with an ordinal model's cut points."""
    if hasattr(twin, "params_"):
        return twin.summary["coef"], twin.summary["se(coef)"]
    names = twin.model.exog_names
    params, errors = np.array(twin.params), np.array(twin.bse)
    if hasattr(twin.model, "k_levels"):
        later = len(params) - twin.model.k_levels + 2
        steps = np.append(1.0, np.exp(params[later:]))
        slopes = np.tril(np.ones((len(steps),) * 2)) * steps
        covariance = np.asarray(twin.cov_params())[later - 1 :, later - 1 :]
        errors[later - 1 :] = np.sqrt(np.diag(slopes @ covariance @ slopes.T))
        params[later - 1 :] = twin.model.transform_threshold_params(params)[1:-1]
    order = [names.index(name.replace("|", "/")) for name in fit.params.index]
    return params[order], errors[order]


@pytest.mark.parametrize(("model", "name"), CELLS)
def test_our_numbers_are_the_native_fits(model, name):
    own = cell(model, name)
    fit, native = own.fit, own.native
    close(fit.params, native.params)
    margin = stats.norm.ppf(0.95) * own.errors
    close(fit.conf_int(0.1), np.transpose([native.params - margin, native.params + margin]))
    close(fit.predict(own.rows[::-2]), native.predictions[::-2])
    close(fit.resid, native.residuals)
    assert fit.resid.index.equals(own.rows.index)

    tests, start = [], own.first
    for term in own.terms:
        part, start = slice(start, start + len(term)), start + len(term)
        chi_square = native.params[part] @ np.linalg.solve(
            native.covariance[part, part], native.params[part]
        )
        tests.append([chi_square, len(term), stats.chi2.sf(chi_square, len(term))])
    close(fit.term_tests(), tests)


@pytest.mark.parametrize(("model", "name"), CELLS)
def test_the_statsmodels_twin_is_the_native_fit(model, name):
    own = cell(model, name)
    if reason := REFUSED.get((model, name, "statsmodels")):
        with pytest.raises(InputError, match=reason):
            own.fit.refit()
        return
    twin, tolerance = own.fit.refit(), ITERATED if model == "quantile" else EXACT
    params, errors = estimates_of(twin, own.fit)
    assert_near(params, own.native.params, own.errors, tolerance)
    close(errors, own.errors)
    assert twin.model.data.frame.index.equals(own.rows.index)
    assert any("our columns" in note for note in twin.elcic_notes) != own.feature.is_written

    # A part of the rows would give a spline other knots, and scale() another centre.
    new = (own.rows if own.feature.is_written else twin.model.data.frame)[::-2]
    options = {} if own.offset is None else {"offset": own.offset[::-2]}
    if model == "cox":
        predicted = twin.predict(exog=new, pred_type="hr", **options).predicted_values
    else:
        predicted = twin.predict(new, **options)
    close(predicted, own.native.predictions[::-2], tolerance)


@needs_lifelines
@pytest.mark.parametrize("name", [name for model, name in CELLS if model == "cox"])
def test_the_lifelines_twin_is_the_native_fit(name):
    own = cell("cox", name)
    if reason := REFUSED.get(("cox", name, "lifelines")):
        with pytest.raises(InputError, match=f"{reason}. Leave out `program`"):
            own.fit.refit("lifelines")
        return
    twin = own.fit.refit("lifelines")
    assert_near(twin.summary["coef"], own.native.params, own.errors, EXACT)
    close(twin.summary["se(coef)"], own.errors)
    close(np.diff(twin.confidence_intervals_)[:, 0], 2 * stats.norm.ppf(0.975) * own.errors)
    assert twin.elcic_frame.index.equals(own.rows.index)
    new = (own.rows if own.feature.is_written else twin.elcic_frame)[::-2]
    centred = own.x - own.x.mean(axis=0)
    close(twin.predict_log_partial_hazard(new), (centred @ own.native.params)[::-2])


def refusal(case, fit, program):
    """What the declaration says of the case, in the words of its error."""
    given, fitters = case.given, {own.program: own for own in case.declaration.native_fitters}
    if given.get("refit") is False:
        return "shrunken"
    if not fitters:
        return case.declaration.without_native_fit[:25]
    if program not in fitters:
        return "has no such model"
    is_weighted = "weights" in given and given.get("weights_type") != "frequency"
    if is_weighted and not fitters[program].takes_weights:
        return "takes no sampling weights"
    if fitters[program].needs_covariate and not fit.terms:
        return "needs a covariate"
    if fit.corstr == "car1":
        return "has no car1 correlation"
    if is_weighted and fit.corstr not in {None, "independence"}:
        return "weights vary within a cluster"
    return None


@pytest.mark.parametrize("case", CASES, ids=str)
def test_every_case_is_refitted_or_refused_as_declared(case):
    functions = case.declaration.functions
    given = {name: FUNCTIONS[v] if name in functions else v for name, v in case.given.items()}
    with quietly():
        selection = python_function(case.function)(
            f"{case.outcome} ~ {case.right}", trial(), **given
        )
    fit = pickle.loads(pickle.dumps(selection.best))
    for program in ["statsmodels", *["lifelines"] * bool(find_spec("lifelines"))]:
        if reason := refusal(case, fit, program):
            with pytest.raises(InputError, match=reason):
                fit.refit(program)
            continue
        twin = fit.refit(program)
        params, errors = estimates_of(twin, fit)
        close(errors, fit.bse)
        assert not any("our columns" in note for note in twin.elcic_notes)
        if not any("need not be unique" in note for note in twin.elcic_notes):
            tolerance = ITERATED if case.function == "quantile" else EXACT
            assert_near(params, fit.params, fit.bse.to_numpy(), tolerance)


@pytest.mark.r
@needs_lifelines
def test_survival_curves_from_a_selection_on_pbc():
    from lifelines import CoxPHFitter

    pbc = r_data("survival::pbc")
    formula = "time ~ age + log(bili) + albumin + factor(edema) + log(copper) + trt + platelet"
    options = {"event": "status", "cause": 2, "strata": "sex", "keep": "factor(edema)"}
    fit = pyelcic.select_cox(formula, pbc, **options).best

    rows = pbc.dropna(subset=["copper", "trt", "platelet"]).assign(died=lambda d: d["status"] == 2)
    right = " + ".join(fit.terms).replace("factor", "C").replace("log", "np.log")
    direct = CoxPHFitter().fit(
        rows,
        "time",
        "died",
        strata="sex",
        formula=right,
        fit_options={"r_precision": 0, "precision": 1e-12},
    )
    twin = fit.refit("lifelines")
    curves = [own.predict_survival_function(rows[:20]) for own in (twin, direct)]
    close(curves[0], curves[1])
    assert curves[0].index.equals(curves[1].index)
    assert "status" not in twin.elcic_frame  # lifelines would take a transplant for a death
    residuals = twin.compute_residuals(twin.elcic_frame, "scaled_schoenfeld")
    close(residuals, direct.compute_residuals(rows, "scaled_schoenfeld"))
