"""Fisher scoring for a batch of candidates at once; a GLM is the case with no correlation."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyelcic._core.data.design import Design
from pyelcic._core.data.spans import Spans
from pyelcic._core.el.dual import RankRule
from pyelcic._core.linalg import dot, eigenvalues, invert, matvec, transposed
from pyelcic._core.models.base import OWN_FITS
from pyelcic._core.models.marginal.correlation import Structure
from pyelcic._core.models.marginal.plugins import PlugIns
from pyelcic._core.types import Array, Status

MAX_ITERATIONS = 300
TOLERANCE = 1e-18  # on the squared step, in standard errors
ROUNDING = 1e-14
# The information matrix is reused while each squared step is at most this share of the last. Under
# independence a fresh one gives Newton's quadratic rate, so there it is renewed sooner.
CONTRACTION, INDEPENDENT_CONTRACTION = 2e-2, 1e-5
FLAT = 1e-11  # information this far below the null model's means estimates heading for infinity
STEEP = 1e6


@dataclass(frozen=True)
class Solutions:
    plugins: PlugIns
    status: Array
    rule: RankRule = OWN_FITS


class Solver:
    """Fits candidates of one design, from what is known of its null model."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self.independence = Structure(design)
        self.null_theta = null_theta(design)
        null = PlugIns(self.independence, self.null_theta[None])
        self.null_scale = float(null.scale[0])
        self.null_information = float(null.mean_square_slope[0]) * design.n_observations

    def solve_independent(self, spans: Spans, start: Array | None = None) -> Solutions:
        """Fit under independence, and tell separation from other failures."""
        if start is None and len(spans.used) > 2 and self._full_model is not None:
            # Start at the minimum, within each span, of the full model's quadratic approximation.
            # That saves iterations but can overshoot, so any failure restarts from the null model.
            theta, information = self._full_model
            fits = self.solve_independent(spans, spans.inverse(information) @ information @ theta)
            if (fits.status == Status.OK).all():
                return fits
        if start is None:
            start = spans.project(self.null_theta)
        fits = self._solve(self.independence, spans, start, np.zeros(len(start), dtype=np.int8))
        if self.design.family.can_separate:
            within = spans.restrict(fits.plugins.information / self.null_information)
            spectrum = eigenvalues(within)
            # A mean pressed against a finite edge has unbounded information, which leaves only
            # rounding error in the smallest eigenvalue.
            fits.status[(spectrum[:, 0] < FLAT) & (spectrum[:, -1] < STEEP)] = Status.SEPARATED
        return fits

    @cached_property
    def _full_model(self) -> tuple[Array, Array] | None:
        """The full model's estimate and information, or None if it fails or is not canonical.

        A canonical link makes the likelihood concave, so no start can lead to another root.
        """
        if not self.design.family.is_canonical:
            return None
        whole = self.solve_whole()
        if whole.status[0] != Status.OK:
            return None
        return whole.plugins.theta[0], whole.plugins.information[0]

    def solve_correlated(
        self, structure: Structure, spans: Spans, independent: Solutions
    ) -> Solutions:
        """Fit under a working correlation, starting from the solutions under independence."""
        if structure.name == self.independence.name:
            return independent
        return self._solve(structure, spans, independent.plugins.theta, independent.status)

    def _solve(self, structure: Structure, spans: Spans, start: Array, status: Array) -> Solutions:
        """Move within the spans from `start`. Members whose `status` is not OK stay put."""
        theta, status = start.copy(), status.copy()
        members = np.flatnonzero(status == Status.OK)
        if members.size:
            theta[members], status[members] = self._iterate(
                structure, spans[members], theta[members]
            )
        plugins = PlugIns(structure, theta)
        is_exact = (status == Status.OK) & self.is_exact(plugins)
        status[is_exact] = Status.PERFECT_FIT
        if self.design.family.edges.size:  # a mean on its bound makes any residual look small
            status[is_exact & (plugins.scale > self.null_scale / STEEP)] = Status.NOT_CONVERGED
        return Solutions(plugins, status)

    def solve_whole(self) -> Solutions:
        """Fit the full model under independence, once."""
        return self._whole

    @cached_property
    def _whole(self) -> Solutions:
        return self.solve_independent(Spans.whole(self.design.rank))

    def is_exact(self, plugins: PlugIns) -> Array:
        """Whether the residuals are mere rounding error of the linear predictor."""
        size = (dot(plugins.theta, plugins.theta) + self._offset_square) * plugins.mean_square_slope
        return plugins.mean_square <= (100 * ROUNDING) ** 2 * size

    @cached_property
    def _offset_square(self) -> float:
        offset = self.design.offset
        return 0.0 if offset is None else float(offset @ offset) / len(offset)

    def _iterate(self, structure: Structure, spans: Spans, theta: Array) -> tuple[Array, Array]:
        """Fisher scoring with step halving, in each span's own coordinates.

        Projecting first keeps the large scores of omitted columns out of the rounding error.
        """
        size, width = spans.used.shape
        status = np.full(size, Status.NOT_CONVERGED, dtype=np.int8)
        inverse = np.zeros((size, width, width))
        last_step, last_decrement = np.zeros((size, width)), np.zeros(size)
        last_slope, last_scale = np.zeros(size), np.full(size, np.inf)
        live = np.arange(size)
        contraction = CONTRACTION if structure.n_params else INDEPENDENT_CONTRACTION

        for iteration in range(MAX_ITERATIONS):
            at, vectors = PlugIns(structure, theta[live]), spans.vectors[live]
            score = matvec(vectors, at.score())
            # Some equations have no objective to descend. A step went too far if the score now
            # opposes it strongly, or the residuals exploded.
            accepted = (dot(score, last_step[live]) >= -0.5 * last_slope[live]) & (
                at.scale <= 10 * last_scale[live]
            )
            step = matvec(inverse[live], score)
            stale = accepted & (np.abs(dot(step, score)) >= contraction * last_decrement[live])
            if stale.any():
                inverse[live[stale]] = invert(at.information_within(spans[live[stale]], stale))
                step = matvec(inverse[live], score)
            decrement, length = np.abs(dot(step, score)), dot(step, step)

            converged = accepted & self._has_converged(at, dot(score, score), decrement, length)
            flat = decrement < FLAT / 10 * self.null_information * length
            lost = accepted & (~np.isfinite(length) | (flat & self.design.family.can_separate))
            lost |= ~accepted & (iteration == 0)
            status[live[converged]] = np.where(
                at.valid[converged], Status.OK, Status.NOT_POSITIVE_DEFINITE
            )

            move = np.where(accepted[:, None], step, -last_step[live] / 2)
            move[lost] = 0.0
            theta[live] += matvec(transposed(vectors), move)
            last_step[live] = np.where(accepted[:, None], move, -move)
            last_slope[live] = np.where(accepted, decrement, last_slope[live] / 2)
            last_decrement[live] = np.where(accepted, decrement, 0.0)
            last_scale[live[accepted]] = at.scale[accepted]

            live = live[~(converged | lost)]
            if live.size == 0:
                break
        return theta, status

    def _has_converged(self, at: PlugIns, score: Array, decrement: Array, step: Array) -> Array:
        """Whether each member has converged. `score` and `step` are squared norms.

        Small steps are not enough: a mean pressed against the edge of its range takes them with a
        large score.
        """
        # One wildly misfitted row can inflate the scale until any step looks small.
        tolerance = TOLERANCE * np.fmin(at.scale, self.null_scale)
        solved = (decrement <= tolerance) & (score <= 1e4 * tolerance * self.null_information)
        noise = ROUNDING**2 * (dot(at.theta, at.theta) + self._offset_square)
        return solved | ((step <= noise) & (score <= 1e8 * noise * self.null_information**2))


def null_theta(design: Design) -> Array:
    """The constant predictor that matches the outcome's mean, or comes near it with an offset."""
    family, weights = design.family, design.prior
    if design.inverse_probability is not None:
        weights = weights * design.inverse_probability
    mean = np.average(design.y, weights=weights)
    if family.name == "binomial":
        mean = np.clip(mean, 1e-9, 1 - 1e-9)
    level = float(family.link.predictor(np.array([mean]))[0])
    if design.offset is not None and family.link_name == "log":
        top = design.offset.max()
        level -= top + np.log(np.average(np.exp(design.offset - top), weights=weights))
    elif design.offset is not None:
        level -= np.average(design.offset, weights=weights)
    return level * np.average(design.basis, axis=1, weights=design.frequencies)
