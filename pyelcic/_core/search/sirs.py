"""Sure independent ranking and screening (Zhu, Li, Li and Zhu 2011)."""

import numpy as np

from pyelcic._core.data.standardize import standardized_groups
from pyelcic._core.data.terms import Hierarchy, Layout, members
from pyelcic._core.types import Array


def sirs_utilities(standardized: Array, y: Array) -> Array:
    """mean_j [mean_i x_i 1(y_i < y_j)]² for each row x of `standardized`."""
    order = np.argsort(y, kind="stable")
    _, below, repeats = np.unique(y[order], return_index=True, return_counts=True)
    partial_means = standardized[:, order].cumsum(axis=1)[:, below[1:] - 1] / len(y)
    return partial_means**2 @ repeats[1:] / len(y)


def screen_by_sirs(
    columns: Array, y: Array, layout: Layout, hierarchy: Hierarchy, room: int
) -> int:
    """The mask of the most useful terms that fit, with their margins, into `room` columns.

    The intercept is free. A term's utility is the mean over its standardised columns.
    """
    # The utility presumes centred columns, even where the model has no intercept.
    centred = columns - columns.mean(axis=1, keepdims=True) if not layout.intercept else columns
    groups = standardized_groups(centred, layout, hierarchy)[1:]
    sizes = np.array([len(group) for group in groups])
    utilities = sirs_utilities(np.concatenate(groups) * np.sqrt(len(y)), y)
    owner = np.repeat(np.arange(len(groups)), sizes)
    merit = np.bincount(owner, utilities, len(groups)) / np.maximum(sizes, 1)

    chosen = hierarchy.smallest
    room -= sum(sizes[term] for term in members(chosen))
    for term in np.argsort(-merit, kind="stable"):
        if room <= 0 or sizes[term] == 0:
            break
        extra = hierarchy.closure(1 << int(term)) & ~chosen
        cost = sum(sizes[member] for member in members(extra))
        if cost <= room:
            chosen, room = chosen | extra, room - cost
    return chosen
