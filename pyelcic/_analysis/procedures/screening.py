"""Cutting a wide design down to a full model that empirical likelihood can take."""

from typing import Any

import numpy as np

from pyelcic._analysis.study import Study
from pyelcic._core.data.design import Design
from pyelcic._core.search.screening import screen
from pyelcic._core.types import Array
from pyelcic._errors import InputError, counted
from pyelcic._inputs.options import whole_number
from pyelcic._inputs.pool import UNITS_PER_EQUATION, make_layout
from pyelcic._limits import MAX_SCREENED_COLUMNS


def read_screen(value: Any, argument: str) -> str | bool | int:
    if isinstance(value, str) and value != "auto":
        raise InputError(f"`screen` must be 'auto', `True`, `False` or a number, not {value!r}.")
    return value if isinstance(value, str | bool) else whole_number(value, argument, 1)


def screen_terms(wanted: str | bool | int, design: Design, study: Study) -> int:
    """The mask of the terms that make the full model. `design` still holds the raw columns."""
    encoded, formulas, report, n = study.encoded, study.formulas, study.report, design.n_units
    width = len(encoded.full.names)
    too_wide = width > min(n / UNITS_PER_EQUATION, MAX_SCREENED_COLUMNS)
    if wanted is False or (wanted == "auto" and not too_wide):
        return formulas.hierarchy.full
    if isinstance(wanted, str | bool):
        others = (
            study.plan.method.n_further_equations(design, study.sample) + formulas.full.intercept
        )
        # Survivors are picked for their chance correlation too, so more of them means more false
        # selections: √n is also the most equations that empirical likelihood's theory allows.
        room = min(max(np.sqrt(n), 20), n // UNITS_PER_EQUATION - others, MAX_SCREENED_COLUMNS)
        wanted = max(1, int(room))

    spare = encoded.spare
    layout = make_layout(
        len(formulas.full.terms), encoded.full.assign, spare.assign if spare else ()
    )
    columns = np.vstack([design.basis, spare.values]) if spare else design.basis
    terms = screen(columns, _net_of_offset(design), layout, formulas.hierarchy, wanted)
    if not terms and formulas.full.terms:
        raise InputError(
            f"No term fits in the {counted(wanted, 'column')} that screening may keep. Give "
            "`screen` a larger number."
        )
    report.note(
        f"Screening by SIRS kept {terms.bit_count():,} of {len(formulas.full.terms):,} terms; "
        "`screened_out` lists the others."
    )
    return terms


def _net_of_offset(design: Design) -> Array:
    """Screening ranks outcomes, so what the offset explains has to go first."""
    if design.offset is None:
        return design.y
    link, centred = design.family.link, design.offset - design.offset.mean()
    if design.family.link_name == "log":
        return design.y * np.exp(-centred)
    return design.y - link.mean(link.predictor(np.array([design.y.mean()])) + centred)
