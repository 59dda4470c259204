"""Terms as standardised groups of columns, for penalties and screening."""

import numpy as np

from pyelcic._core.data.spans import COLLINEAR, ROUNDING
from pyelcic._core.data.terms import Hierarchy, Layout, members
from pyelcic._core.linalg import dot
from pyelcic._core.types import Array


def standardized_groups(vectors: Array, layout: Layout, hierarchy: Hierarchy) -> list[Array]:
    """Orthonormal combinations of `vectors`: a group for the intercept, then one for each term.

    A term is first cleared of the intercept and its margins. For a plain column that is centring
    and scaling; for a factor or interaction it removes all trace of the contrasts chosen.
    """
    constant = _orthonormal(vectors[list(layout.intercept)], vectors[:0])
    # Single columns, of which there can be thousands, are standardised all at once.
    centred = vectors - (vectors @ constant.T) @ constant
    centred -= (centred @ constant.T) @ constant
    spreads = np.sqrt(dot(centred, centred))
    varies = spreads > ROUNDING * np.sqrt(dot(vectors, vectors))
    centred /= np.where(varies, spreads, 1.0)[:, None]

    groups = [constant]
    for own, spare, margins in zip(layout.own, layout.spare, hierarchy.margins, strict=True):
        if len(own) == 1 and not spare and not margins:
            groups.append(centred[own[0] : own[0] + varies[own[0]]])
            continue
        contained = constant
        for margin in members(margins):
            lower = vectors[list(layout.own[margin] + layout.spare[margin])]
            contained = np.vstack([contained, _orthonormal(lower, contained)])
        groups.append(_orthonormal(vectors[list(own + spare)], contained))
    return groups


def _orthonormal(vectors: Array, against: Array) -> Array:
    basis = against
    for vector in vectors:
        size = np.sqrt(vector @ vector)
        vector = vector - (against[:1] @ vector) @ against[:1]
        floor = max(COLLINEAR * np.sqrt(vector @ vector), ROUNDING * size)
        for _ in range(2):
            vector = vector - (basis @ vector) @ basis
        norm = np.sqrt(vector @ vector)
        if norm > floor:
            basis = np.concatenate([basis, vector[None] / norm])
    return basis[len(against) :]
