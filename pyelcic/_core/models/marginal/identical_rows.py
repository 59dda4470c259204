"""Identical rows of a GLM, merged so that a search fits and scores each only once."""

from dataclasses import replace

import numpy as np

from pyelcic._core.data.design import Design

WORTHWHILE = 0.75  # of the rows, at most, remain
SAME = 1e-12  # building the basis rounds identical rows differently


def merge_identical_rows(design: Design) -> Design:
    """Merge identical rows, summing their weights. Where that does not pay, return the design."""
    is_discrete = design.family.name in {"binomial", "poisson", "negative_binomial"}
    if design.panel or design.nuisance or not is_discrete:
        return design
    each = None if design.weights is None else design.weights / design.row_counts
    exact = [values for values in (design.y, design.offset, each) if values is not None]
    # Any irrational mix brings equal rows together. They are then compared in full.
    key = np.sqrt(np.arange(2, design.rank + 2) + np.pi) @ design.basis
    order = np.lexsort((key, *exact))
    if np.mean(np.abs(np.diff(key[order])) > 1e3 * SAME) > WORTHWHILE:
        return design
    is_new = np.zeros(design.n_rows, dtype=bool)
    is_new[0] = True
    for vectors, tolerance in ((design.basis, SAME), (exact, 0.0)):
        for vector in vectors:
            is_new[1:] |= np.abs(np.diff(vector[order])) > tolerance

    starts = np.flatnonzero(is_new)
    weights, frequencies = (
        np.add.reduceat(v[order], starts) for v in (design.prior, design.row_counts)
    )
    distinct = design.with_units(order[starts])
    basis = np.ascontiguousarray(distinct.basis)
    return replace(distinct, basis=basis, weights=weights, frequencies=frequencies)
