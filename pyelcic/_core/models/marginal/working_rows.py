"""What the ridge of a GLM or GEE is made from."""

from collections.abc import Iterator

import numpy as np

from pyelcic._core.data.design import Design
from pyelcic._core.models.marginal.correlation import Structure
from pyelcic._core.models.marginal.inverse_correlation import Inverse
from pyelcic._core.models.marginal.plugins import PlugIns
from pyelcic._core.models.marginal.solver import Solver
from pyelcic._core.models.ridge import WorkingRows, ridge
from pyelcic._core.types import Array


def marginal_ridge(
    design: Design, full: PlugIns | None, scores: Array | None, is_finite: Array | bool
) -> Array:
    """Form P from the `full` model's fit and its rows' `scores`, or without them from the null's.

    A row that is separated, and so not `is_finite`, has no weight at the full model's fit.
    """
    null = Solver(design.without_covariates()).solve_whole().plugins
    if full is None or scores is None:
        full, scores, is_finite = null, null.row_scores(), True
    # A sampling weight is no precision, so it enters the variance squared.
    again = design.prior / design.row_counts if design.is_sampled else 1.0
    at_full = np.where(is_finite, full.working_weights(), 0.0)
    weights = (null.working_weights() + at_full) / 2 * again / design.row_counts
    squares = np.concatenate([part.pearson[0] * part.weighted[0] for part in null.parts])
    each = scores / design.row_counts
    structure = full.structure if full.valid[0] else Structure(design)

    def blocks() -> Iterator[WorkingRows]:
        stop = 0
        for block in design.blocks:
            rows = slice(stop, stop := stop + block.n_rows)
            inverse = structure.inverse(full.correlation, block.panel) if block.panel else Inverse()
            yield WorkingRows(block, block.basis, weights[rows], each[rows], inverse.apply)

    is_binary = design.family.name == "binomial" and np.isin(design.y[design.is_observed], (0, 1))
    return ridge(blocks, np.sum(squares / again) / design.n_observations, bool(np.all(is_binary)))
