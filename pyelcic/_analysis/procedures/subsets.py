"""Subsets of the full model's terms: all of them, a search among them, or a list."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from pyelcic._analysis.interfaces import PreparedDesign, Procedure, SearchResult
from pyelcic._core.models.base import Model
from pyelcic._core.search.criterion import Criterion
from pyelcic._core.search.pooling import pooled
from pyelcic._core.search.scoring import Problem, Scorable, scorer
from pyelcic._core.search.strategies import STRATEGIES, ScoredModels, window_from
from pyelcic._diagnostics import Code, Diagnostics, find
from pyelcic._errors import InputError, counted
from pyelcic._inputs.formulas import Formula, Formulas
from pyelcic._inputs.options import choose_among, option
from pyelcic._limits import MAX_MEAN_STRUCTURES
from pyelcic._results.methods_text import MethodsText
from pyelcic._results.record import Candidate

SEARCHES = {
    "window": "a window search among the models near the best",
    "forward": "forward selection",
    "backward": "backward elimination",
    "both": "a stepwise search in both directions",
}


def names_a_search(candidates: Any) -> bool:
    return isinstance(candidates, str) and "~" not in candidates


def _read_search(value: Any, argument: str) -> str | None:
    return choose_among(value, argument, ["all", *STRATEGIES]) if names_a_search(value) else None


@dataclass(frozen=True)
class Subsets(Procedure):
    """A search among subsets of the terms. `candidates` is None where they are listed as formulas.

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
        """Whether "all" is too many even without the curves, which would move it to the window."""
        straight = formulas.hierarchy.within(~formulas.full.curve_terms)
        return self.candidates == "all" and straight.subsets(MAX_MEAN_STRUCTURES) is None

    def describe(self, methods: MethodsText) -> None:
        record = methods.record
        count = len(record.candidates)
        search = "window" if find(record.notes, Code.WINDOW) else self.candidates
        if search is None:
            methods.say(f"We scored a list of {counted(count, 'model')}.")
            methods.list_candidates()
        elif count == 1:
            methods.say("That left no term to select.")
        elif search == "all":
            has_margins = any(record.require_source().formulas.full.margins)
            rule = " that respect marginality" if has_margins else ""
            methods.say(f"We scored all {count:,} subsets{rule}.")
        else:
            methods.say(f"We scored {count:,} subsets, found by {SEARCHES[search]}.", "the search")

    def add_candidates(self, prepared: PreparedDesign) -> list[Candidate]:
        frame, candidates = prepared.frame, []
        full, matrices = frame.formulas.full, iter(frame.encoded.own)
        for formula in frame.formulas.listed:
            mask = full.subset(formula)
            if mask is None:
                columns = tuple(prepared.pool.add(next(matrices), formula.names, formula.text))
                candidate = Candidate("", "", tuple(formula.names), columns)
            else:
                candidate = Candidate.of_terms(full, prepared.layout, mask)
            candidates.append(replace(candidate, label=formula.text, formula=_whole(formula, full)))
        return candidates

    def search(
        self,
        designs: Sequence[PreparedDesign],
        models: Sequence[Model],
        criterion: Criterion,
        diagnostics: Diagnostics,
    ) -> SearchResult:
        first, problem = designs[0], _problem(designs, models, diagnostics)
        formulas, workers = first.frame.formulas, first.frame.options.workers
        hierarchy = formulas.hierarchy.within(first.terms)
        described = partial(Candidate.of_terms, formulas.full, first.layout)
        strategy = STRATEGIES.get(self.candidates or "")
        if self.starts_from is not None:
            start = formulas.full.mask_named(self.starts_from) & hierarchy.full
            strategy = partial(window_from, start)
        masks = [] if strategy or first.listed else hierarchy.subsets(MAX_MEAN_STRUCTURES)
        if masks is None:
            strategy = STRATEGIES["window"]
            diagnostics.note(
                f"The {'survivors' if self.screens else 'curves'} give more than "
                f"{MAX_MEAN_STRUCTURES:,} mean structures, the limit of an exhaustive search. So "
                "the window search was used, which scores those near the best.",
                Code.WINDOW,
            )

        if strategy:
            with scorer(problem, workers, None) as score_all:
                scored = ScoredModels(first.layout, score_all, criterion)
                strategy(scored, hierarchy)
            if not scored.is_complete:
                diagnostics.warn(
                    f"The window search stopped at its budget, after {len(scored.masks):,} mean "
                    "structures, with models near the best still unexplored. Many fit about "
                    "equally well, so the winner and the importances are uncertain. `keep` the "
                    "terms that you are sure of, or use a stricter `criterion`."
                )
            return SearchResult(
                models, list(map(described, scored.masks)), scored.scores, criterion
            )
        candidates = list(first.listed or map(described, masks or []))
        with scorer(problem, workers, len(candidates)) as score_all:
            scores = score_all([candidate.columns for candidate in candidates], 0)
        return SearchResult(models, candidates, scores, criterion)


def _problem(
    designs: Sequence[PreparedDesign], models: Sequence[Model], diagnostics: Diagnostics
) -> Scorable:
    options = designs[0].frame.options
    if options.engines:
        models = [options.engines.fitting(model, diagnostics) for model in models]
    if options.resampled_from is not None:
        models = [model.without_other_criteria() for model in models]
    parts = [Problem(model, own.pool.columns) for own, model in zip(designs, models, strict=True)]
    return pooled(parts, designs[0].full.columns)


def _whole(listed: Formula, full: Formula) -> str:
    """Spell a listed candidate as a formula that means the same without the full model."""
    if listed.has_dot:
        spelt = replace(listed, response=full.response, offsets=full.offsets)
        return spelt.spell(2 ** len(listed.terms) - 1)
    text = listed.text
    if not listed.response:
        text = f"{full.response} ~ {text.strip().removeprefix('~').strip()}"
    return " + ".join([text, *(own for own in full.offsets if own not in listed.offsets)])
