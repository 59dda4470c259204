"""Subsets of the terms that survive conditional screening, where there are too many to search."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyelcic._analysis.interfaces import ModelFrame, Procedure
from pyelcic._analysis.procedures.screening import (
    Screen,
    describe_screening,
    n_informative,
    room_for,
    screen_by_scores,
)
from pyelcic._analysis.procedures.subsets import Subsets
from pyelcic._diagnostics import Diagnostics
from pyelcic._errors import InputError, literal
from pyelcic._inputs.formulas import Formulas
from pyelcic._inputs.options import option, whole_number
from pyelcic._inputs.pool import UNITS_PER_EQUATION
from pyelcic._limits import MAX_EQUATIONS, MAX_SCREENED_COLUMNS
from pyelcic._results.methods_text import MethodsText


def _read_screen(value: Any, argument: str) -> Screen:
    if isinstance(value, str) and value != "auto":
        why = " SIRS ranks the outcome as if it were a mean, so only `select_penalized` has it."
        raise InputError(
            f"`screen` must be 'auto', `True`, `False` or a number, not {literal(value)}."
            + (why if value == "sirs" else "")
        )
    return value if isinstance(value, str | bool) else whole_number(value, argument, 1)


@dataclass(frozen=True)
class ScreenedSubsets(Subsets):
    """Subsets after any screening. `screen` is "auto" until resolved, or the most columns kept."""

    can_screen = True

    screen: Screen = option(_read_screen, "auto")

    @property
    def screens(self) -> bool:
        return self.screen != "auto" and bool(self.screen)

    def check(self, formulas: Formulas) -> None:
        if self.candidates is None and (self.screens or len(formulas.full.terms) > MAX_EQUATIONS):
            raise InputError(
                "Screening needs a search, and not a list of `candidates`. For a list, give a full "
                "model of just the terms that the candidates use."
            )
        if self.candidates is None or self.screen is False:
            formulas.check_size(can_screen=False)
            super().check(formulas)

    def resolve_defaults(self, frame: ModelFrame) -> Procedure:
        if self.screen != "auto" or self.candidates is None:
            return super().resolve_defaults(frame)
        n_columns = len(frame.design.basis) - 1
        room = min(n_informative(frame) / UNITS_PER_EQUATION, MAX_SCREENED_COLUMNS)
        resolved = replace(self, screen=n_columns > room and self._cannot_search(frame))
        resolved.check(frame.formulas)
        return resolved.resolve_defaults(frame)

    def _cannot_search(self, frame: ModelFrame) -> bool:
        design = frame.design
        further = frame.options.method.n_further_equations(design, frame.sample)
        if len(design.basis) > MAX_EQUATIONS - max(further, 0) or self.is_too_long(frame.formulas):
            return True
        most = design.n_units - max(further, 0)
        return len(design.basis) >= most and bool(np.linalg.matrix_rank(design.basis) >= most)

    def full_terms(self, frame: ModelFrame, diagnostics: Diagnostics) -> int:
        if not self.screens:
            return frame.formulas.hierarchy.full
        room = room_for(frame) if self.screen is True else int(self.screen)
        return screen_by_scores(frame, room, diagnostics)

    def describe(self, methods: MethodsText) -> None:
        describe_screening(methods)
        super().describe(methods)

    def default_criterion(self, frame: ModelFrame) -> str:
        return "extended" if self.screens else "elcic"
