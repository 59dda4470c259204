"""Fitting in R from a data frame, and reading R's fits back."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pyelcic._analysis.catalog import read_options
from pyelcic._analysis.samples import draw_samples
from pyelcic._core.data.family import Family
from pyelcic._declarations import GEE
from pyelcic._diagnostics import Diagnostics
from pyelcic._errors import InputError
from pyelcic._foreign.description import ForeignFit
from pyelcic._foreign.from_r import read_r_fit
from pyelcic._frontend.columns import InputFrame
from pyelcic._inputs.families import read_family, read_outcome
from pyelcic._inputs.formulas import Formulas
from pyelcic._inputs.options import CORSTR_SPELLINGS, as_list, choose
from pyelcic._inputs.sample import Data, Sample
from pyelcic._inputs.variables import Variable
from pyelcic._wire import read_formula, read_variable
from pyelcic.r._converted import describe_converted, is_converted
from pyelcic.r._session import call
from pyelcic.r._types import FamilyObject, Frame, GeeglmCorstr, PgeeCorstr, RFamily

R_FAMILIES = {
    "gaussian": "gaussian",
    "binomial": "binomial",
    "poisson": "poisson",
    "gamma": "Gamma",
}
R_LINKS = ("identity", "log", "logit", "probit", "cloglog", "inverse")
PGEE_CORSTRS = {
    "independence": "independence",
    "exchangeable": "exchangeable",
    "ar1": "AR-1",
    "stationary": "stat_M_dep",
    "unstructured": "unstructured",
}
R_CORSTRS = {name: CORSTR_SPELLINGS[name] for name in PGEE_CORSTRS}


def geeglm(
    formula: str,
    data: Frame,
    *,
    groups: Any,
    time: Any = None,
    family: RFamily | FamilyObject = "gaussian",
    corstr: GeeglmCorstr = "independence",
    offset: Any = None,
    weights: Any = None,
    tolerance: float = 1e-10,
    max_iterations: int = 200,
) -> Any:
    """Fit `geepack::geeglm`, and return it as an rpy2 object.

    Incomplete rows are dropped, and the rest are sorted and their ids recoded, as geepack silently
    requires.

    Parameters
    ----------
    formula : str
        An R formula on the columns of `data`. `ns` and `bs` are available.
    data : data frame
        One row for each subject and visit, in any order.
    groups : str, list of str or array
        The subject: a column, several columns that identify it together, or one value for each row.
    time : str or array, optional
        The visit; by default the order of each subject's rows.
    family : str or statsmodels family, default "gaussian"
        Gaussian, binomial, Poisson or gamma, with an identity, log, logit, probit, cloglog or
        inverse link.
    corstr : str, default "independence"
        The working correlation: "independence", "exchangeable", "ar1", or, where no visit is
        missed before a subject's last, "unstructured".
    offset : str or array, optional
        Added to the linear predictor.
    weights : str or array, optional
        Prior weights, which divide the variance.
    tolerance : float, default 1e-10
        The `epsilon` of `geese.control`: the largest change of a parameter at convergence.
    max_iterations : int, default 200
        The `maxit` of `geese.control`.

    Returns
    -------
    rpy2 object
        The geeglm fit, for `pyelcic.compare` or for R's own functions.

    See Also
    --------
    compare : Ranks such fits.
    select_gee : Fits and ranks every candidate, in R if `engine="geepack"`.

    References
    ----------
    Halekoh, Højsgaard and Yan (2006). The R package geepack for generalized estimating equations.
        Journal of Statistical Software 15(2), 1-11.

    Examples
    --------
    >>> import pyelcic
    >>> data = pyelcic.simulate.panel(100, seed=1)
    >>> fit = pyelcic.r.geeglm("y ~ x1 + x2", data, groups="id", time="visit", corstr="ar1")
    >>> pyelcic.compare([fit]).best.terms
    ('x1', 'x2')
    """
    chosen = choose(corstr, "corstr", R_CORSTRS)
    prepared, sample = _prepare(formula, data, groups, time, family, chosen, offset, weights)
    assert sample.panel is not None
    has_gaps = (sample.panel.visits[sample.panel.bounds[1:] - 1] >= sample.panel.sizes).any()
    if chosen == "stationary" or (chosen == "unstructured" and has_gaps):
        raise InputError(
            "geeglm has no stationary correlation, and its unstructured one crashes R on missed "
            "visits. Use `select_gee`, with either `engine`."
        )
    control = {"epsilon": tolerance, "maxit": max_iterations}
    return call("fit_geeglm", keep_in_r=True, **prepared, corstr=chosen, control=control)


def pgee(
    formula: str,
    data: Frame,
    *,
    groups: Any,
    lambda_: float,
    time: Any = None,
    family: RFamily | FamilyObject = "gaussian",
    corstr: PgeeCorstr = "independence",
    keep: str | Sequence[str] = (),
    tolerance: float = 1e-6,
    max_iterations: int = 500,
) -> Any:
    """Fit `PGEE::PGEE` at one λ, with the scale estimated, and return it as an rpy2 object.

    The data are prepared as in `geeglm`. The intercept and the terms in `keep` are unpenalised.
    PGEE does not standardise columns, and takes a subject's rows as consecutive visits.

    Parameters
    ----------
    formula : str
        An R formula on the columns of `data`. `ns` and `bs` are available.
    data : data frame
        One row for each subject and visit, in any order.
    groups : str, list of str or array
        The subject: a column, several columns that identify it together, or one value for each row.
    lambda_ : float
        The level of the SCAD penalty, on PGEE's own scale.
    time : str or array, optional
        The visit; by default the order of each subject's rows.
    family : str or statsmodels family, default "gaussian"
        Gaussian, binomial, Poisson or gamma, with an identity, log, logit, probit, cloglog or
        inverse link.
    corstr : str, default "independence"
        The working correlation: "independence", "exchangeable", "ar1", "stationary", or, for
        subjects with equal numbers of rows, "unstructured".
    keep : str or list of str, optional
        Terms of the formula that are not penalised.
    tolerance : float, default 1e-6
        PGEE's `tol`: the sum of the coefficients' absolute changes at convergence.
    max_iterations : int, default 500
        PGEE's `maxiter`.

    Returns
    -------
    rpy2 object
        The PGEE fit, for `pyelcic.compare` or for R's own functions.

    See Also
    --------
    compare : Ranks such fits.
    select_penalized : Traces the whole path, in R if `engine="PGEE"`.

    References
    ----------
    Wang, Zhou and Qu (2012). Penalized generalized estimating equations for high-dimensional
        longitudinal data analysis. Biometrics 68, 353-360.

    Examples
    --------
    >>> import pyelcic
    >>> data, formula = pyelcic.simulate.panel(40, seed=1), "y ~ x1 + x2 + x3"
    >>> fit = pyelcic.r.pgee(formula, data, groups="id", lambda_=50, keep=["x1", "x2"])
    >>> pyelcic.compare([fit], joint=False).best.terms
    ('x1', 'x2')
    """
    chosen = choose(corstr, "corstr", R_CORSTRS)
    prepared, _ = _prepare(formula, data, groups, time, family, chosen, None, None)
    settings = {
        "lambda": lambda_,
        "corstr": PGEE_CORSTRS[chosen],
        "tol": tolerance,
        "maxiter": max_iterations,
    }
    return call(
        "fit_pgee", keep_in_r=True, **prepared, keep=as_list(keep, "keep"), settings=settings
    )


def r_family(family: Family) -> dict[str, str]:
    if family.name not in R_FAMILIES or family.link_name not in R_LINKS:
        raise InputError(
            f"geepack and PGEE cannot fit the {family}. They have the families "
            f"{', '.join(R_FAMILIES)}, and the links {', '.join(R_LINKS)}."
        )
    return {"name": R_FAMILIES[family.name], "link": family.link_name}


def _prepare(
    formula: str,
    data: Any,
    groups: Any,
    time: Any,
    family: Any,
    corstr: str,
    offset: Any,
    weights: Any,
) -> tuple[dict[str, Any], Sample]:
    """The arguments that R's fitters share, on the sample that `select_gee` would draw."""
    table, diagnostics, family = InputFrame(data), Diagnostics(), read_family(family)
    ids = Data.of(GEE, {"groups": table.columns(groups, "groups", several=True)}).groups
    roles = [
        table.role(*role) for role in ((time, "time"), (weights, "weights"), (offset, "offset"))
    ]
    reserved = [column.name for column in (*ids, *roles[1:]) if column]
    described = call("describe_text", text=formula, names=table.names, reserved=reserved)
    full = read_formula(described)
    if not full.response_variables:
        raise InputError(f"The formula '{formula}' needs an outcome column, as in 'y ~ a + b'.")

    variables = {n: table.variable(n) for n in [*full.response_variables, *full.covariates]}
    options = read_options(
        "gee", {"family": family, "corstr": corstr, "joint": True, "candidates": "backward"}
    )
    given = Data(GEE, variables, ids, roles[0], roles[1], roles[2])
    (sample,), _ = draw_samples(options, Formulas(full), [given], diagnostics)
    assert sample.panel is not None
    columns = {name: sample.take(variable) for name, variable in variables.items()}
    if full.response in columns:
        outcome = read_outcome(columns[full.response], None, family, diagnostics)
        columns[full.response] = Variable(full.response, outcome.y)
    prepared = {
        "text": formula,
        "frame": frame_for_r(list(columns.values()), sample.rows + 1),
        "roles": {
            ".id": sample.panel.subjects + 1,
            ".wave": sample.panel.visits + 1,
            ".weight": sample.weights,
            ".offset": sample.offset,
        },
        "reserved": reserved,
        "family": r_family(family),
    }
    return prepared, sample


def frame_for_r(variables: list[Variable], rows: Any) -> dict[str, Any]:
    columns = [
        {"name": v.name, "kind": v.kind, "values": v.values, "labels": list(map(str, v.labels))}
        for v in variables
    ]
    return {"columns": columns, "rows": rows}


def read_fit(fit: Any, label: Any, data: Any) -> ForeignFit:
    frame, converted = data, is_converted(fit)
    given: dict[str, Any] = {
        "fit": describe_converted(fit) if converted else fit,
        "converted": converted,
    }
    if data is not None and not type(data).__module__.startswith("rpy2."):
        table = InputFrame(data)
        wanted = set(as_list(call("names_in_call", **given), "names"))
        variables = [table.variable(name) for name in table.names if name in wanted]
        frame = frame_for_r(variables, np.arange(1, len(table) + 1))
    return read_r_fit(call("export_fit", **given, label=str(label), data=frame))


def read_frame(frame: Any) -> pd.DataFrame:
    """An R data frame, with its row names as the index."""
    exported, columns = call("export_frame", frame=frame), {}
    for variable in map(read_variable, exported["columns"]):
        columns[variable.name] = variable.values
        if variable.is_labelled:
            codes = np.nan_to_num(variable.values, nan=-1).astype(int)
            labels = pd.Categorical.from_codes(codes, variable.labels, variable.kind == "ordered")
            columns[variable.name] = labels.astype(object) if variable.kind == "text" else labels
    return pd.DataFrame(columns, index=as_list(exported["rows"], "rows"))
