"""Data sets with separation or a rare level."""

from typing import Any

import pandas as pd
from tqdm import tqdm

import pyelcic
from validation.rdata import r_data
from validation.runner import Rows
from validation.sweep.cells import as_code, changes

BINARY, COUNTED = {"family": "binomial"}, {"weights": "Freq", "weights_type": "frequency"}
COUNTS = {"family": "poisson"}
ANALYSES: list[tuple[str, str, str, dict[str, Any]]] = [
    ("MASS::birthwt", "glm", "low ~ age + lwt + C(race) + smoke + C(ptl) + ht + ui", BINARY),
    ("datasets::Titanic", "glm", "Survived ~ (Class + Sex + Age)^2", BINARY | COUNTED),
    ("datasets::mtcars", "glm", "am ~ C(gear) + hp + qsec", BINARY),
    ("MASS::biopsy", "glm", "`class` ~ V1 + V2 + V3 + V4 + V6 + V7 + C(V9)", BINARY),
    ("MASS::ships", "glm", "incidents ~ type + C(year) + period + offset(log(service))", COUNTS),
    ("rpart::stagec", "cox", "pgtime ~ age + eet + g2 + C(grade) + ploidy", {"event": "pgstat"}),
    ("survival::cgd0", "cox", "time ~ treat + inherit + age + C(center)", {"event": "infected"}),
    ("survival::lung", "cox", "time ~ age + sex + C(`ph.ecog`) + `wt.loss`", {"event": "status"}),
    ("MASS::Cars93", "ordinal", "airbags ~ Type + Origin + log(Price) + DriveTrain", {}),
]


def _prepared(source: str) -> pd.DataFrame:
    data = r_data(source)
    if source == "survival::cgd0":  # the time to the first infection
        return data.assign(
            time=data["etime1"].fillna(data["futime"]), infected=data["etime1"].notna()
        )
    if source == "MASS::ships":
        return data.query("service > 0")
    if source == "MASS::Cars93":  # pandas reads the level "None" as missing
        return data.assign(
            airbags=data["AirBags"].map({"Driver only": 1, "Driver & Passenger": 2}).fillna(0)
        )
    return data


def _row(source: str, function: str, formula: str, options: dict[str, Any]) -> list[str]:
    select, data = getattr(pyelcic, f"select_{function}"), _prepared(source)
    default, regularised = (select(formula, data, criterion=c, **options) for c in (None, "elcicr"))
    try:
        paper = changes(
            regularised.best.terms, select(formula, data, criterion="elcic", **options).best.terms
        )
    except pyelcic.ElcicError:
        paper = "refused"
    return [
        f"`{source}`",
        f"{default.n_units:,}",
        as_code(default.full.separated),
        f"`{default.criterion}`",
        as_code(regularised.best.terms),
        paper,
    ]


def sparse() -> Rows:
    header = ["data", "units", "separated", "the default is", "kept by `elcicr`", "by `elcic`"]
    return [header, *(_row(*analysis) for analysis in tqdm(ANALYSES, unit=" data sets"))]
