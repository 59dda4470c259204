"""Penalised selection within the shared analysis: screening, the grid, and the path's table."""

from dataclasses import replace

import numpy as np

from pyelcic._core.design import Design
from pyelcic._core.path import Coding
from pyelcic._core.penalized import PathEngine, PathPlan, ScoredPath, default_lambdas, score_paths
from pyelcic._core.penalties import PENALTIES
from pyelcic._core.scoring import Problem, Scores
from pyelcic._core.screening import screen
from pyelcic._core.terms import Layout
from pyelcic._core.types import Array, Status
from pyelcic._errors import InputError, Report, counted
from pyelcic._inputs.build import UNITS_PER_EQUATION, Encoded, make_layout, read_moments
from pyelcic._inputs.formulas import Models
from pyelcic._inputs.options import Options, Penalization
from pyelcic._limits import MAX_SCREENED_COLUMNS
from pyelcic._results.record import Candidate, PathRecord


def screen_terms(
    design: Design, encoded: Encoded, models: Models, options: Options, report: Report
) -> int:
    """The mask of the terms that make the full model. `design` still holds the raw columns."""
    assert options.penalization is not None
    wanted, n = options.penalization.screen, design.n_units
    width = len(encoded.full.names)
    too_wide = width > min(n / UNITS_PER_EQUATION, MAX_SCREENED_COLUMNS)
    if wanted is False or (wanted == "auto" and not too_wide):
        return models.hierarchy.full
    if isinstance(wanted, str | bool):
        others = len(read_moments(design, options.clustering, report)) + models.full.intercept
        # Survivors are picked for their chance correlation too, so more of them means more false
        # selections: √n is also the most equations that empirical likelihood's theory allows.
        room = min(max(np.sqrt(n), 20), n // UNITS_PER_EQUATION - others, MAX_SCREENED_COLUMNS)
        wanted = max(1, int(room))

    spare = encoded.spare
    layout = make_layout(len(models.full.terms), encoded.full.assign, spare.assign if spare else ())
    columns = np.vstack([design.basis, spare.values]) if spare else design.basis
    terms = screen(columns, _net_of_offset(design), layout, models.hierarchy, wanted)
    if not terms and models.full.terms:
        raise InputError(
            f"No term fits in the {counted(wanted, 'column')} that screening may keep. Give "
            "`screen` a larger number."
        )
    report.note(
        f"Screening by SIRS kept {terms.bit_count():,} of {len(models.full.terms):,} terms; "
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


def search_paths(
    problem: Problem,
    models: Models,
    layout: Layout,
    options: Options,
    engine: PathEngine | None,
    report: Report,
) -> tuple[list[Candidate], Scores, PathRecord]:
    settings = options.penalization
    assert settings is not None
    coding = Coding.build(problem.design, problem.columns, layout, models.hierarchy)
    lambdas = settings.lambdas
    if lambdas is None:
        lambdas = default_lambdas(problem, coding)
        lambdas = engine.rescale(lambdas) if engine else lambdas
    folds = _folds(problem.design.n_units, settings)
    penalty = PENALTIES[settings.penalty]
    plan = PathPlan(
        problem, layout, models.hierarchy, coding, penalty, lambdas, settings.refit, folds, engine
    )
    paths = score_paths(plan, options.workers)

    # Each point of each path is a model; a refitted row belongs to the first that has its support.
    described = {
        support: Candidate.of_terms(models.full, layout, support)
        for path in paths
        for support in path.supports
    }
    candidates = [described[support] for path in paths for support in path.supports]
    parts = [
        replace(path.scores, model=path.scores.model + position * len(lambdas))
        for position, path in enumerate(paths)
    ]
    record = _describe(paths, plan, settings)
    if settings.refit and (record.status != Status.OK).any():
        report.note(
            f"{(record.status != Status.OK).sum()} of {len(record.status)} points of the path "
            "could not be solved; `path` gives their status."
        )
    return candidates, Scores.join(parts), record


def _folds(n_units: int, settings: Penalization) -> Array | None:
    if settings.cv is None:
        return None
    if settings.cv > n_units:
        raise InputError(f"`cv` is {settings.cv}, but there are only {counted(n_units, 'unit')}.")
    return np.random.default_rng(settings.seed).permutation(n_units) % settings.cv


def _describe(paths: list[ScoredPath], plan: PathPlan, settings: Penalization) -> PathRecord:
    n_units = plan.problem.design.n_units
    errors = [path.cv_error for path in paths if path.cv_error is not None]
    return PathRecord(
        penalty=settings.penalty,
        refit=settings.refit,
        lambdas=plan.lambdas,
        theta=np.concatenate([path.path.beta for path in paths]) @ plan.coding.vectors,
        status=np.concatenate([path.path.status for path in paths]),
        elcic=np.concatenate([np.append(p.scores.elcic(n_units), np.inf)[p.row] for p in paths]),
        cv_error=np.concatenate(errors) if errors else None,
    )
