"""A whole analysis. Given an exposure, it selects twice: for the exposure, then the outcome."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyelcic._analysis.confounders import find_confounders
from pyelcic._analysis.imputed import analyse_all
from pyelcic._analysis.interfaces import Study
from pyelcic._inputs.exposure import Exposure
from pyelcic._inputs.pool import check_columns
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
    if studies[0].formulas.exposure is None:
        return analyse_all(studies)
    for study in studies:
        check_columns(study.encoded.full)
    formulas = replace(studies[0].formulas, confounders=0)
    studies = [replace(study, formulas=formulas) for study in studies]
    exposures = [Exposure(formulas, study.encoded) for study in studies]
    formulas = replace(formulas, confounders=find_confounders(studies, studies[0].report))
    each = [own.contrasts(study.sample) for own, study in zip(exposures, studies, strict=True)]

    record = analyse_all([replace(study, formulas=formulas) for study in studies])
    names, term = each[0][0], formulas.full.terms[exposures[0].term].name
    absent = np.zeros(len(names))
    contrasts = [[own.get(origin, absent) for origin in record.origins] for _, own in each]
    owners = record.require_source().column_terms
    columns = tuple(column for column, owner in enumerate(owners) if owner in {"", term})
    text = formulas.full.spell(1 << exposures[0].term)
    crude = Candidate(text, text, (term,), columns)
    return replace(record, effect=Effect(names, np.mean(contrasts, axis=0).T, crude))
