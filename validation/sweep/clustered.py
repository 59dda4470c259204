"""Clustered data sets, under `select_gee`."""

from dataclasses import dataclass
from typing import Any

from tqdm import tqdm

import pyelcic
from pyelcic._api.types import Family
from validation.rdata import r_data
from validation.runner import Rows
from validation.sweep.cells import changes, kept_and_dropped, warnings_in_brief


@dataclass(frozen=True)
class Analysis:
    source: str
    formula: str
    groups: Any
    time: str | None = None
    family: Family = "gaussian"
    weights: str | None = None

    def __call__(self, **options: Any) -> pyelcic.Selection:
        return pyelcic.select_gee(
            self.formula,
            r_data(self.source),
            groups=self.groups,
            time=self.time,
            family=self.family,
            weights=self.weights,
            **options,
        )


ANALYSES = {
    source.split("::")[1]: Analysis(source, *rest)
    for source, *rest in list[Any]([
        ("datasets::ChickWeight", "weight ~ Time * C(Diet)", "Chick", "Time"),
        ("datasets::CO2", "uptake ~ log(conc) + Type + Treatment", "Plant", "conc"),
        ("nlme::Milk", "protein ~ Time * Diet", "Cow", "Time"),
        ("nlme::Orthodont", "distance ~ age * Sex", "Subject", "age"),
        ("nlme::BodyWeight", "weight ~ Time * C(Diet)", "Rat", "Time"),
        ("nlme::Oxboys", "height ~ age + I(age^2)", "Subject", "Occasion"),
        ("nlme::Soybean", "log(weight) ~ Time + I(Time^2) + Variety + C(Year)", "Plot", "Time"),
        ("nlme::MathAchieve", "MathAch ~ SES + MEANSES + Minority + Sex", "School"),
        ("nlme::RatPupWeight", "weight ~ sex + Lsize + Treatment", "Litter"),
        ("MASS::epil", "y ~ lbase * trt + lage + V4", "subject", "period", "poisson"),
        ("MASS::Sitka", "size ~ Time * treat + I(Time^2)", "tree", "Time"),
        ("MASS::bacteria", "y ~ trt + week", "ID", "week", "binomial"),
        ("geepack::respiratory", "outcome ~ center + treat + sex + age + baseline + visit",
            ["center", "id"], "visit", "binomial"),
        ("geepack::dietox", "Weight ~ Time + I(Time^2) + Cu + Evit + Start", "Pig", "Time"),
        ("geepack::spruce", "logsize ~ time + I(time^2) + ozone", "id", "wave"),
        ("geepack::ohio", "resp ~ age * smoke", "id", "age", "binomial"),
        ("geepack::muscatine", "obese ~ gender + age + I(age^2)", "id", "occasion", "binomial"),
        ("lme4::cbpp", "I(incidence / size) ~ C(period)", "herd", "period", "binomial", "size"),
        ("lme4::sleepstudy", "Reaction ~ Days + I(Days^2)", "Subject", "Days"),
        ("lme4::VerbAgg", "r2 ~ Anger + Gender + btype + situ + mode", "id", None, "binomial"),
        ("lme4::grouseticks", "TICKS ~ C(YEAR) + HEIGHT", "LOCATION", None, "poisson"),
        ("mlmRev::Exam", "normexam ~ standLRT + sex + schgend + schavg", "school"),
        ("mlmRev::Contraception", "use ~ age + I(age^2) + urban + C(livch)", "district", None,
            "binomial"),
        ("mlmRev::egsingle", "math ~ year + female + black + hispanic + lowinc", "childid", "year"),
        ("mlmRev::Early", "cog ~ age * trt", "id", "age"),
        ("plm::Males", "wage ~ school + exper + I(exper^2) + union + ethn + married + health",
            "nr", "year"),
        ("plm::EmplUK", "log(emp) ~ log(wage) + log(capital) + log(output)", "firm", "year"),
        ("plm::Produc", "log(gsp) ~ log(pcap) + log(pc) + log(emp) + unemp", "state", "year"),
        ("plm::Grunfeld", "inv ~ value + capital", "firm", "year"),
        ("HSAUR3::toenail", "outcome ~ treatment * time", "patientID", "visit", "binomial"),
        ("HSAUR3::schizophrenia2", "disorder ~ onset * month", "subject", "month", "binomial"),
        ("HSAUR3::epilepsy", "`seizure.rate` ~ log(base) + age + treatment", "subject", "period",
            "poisson"),
        ("survival::pbcseq", "log(bili) ~ day + trt + age + sex + edema", "id", "day"),
    ])
}  # fmt: skip
HEADER = [
    "data",
    "subjects",
    "selection",
    "correlation",
    "kept",
    "dropped",
    "by `elcicr`",
    "warning",
]


def summarize(analysis: Analysis) -> list[str]:
    try:
        selection = analysis()
    except pyelcic.ElcicError as error:
        return [f"`{analysis.source}`", "", "refused", "", str(error), "", "", ""]
    return [
        f"`{analysis.source}`",
        f"{selection.n_units:,}",
        "joint" if selection.joint else "staged",
        str(selection.best.corstr),
        *kept_and_dropped(selection),
        changes(selection.best.terms, analysis(criterion="elcicr").best.terms),
        warnings_in_brief(selection),
    ]


def clustered() -> Rows:
    return [HEADER, *map(summarize, tqdm(ANALYSES.values(), unit=" data sets"))]
