"""What the ridge of a GLM or GEE is made from."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pyelcic._core.data.design import Design
from pyelcic._core.models.marginal.correlation import Structure
from pyelcic._core.models.marginal.inverse_correlation import Inverse
from pyelcic._core.models.marginal.plugins import PlugIns
from pyelcic._core.models.marginal.solver import Solver, null_theta
from pyelcic._core.models.ridge import Ridge, WorkingRows, ridge
from pyelcic._core.types import Array


@dataclass(frozen=True)
class NullFit:
    """The fit `at` which there are no covariates, and the `floor` that it puts under the scale.

    A sampling weight is no precision, so a row's variance has it `again`.
    """

    design: Design
    at: PlugIns
    again: Array | float
    floor: float
    is_binary: bool

    @classmethod
    def of(cls, design: Design) -> NullFit:
        bare = design.without_covariates()
        if design.offset is None:
            at = PlugIns(Structure(bare), null_theta(bare)[None])
        else:
            at = Solver(bare).solve_whole().plugins
        again = design.prior / design.row_counts if design.is_sampled else 1.0
        squares = np.concatenate([part.pearson[0] * part.weighted[0] for part in at.parts])
        is_binary = (
            design.family.name == "binomial" and not (design.y % 1)[design.is_observed].any()
        )
        return cls(design, at, again, np.sum(squares / again) / design.n_observations, is_binary)


def marginal_ridge(
    null: NullFit, full: PlugIns | None, scores: Array | None, is_finite: Array | bool
) -> Ridge:
    """Form P from the `full` model's fit and its rows' `scores`, or without them from the null's.

    A row that is separated, and so not `is_finite`, has no weight at the full model's fit.
    """
    design = null.design
    if full is None or scores is None:
        full, scores = null.at, null.at.row_scores()
    at_full = np.where(is_finite, full.working_weights(), 0.0)
    weights = (null.at.working_weights() + at_full) / 2 * null.again / design.row_counts
    each = scores / design.row_counts
    structure = full.structure if full.valid[0] else Structure(design)

    def blocks() -> Iterator[WorkingRows]:
        stop = 0
        for block in design.blocks:
            rows = slice(stop, stop := stop + block.n_rows)
            inverse = structure.inverse(full.correlation, block.panel) if block.panel else Inverse()
            yield WorkingRows(block, block.basis, weights[rows], each[rows], inverse.apply)

    return Ridge(ridge(blocks, null.floor, null.is_binary), structure.gains(full.correlation)[0])
