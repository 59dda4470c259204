"""Subsets of the full model's terms: all of them, a search among them, or a list."""

import re
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from pyelcic._analysis.interfaces import ModelFrame, Procedure, Run, SearchResult, Space
from pyelcic._core.data.design import Design
from pyelcic._core.models.base import Model
from pyelcic._core.search.criterion import Criterion
from pyelcic._core.search.scoring import Problem, Scorable, scorer
from pyelcic._core.search.strategies import STRATEGIES, ScoredModels, window_from
from pyelcic._errors import InputError, counted
from pyelcic._inputs.formulas import Formula, Formulas
from pyelcic._inputs.options import choose_among, option
from pyelcic._limits import MAX_MEAN_STRUCTURES
from pyelcic._results.methods_text import MethodsText
from pyelcic._results.record import Candidate

MOVED_TO_WINDOW = "the window search was used"
SEARCHES = {
    "window": "backward elimination, and then trying the neighbours of each model near the best",
    "forward": "forward selection",
    "backward": "backward elimination",
    "both": "a stepwise search in both directions",
}
ALL_TERMS = re.compile(r"(?<![\w.)\]`])\.(?![\w.])")


def names_a_search(candidates: Any) -> bool:
    return isinstance(candidates, str) and "~" not in candidates


def _read_search(value: Any, argument: str) -> str | None:
    return choose_among(value, argument, ["all", *STRATEGIES]) if names_a_search(value) else None


@dataclass(frozen=True)
class Subsets(Procedure):
    """`candidates` is None where they are listed as formulas.

    In a resample, a narrow window about the terms that it `starts_from` may stand in for "all".
    """

    fits_spans = True

    candidates: str | None = option(_read_search, "all")
    starts_from: tuple[str, ...] | None = None

    def check(self, formulas: Formulas) -> None:
        if self.candidates is None and not formulas.listed:
            raise InputError("`candidates` is empty. Give at least one formula.")
        if self.is_too_long(formulas):
            raise InputError(
                f"{len(formulas.full.terms):,} terms give more than {MAX_MEAN_STRUCTURES:,} mean "
                "structures, the limit of an exhaustive search. Use `candidates='window'`, which "
                "scores those near the best; a stepwise search ('forward', 'backward' or 'both'); "
                "`keep` the terms that you are sure of; or, for a mean, use `select_penalized`."
            )

    def is_too_long(self, formulas: Formulas) -> bool:
        """Curves alone do not make it so: the search then moves to the window."""
        straight = formulas.hierarchy.within(~formulas.full.curve_terms)
        return self.candidates == "all" and straight.subsets(MAX_MEAN_STRUCTURES) is None

    def describe(self, methods: MethodsText) -> None:
        record = methods.record
        scored = counted(len(record.candidates), "set") + " of terms"
        moved = any(MOVED_TO_WINDOW in note for note in record.notes)
        if self.candidates is None:
            methods.say(f"The candidates were a list of {scored}.")
            methods.list_candidates()
        elif len(record.candidates) == 1:
            methods.say("That left no term to select.")
        elif self.candidates == "all" and not moved:
            formulas = record.require_source().formulas
            rule = " that held each term's lower-order terms" * any(formulas.full.margins)
            methods.say(f"We scored every subset{rule}: {scored}.")
        else:
            search = SEARCHES["window" if moved else self.candidates]
            methods.say(f"We scored {scored}, found by {search}.", "the search")

    def enrol(self, design: Design, space: Space, frame: ModelFrame) -> Run:
        return partial(self._run, listed_candidates(space, frame), space, frame)

    def _run(
        self,
        listed: list[Candidate],
        space: Space,
        frame: ModelFrame,
        model: Model,
        criterion: Criterion,
    ) -> SearchResult:
        if frame.plan.engines:
            model = frame.plan.engines.fitting(model, frame.diagnostics)
        if frame.resampled_from is not None:
            model = model.without_other_criteria()
        return self.search(listed, space, frame, Problem(model, space.pool.columns), criterion)

    def search(
        self,
        listed: list[Candidate],
        space: Space,
        frame: ModelFrame,
        problem: Scorable,
        criterion: Criterion,
    ) -> SearchResult:
        plan, hierarchy = frame.plan, frame.formulas.hierarchy.within(space.terms)
        described = partial(Candidate.of_terms, frame.formulas.full, space.layout)
        strategy = STRATEGIES.get(self.candidates or "")
        if self.starts_from is not None:
            start = frame.formulas.full.mask_named(self.starts_from) & hierarchy.full
            strategy = partial(window_from, start)
        masks = [] if strategy or listed else hierarchy.subsets(MAX_MEAN_STRUCTURES)
        if masks is None:
            strategy = STRATEGIES["window"]
            frame.diagnostics.note(
                f"The {'survivors' if self.screens else 'curves'} give more than "
                f"{MAX_MEAN_STRUCTURES:,} mean structures, the limit of an exhaustive search. So "
                f"{MOVED_TO_WINDOW}, which scores those near the best."
            )

        if strategy:
            with scorer(problem, plan.workers, None) as score_all:
                scored = ScoredModels(space.layout, score_all, criterion)
                strategy(scored, hierarchy)
            if not scored.is_complete:
                frame.diagnostics.warn(
                    f"The window search stopped at its budget, after {len(scored.masks):,} mean "
                    "structures, with models near the best still unexplored. Many fit about "
                    "equally well, so the winner and the importances are uncertain. `keep` the "
                    "terms that you are sure of, or use a stricter `criterion`."
                )
            return SearchResult(list(map(described, scored.masks)), scored.scores, criterion)
        candidates = listed or list(map(described, masks or []))
        with scorer(problem, plan.workers, len(candidates)) as score_all:
            scores = score_all([candidate.columns for candidate in candidates], 0)
        return SearchResult(candidates, scores, criterion)


def listed_candidates(space: Space, frame: ModelFrame) -> list[Candidate]:
    full, candidates, matrices = frame.formulas.full, [], iter(frame.encoded.own)
    for formula in frame.formulas.listed:
        mask = full.subset(formula)
        if mask is None:
            columns = tuple(space.pool.add(next(matrices), formula.names, formula.text))
            candidate = Candidate("", "", tuple(formula.names), columns)
        else:
            candidate = Candidate.of_terms(full, space.layout, mask)
        candidates.append(replace(candidate, label=formula.text, formula=_whole(formula, full)))
    return candidates


def _whole(listed: Formula, full: Formula) -> str:
    """A listed candidate as a formula that means the same without the full model beside it."""
    if ALL_TERMS.search(listed.text):
        spelt = replace(listed, response=full.response, offsets=full.offsets)
        return spelt.spell(2 ** len(listed.terms) - 1)
    text = listed.text
    if not listed.response:
        text = f"{full.response} ~ {text.strip().removeprefix('~').strip()}"
    return " + ".join([text, *(own for own in full.offsets if own not in listed.offsets)])
