"""Survival, ordinal and quantile data sets, beside BIC's choice."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd
from tqdm import tqdm

import pyelcic
from validation.rdata import r_data
from validation.runner import Rows
from validation.sweep.cells import changes, kept_and_dropped, warnings_in_brief

Prepare = Callable[[pd.DataFrame], pd.DataFrame]
Analysis = tuple[str, str, dict[str, Any]]


def _in_order(column: str, *levels: str) -> Prepare:
    """An ordered factor loses its order on the way from R."""
    return lambda data: data.astype({column: pd.CategoricalDtype(levels, ordered=True)})


def _tenants(data: pd.DataFrame) -> pd.DataFrame:
    return _in_order("Sat", "Low", "Medium", "High")(data.loc[data.index.repeat(data["Freq"])])


PREPARE: dict[str, Prepare] = {
    "survival::colon": lambda data: data.query("etype == 2"),
    "datasets::infert": lambda data: data.assign(time=1),
    "MASS::leuk": lambda data: data.assign(died=1),
    "MASS::housing": _tenants,
    "MASS::survey": _in_order("Smoke", "Never", "Occas", "Regul", "Heavy"),
    "carData::WVS": _in_order("poverty", "Too Little", "About Right", "Too Much"),
    "HSAUR3::CHFLS": _in_order(
        "R_happy", "Very unhappy", "Not too happy", "Somewhat happy", "Very happy"
    ),
}
SURVIVAL: list[Analysis] = [
    ("survival::lung", "time ~ age + sex + `ph.ecog` + `ph.karno` + `pat.karno` + `wt.loss`", {}),
    ("survival::veteran", "time ~ trt + celltype + karno + diagtime + age + prior", {}),
    ("survival::pbc", "time ~ age + sex + edema + log(bili) + albumin + log(protime) + stage",
        {"cause": 2}),
    ("survival::colon", "time ~ rx + sex + age + obstruct + perfor + adhere + node4 + extent", {}),
    ("survival::gbsg", "rfstime ~ age + meno + size + grade + nodes + pgr + er + hormon", {}),
    ("survival::rotterdam", "dtime ~ age + meno + size + grade + nodes + pgr + hormon + chemo",
        {"event": "death"}),
    ("survival::flchain", "futime ~ age + sex + kappa + `lambda` + creatinine + mgus",
        {"event": "death"}),
    ("survival::mgus2", "futime ~ age + sex + hgb + creat + mspike", {"event": "death"}),
    ("survival::nwtco", "edrel ~ histol + instit + C(stage) + age + study", {"event": "rel"}),
    ("survival::ovarian", "futime ~ age + `resid.ds` + `ecog.ps`",
        {"event": "fustat", "strata": "rx"}),
    ("survival::transplant", "futime ~ age + sex + abo + year", {"event": "event", "cause": "ltx"}),
    ("survival::heart", "stop ~ age + year + surgery + transplant",
        {"event": "event", "entry": "start", "groups": "id"}),
    ("survival::cgd", "tstop ~ treat + sex + age + inherit + steroids + propylac",
        {"entry": "tstart", "groups": "id"}),
    ("survival::bladder2", "stop ~ rx + number + size",
        {"event": "event", "entry": "start", "groups": "id", "strata": "enum"}),
    ("survival::kidney", "time ~ age + sex + disease", {"groups": "id"}),
    ("survival::rats", "time ~ rx + sex", {"groups": "litter"}),
    ("survival::diabetic", "time ~ trt + eye + risk", {"strata": "id"}),
    ("datasets::infert", "time ~ spontaneous + induced", {"event": "case", "strata": "stratum"}),
    ("MASS::gehan", "time ~ treat", {"event": "cens", "strata": "pair"}),
    ("MASS::Melanoma", "time ~ sex + age + year + log(thickness) + ulcer", {"cause": 1}),
    ("MASS::Aids2", "death - diag ~ state + sex + age + diag", {"cause": "D"}),
    ("MASS::leuk", "time ~ ag + log(wbc)", {"event": "died"}),
]  # fmt: skip
ORDINAL: list[Analysis] = [
    ("MASS::housing", "Sat ~ (Infl + Type + Cont)^2", {}),
    ("MASS::survey", "Smoke ~ Sex + Age + Pulse + Height", {}),
    ("geepack::koch", "y ~ trt * day", {"groups": "id"}),
    ("carData::WVS", "poverty ~ religion + degree + country + age + gender", {}),
    ("carData::BEPS", "`economic.cond.national` ~ age + gender + vote + Blair + Europe", {}),
    ("HSAUR3::CHFLS", "R_happy ~ R_age + R_income + R_health + R_height + A_income", {}),
]
QUANTILE: list[Analysis] = [
    ("quantreg::engel", "foodexp ~ income + log(income)", {}),
    ("quantreg::barro", "`y.net` ~ lgdp2 + mse2 + fse2 + lexp2 + Iy2 + gcony2 + lblakp2", {}),
    ("datasets::airquality", "Ozone ~ `Solar.R` + Wind + Temp + Month + Day", {}),
    ("MASS::birthwt", "bwt ~ age + lwt + C(race) + smoke + ptl + ht + ui + ftv", {}),
    ("MASS::Boston", "medv ~ crim + chas + nox + rm + age + dis + ptratio + lstat", {}),
    ("carData::SLID", "wages ~ education + age + sex + language", {}),
    ("nlme::Orthodont", "distance ~ age * Sex", {"groups": "Subject"}),
]
HEADER = ["data", "units", "kept", "dropped", "by `elcicr`", "by BIC", "warning"]


def _row(select: Callable[..., pyelcic.Selection], analysis: Analysis) -> list[str]:
    source, formula, options = analysis
    data = PREPARE.get(source, pd.DataFrame.copy)(r_data(source))
    selection = select(formula, data, **options)
    table, kept = selection.table, selection.best.terms
    others = (
        select(formula, data, criterion="elcicr", **options).best,
        selection.fit(int(table["bic"].idxmin())),
    )
    return [
        f"`{source}`",
        f"{selection.n_units:,}",
        *kept_and_dropped(selection),
        *(changes(kept, other.terms) for other in others),
        warnings_in_brief(selection),
    ]


def _table(select: Callable[..., pyelcic.Selection], analyses: list[Analysis]) -> Rows:
    return [HEADER, *(_row(select, analysis) for analysis in tqdm(analyses, unit=" data sets"))]


def survival() -> Rows:
    return _table(partial(pyelcic.select_cox, event="status"), SURVIVAL)


def ordinal() -> Rows:
    return _table(pyelcic.select_ordinal, ORDINAL)


def quantile() -> Rows:
    return _table(pyelcic.select_quantile, QUANTILE)
