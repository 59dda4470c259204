"""A whole analysis. Given an exposure, it selects twice: for the exposure, then the outcome."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyelcic._analysis.confounders import find_confounders
from pyelcic._analysis.interfaces import ModelFrame
from pyelcic._analysis.pipeline import analyse
from pyelcic._diagnostics import Diagnostics
from pyelcic._inputs.exposure import Exposure
from pyelcic._results.effects import tabulate_effects
from pyelcic._results.record import Candidate, Effect, Record


def run_analysis(frames: Sequence[ModelFrame], diagnostics: Diagnostics) -> Record:
    """Select, and tabulate any exposure's effects."""
    record = select(frames, diagnostics)
    if record.effect is None:
        return record
    return replace(record, effect=replace(record.effect, table=tabulate_effects(record)))


def select(frames: Sequence[ModelFrame], diagnostics: Diagnostics) -> Record:
    """Select for any exposure, and then for the outcome. A resample needs no more."""
    formulas = frames[0].formulas
    if formulas.exposure is None:
        return analyse(frames, diagnostics)
    exposures = [Exposure(formulas, frame.encoded) for frame in frames]
    formulas = replace(formulas, confounders=find_confounders(frames, diagnostics))
    each = [own.contrasts(frame.design) for own, frame in zip(exposures, frames, strict=True)]
    if not exposures[0].compares_levels:
        diagnostics.note(
            f"The effects of '{exposures[0].name}' follow its contrasts, so they do not each "
            "compare a level with a reference. For that, give it treatment contrasts."
        )

    record = analyse([replace(frame, formulas=formulas) for frame in frames], diagnostics)
    names, absent = each[0][0], np.zeros(len(each[0][0]))
    contrasts = [[own.get(origin, absent) for origin in record.origins] for _, own in each]
    crude = _crude(record, exposures[0].term)
    return replace(record, effect=Effect(names, np.mean(contrasts, axis=0).T, crude))


def _crude(record: Record, term: int) -> Candidate:
    source = record.require_source()
    text, name = source.formulas.full.spell(1 << term), source.formulas.full.names[term]
    columns = [column for column, owner in enumerate(source.column_terms) if owner in {"", name}]
    return Candidate(text, text, (name,), tuple(columns))
