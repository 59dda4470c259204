"""Cutting a wide design down to a full model that empirical likelihood can take."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pyelcic._analysis.interfaces import ModelFrame
from pyelcic._core.data.design import Design
from pyelcic._core.data.terms import Layout
from pyelcic._core.search.conditional_screening import Screening
from pyelcic._core.search.sirs import screen_by_sirs
from pyelcic._core.types import Array
from pyelcic._declarations import FREQUENCY
from pyelcic._diagnostics import Code, Diagnostics, find
from pyelcic._errors import InputError, counted, in_words, listing, literal
from pyelcic._inputs.options import whole_number
from pyelcic._inputs.pool import UNITS_PER_EQUATION, make_layout
from pyelcic._limits import MAX_SCREENED_COLUMNS
from pyelcic._results.methods_text import MethodsText

Screen = str | bool | int


def read_screen(value: Any, argument: str) -> Screen:
    if isinstance(value, str) and value not in {"auto", "sirs"}:
        raise InputError(
            f"`screen` must be 'auto', 'sirs', `True`, `False` or a number, not {literal(value)}."
        )
    return value if isinstance(value, str | bool) else whole_number(value, argument, 1)


def is_too_wide(design: Design) -> bool:
    return len(design.basis) > min(design.n_units / UNITS_PER_EQUATION, MAX_SCREENED_COLUMNS)


def screen_terms(wanted: Screen, frame: ModelFrame, diagnostics: Diagnostics) -> int:
    """The mask of the terms that make the full model of a penalised path."""
    hierarchy = frame.formulas.hierarchy
    if wanted is False or (isinstance(wanted, str) and not is_too_wide(frame.design)):
        return hierarchy.full
    room = room_for(frame)
    if wanted == "auto":
        return screen_by_scores(frame, room, diagnostics)
    # Survivors are picked for their chance correlation too, so more of them means more false
    # selections: √n is also the most equations that empirical likelihood's theory allows.
    room = min(room, max(int(np.sqrt(frame.design.n_units)), 20))
    room = room if isinstance(wanted, str | bool) else wanted
    design, layout = _with_every_column(frame)
    terms = screen_by_sirs(design.basis, _net_of_offset(design), layout, hierarchy, room)
    diagnostics.note(f"Screening by SIRS {_survivors(terms, room, frame)}", Code.SIRS)
    if frame.options.criterion != "extended":
        diagnostics.note(
            "Screening on the same data keeps the luckiest noise, and this criterion does not "
            "allow for that, so expect false terms. Use `screen='auto'`, or `criterion='extended'`."
        )
    return terms


def room_for(frame: ModelFrame) -> int:
    """The most columns besides the intercept: five units, or events, for each equation."""
    further = frame.options.method.n_further_equations(frame.design, frame.sample)
    room = n_informative(frame) // UNITS_PER_EQUATION - further - frame.formulas.full.intercept
    return max(min(room, MAX_SCREENED_COLUMNS), 1)


def n_informative(frame: ModelFrame) -> int:
    model = frame.options.method.bare_model(frame.design, frame.sample)
    return min(frame.design.n_units, model.n_informative)


def screen_by_scores(frame: ModelFrame, room: int, diagnostics: Diagnostics) -> int:
    screening = screening_of(frame)
    terms, names = screening.survivors(room), frame.formulas.full.names
    if screening.diverging:
        diagnostics.warn(
            f"Screening passed over {listing(names[term] for term in screening.diverging)}, "
            "though strongly related to the outcome: the estimates diverge, as when a rare level "
            "has no event. To keep such terms, leave out `criterion`."
        )
    diagnostics.note(f"Conditional screening {_survivors(terms, room, frame)}")
    return terms


def screening_of(frame: ModelFrame) -> Screening:
    # A resample's noise is the data's and the draws', so its statistics are about twice χ².
    draws = frame.sample.draws
    inflation = 1.0 if draws is None else draws @ draws / draws.sum()
    if frame.options.resampled_from is not None and frame.sample.weights_type == FREQUENCY:
        inflation = 2.0  # the draws of each copy are about Poisson(1)
    model_on = partial(frame.options.method.bare_model, sample=frame.sample)
    hierarchy, takes_limits = frame.formulas.hierarchy, frame.options.takes_limits
    return Screening(model_on, *_with_every_column(frame), hierarchy, inflation, takes_limits)


def _with_every_column(frame: ModelFrame) -> tuple[Design, Layout]:
    design, own, spare = frame.design, frame.encoded.full, frame.encoded.spare
    layout = make_layout(len(frame.formulas.full.terms), own.assign, spare.assign if spare else ())
    return replace(design, basis=np.vstack([own.values, spare.values])) if spare else design, layout


def _survivors(terms: int, room: int, frame: ModelFrame) -> str:
    """Say how many terms survived. There must be some."""
    n_terms = len(frame.formulas.full.terms)
    if n_terms and not terms:
        raise InputError(
            f"No term fits in the {counted(room, 'column')} that screening may keep. Give "
            "`screen` a larger number."
        )
    return f"kept {terms.bit_count():,} of {n_terms:,} terms; `screened_out` lists the others."


def describe_screening(methods: MethodsText) -> None:
    record = methods.record
    if not record.screened_out:
        return
    kept = f"{len(record.terms):,} of {len(record.terms) + len(record.screened_out):,} terms"
    result = f"kept {kept} as the full model: {in_words(record.terms)}."
    if find(record.notes, Code.SIRS):
        methods.say(f"Sure independent ranking and screening {result}")
    else:
        methods.say(f"Forward screening by the score statistic {result}", "conditional screening")


def _net_of_offset(design: Design) -> Array:
    """Take out of the outcome what the offset explains, since SIRS ranks outcomes."""
    if design.offset is None:
        return design.y
    link, centred = design.family.link, design.offset - design.offset.mean()
    if design.family.link_name == "log":
        return design.y * np.exp(-centred)
    return design.y - link.mean(link.predictor(np.array([design.y.mean()])) + centred)
