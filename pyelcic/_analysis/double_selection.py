"""A whole analysis. Given an exposure, it selects twice: for the exposure, then the outcome."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyelcic._analysis.confounders import find_confounders
from pyelcic._analysis.imputed import analyse_all, settle_all
from pyelcic._analysis.interfaces import Study
from pyelcic._analysis.pipeline import raw_design
from pyelcic._errors import Report
from pyelcic._inputs.exposure import Exposure
from pyelcic._results.effects import tabulate_effects
from pyelcic._results.record import Candidate, Effect, Record


def run_analysis(studies: Sequence[Study]) -> Record:
    """One study for each imputation, with one report; or just one, for ordinary data."""
    record = select(studies)
    if record.effect is None:
        return record
    return replace(record, effect=replace(record.effect, table=tabulate_effects(record)))


def select(studies: Sequence[Study]) -> Record:
    """Without the table of effects, which a resample does not need."""
    studies = settle_all(studies)
    formulas = studies[0].formulas
    if formulas.exposure is None:
        return analyse_all(studies)
    exposures, report = [Exposure(formulas, study.encoded) for study in studies], studies[0].report
    formulas = replace(formulas, confounders=find_confounders(studies, report))
    designs = (raw_design(study, Report(silent=True))[1] for study in studies)
    each = list(map(Exposure.contrasts, exposures, designs))
    if not exposures[0].compares_levels:
        report.note(
            f"The effects of '{exposures[0].name}' follow its contrasts, so they do not each "
            "compare a level with a reference. For that, give it treatment contrasts."
        )

    record = analyse_all([replace(study, formulas=formulas) for study in studies])
    names, absent = each[0][0], np.zeros(len(each[0][0]))
    contrasts = [[own.get(origin, absent) for origin in record.origins] for _, own in each]
    crude = _crude(record, exposures[0].term)
    return replace(record, effect=Effect(names, np.mean(contrasts, axis=0).T, crude))


def _crude(record: Record, term: int) -> Candidate:
    source = record.require_source()
    text, name = source.formulas.full.spell(1 << term), source.formulas.full.names[term]
    columns = [column for column, owner in enumerate(source.column_terms) if owner in {"", name}]
    return Candidate(text, text, (name,), tuple(columns))
