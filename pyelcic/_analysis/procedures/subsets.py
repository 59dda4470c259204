"""Subsets of the full model's terms: all of them, a search among them, or a list."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from pyelcic._analysis.interfaces import ModelFrame, PreparedDesign, Procedure, SearchResult
from pyelcic._core.data.terms import Hierarchy, Layout
from pyelcic._core.models.base import Model
from pyelcic._core.search.criterion import Criterion
from pyelcic._core.search.guesses import Guesses
from pyelcic._core.search.guided import guided
from pyelcic._core.search.pooling import pooled
from pyelcic._core.search.scoring import Problem, Scorable, Scores, scorer
from pyelcic._core.search.strategies import (
    STRATEGIES,
    WINDOW,
    ScoredModels,
    Strategy,
    window,
    window_from,
)
from pyelcic._declarations import EQUATIONS
from pyelcic._diagnostics import Code, Diagnostics, find
from pyelcic._errors import InputError, counted
from pyelcic._inputs.formulas import Formula, Formulas
from pyelcic._inputs.options import choose_among, option
from pyelcic._limits import LONG_SEARCH, MAX_MEAN_STRUCTURES
from pyelcic._results.methods_text import MethodsText
from pyelcic._results.record import Candidate

SEARCHES = {
    "guided": "a search, not exhaustive, that was guided by the full model's estimates",
    "window": "a window search among the models near the best",
    "forward": "forward selection",
    "backward": "backward elimination",
    "both": "a stepwise search in both directions",
}
FEW = 32  # mean structures, most of which the guided search would score too
HINT = 'Scoring all {:,} mean structures will take a while. `candidates="guided"` scores far fewer.'


def names_a_search(candidates: Any) -> bool:
    return isinstance(candidates, str) and "~" not in candidates


def _read_search(value: Any, argument: str) -> str | None:
    names = ["auto", "all", *SEARCHES]
    return choose_among(value, argument, names) if names_a_search(value) else None


@dataclass(frozen=True)
class Subsets(Procedure):
    """A search among subsets of the terms. `candidates` is None where they are listed as formulas.

    A resample needs only its winner. Given the terms of the original one, which it `starts_from`,
    it takes a narrow search: the guided one, or else the window.
    """

    fits_spans = True

    candidates: str | None = option(_read_search, "auto")
    starts_from: tuple[str, ...] | None = None

    def check(self, formulas: Formulas) -> None:
        if self.candidates is None and not formulas.listed:
            raise InputError("`candidates` is empty. Give at least one formula.")
        if self.candidates == "all" and self.is_too_long(formulas):
            raise InputError(
                f"{len(formulas.full.terms):,} terms give more than {MAX_MEAN_STRUCTURES:,} mean "
                "structures, the limit of an exhaustive search. Use `candidates='guided'`, which "
                "scores those near the best, or `keep` the terms that you are sure of."
            )

    def resolve_defaults(self, frame: ModelFrame) -> Procedure:
        if self.candidates != "auto":
            return self
        is_guided = not self.screens and self.is_too_long(frame.formulas)
        return replace(self, candidates="guided" if is_guided else "all")

    def is_too_long(self, formulas: Formulas) -> bool:
        """Whether "all" is too many even without the curves, which would move it to the window."""
        straight = formulas.hierarchy.within(~formulas.full.curve_terms)
        return self.candidates in {"auto", "all"} and straight.subsets(MAX_MEAN_STRUCTURES) is None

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
        is_exhaustive = self.candidates == "all" and self.starts_from is None
        masks = hierarchy.subsets(MAX_MEAN_STRUCTURES) if is_exhaustive else None
        if candidates := list(first.listed or map(described, masks or [])):
            if masks and _is_long(first, models, len(masks)):
                workers.tell(HINT.format(len(masks)))
            with scorer(problem, workers, len(candidates)) as score_all:
                scores = score_all([candidate.columns for candidate in candidates], 0)
            return SearchResult(models, candidates, scores, criterion)

        if is_exhaustive:
            _note_window(
                f"The {'survivors' if self.screens else 'curves'} give more than "
                f"{MAX_MEAN_STRUCTURES:,} mean structures, the limit of an exhaustive search.",
                diagnostics,
            )
        with scorer(problem, workers, None) as score_all:
            scored = ScoredModels(first.layout, score_all, criterion)
            guide = partial(_guesses, _parts(designs, models), first.layout, hierarchy, criterion)
            if not (
                self.candidates == "guided" and self._guide(scored, hierarchy, guide, diagnostics)
            ):
                self._strategy(formulas.full)(scored, hierarchy)
        if not scored.is_complete:
            diagnostics.warn(
                f"The search stopped at its budget, after {len(scored.masks):,} mean structures, "
                "with models near the best still unexplored. Many fit about equally well, so the "
                "winner and the importances are uncertain. `keep` the terms that you are sure of, "
                "or use a stricter `criterion`."
            )
        return SearchResult(models, list(map(described, scored.masks)), scored.scores, criterion)

    def _strategy(self, full: Formula) -> Strategy:
        """The search that needs no guesses."""
        if self.starts_from is not None:
            return partial(window_from, full.mask_named(self.starts_from))
        return STRATEGIES.get(self.candidates or "", window)

    def _guide(
        self,
        scored: ScoredModels,
        hierarchy: Hierarchy,
        guide: Callable[[Scores], tuple[Guesses | None, Guesses | None]],
        diagnostics: Diagnostics,
    ) -> bool:
        """Run the guided search, and say whether it came to an end."""
        diagnostics.withdraw(Code.GUIDED)  # that of an earlier search, under another correlation
        diagnostics.withdraw(Code.WINDOW)
        scored.visit([hierarchy.full])
        if hierarchy.full == hierarchy.smallest:
            return True
        guesses, rival = guide(scored.scores)
        if not guesses:
            why = "The full model has no finite criterion, or no covariance, to guide the search."
        elif not guided(
            scored, hierarchy, guesses, rival, WINDOW if self.starts_from is None else 0.0
        ):
            why = "The full model's estimates were too poor a guide to the other candidates."
        else:
            diagnostics.note(
                f"The guided search scored {len(scored.masks):,} mean structures: those that the "
                "full model's estimates put near the best. It is ours, and not exhaustive.",
                Code.GUIDED,
            )
            return True
        _note_window(why, diagnostics)
        return False


def _guesses(
    parts: Sequence[Problem],
    layout: Layout,
    hierarchy: Hierarchy,
    criterion: Criterion,
    full: Scores,
) -> tuple[Guesses | None, Guesses | None]:
    """The criterion's, and the regularised one's where that will give a second opinion."""
    under, model = partial(Guesses.of, parts, layout, hierarchy, full), parts[0].model
    has_opinion = model.ridges and not model.is_regularised
    return under(criterion), under(criterion.regularised()) if has_opinion else None


def _note_window(why: str, diagnostics: Diagnostics) -> None:
    diagnostics.note(
        f"{why} So the window search was used, which scores those near the best.", Code.WINDOW
    )


def _is_long(first: PreparedDesign, models: Sequence[Model], n_structures: int) -> bool:
    """Whether an exhaustive search is long, and the guided one would be much shorter."""
    model, options = models[0], first.frame.options
    n_fits = n_structures * len(model.corstrs) * len(models)
    can_guide = (
        options.advised and options.resampled_from is None and model.declaration is not EQUATIONS
    )
    return (
        can_guide
        and n_structures > FEW
        and n_fits * model.design.n_rows * model.n_equations > LONG_SEARCH
    )


def _parts(designs: Sequence[PreparedDesign], models: Sequence[Model]) -> list[Problem]:
    return [Problem(model, own.pool.columns) for own, model in zip(designs, models, strict=True)]


def _problem(
    designs: Sequence[PreparedDesign], models: Sequence[Model], diagnostics: Diagnostics
) -> Scorable:
    options = designs[0].frame.options
    if options.engines:
        models = [options.engines.fitting(model, diagnostics) for model in models]
    if options.resampled_from is not None:
        models = [model.without_other_criteria() for model in models]
    return pooled(_parts(designs, models), designs[0].full.columns)


def _whole(listed: Formula, full: Formula) -> str:
    """Spell a listed candidate as a formula that means the same without the full model."""
    if listed.has_dot:
        spelt = replace(listed, response=full.response, offsets=full.offsets)
        return spelt.spell(2 ** len(listed.terms) - 1)
    text = listed.text
    if not listed.response:
        text = f"{full.response} ~ {text.strip().removeprefix('~').strip()}"
    return " + ".join([text, *(own for own in full.offsets if own not in listed.offsets)])
