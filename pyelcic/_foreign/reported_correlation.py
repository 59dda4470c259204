"""A fit's scale and correlation, where they mean on our visits what they meant on its own."""

from typing import Any

import numpy as np

from pyelcic._core.data.panel import Panel
from pyelcic._core.types import Array
from pyelcic._errors import InputError
from pyelcic._foreign.description import Dependence


def check_visit_order(dependence: Dependence, panel: Panel, label: Any) -> None:
    """Refuse a correlation over shuffled visits, which is not the structure its name says."""
    if dependence.positions is None or dependence.corstr in {"independence", "exchangeable"}:
        return
    steps = _steps(dependence.positions, panel)
    if (steps > 0).all() or (steps < 0).all():
        return
    pairs = np.unique(np.column_stack([dependence.positions, panel.visits]), axis=0)
    relabelled = len(pairs) == panel.n_visits == len(np.unique(dependence.positions))
    if dependence.corstr == "unstructured" and relabelled:
        return
    raise InputError(
        f"The {dependence.corstr} correlation of the fit '{label}' does not follow the order of "
        "the visits: its program went by the order of the rows, or of the labels. Sort the rows "
        "by subject and visit, number the visits 1, 2, 3, ..., and refit."
    )


def reported_moments(
    dependence: Dependence | None, panel: Panel | None
) -> tuple[Array, Array] | None:
    """The scale and the correlation parameters, or None if they must come from the residuals."""
    if dependence is None or dependence.scale is None or panel is None:
        return None
    values, positions = dependence.correlation, dependence.positions
    if dependence.corstr == "independence" or values is None:
        values = np.zeros(0)
    elif values.ndim == 2:
        if len(values) != panel.n_visits or np.any(positions != panel.visits):
            return None
        stationary = dependence.corstr == "stationary"
        values = values[0, 1:] if stationary else values[np.triu_indices(panel.n_visits, 1)]
    elif dependence.corstr == "ar1" and positions is not None:
        # α is per unit of the program's time, and ours is per visit.
        units = np.abs(_steps(positions, panel) / _steps(panel.visits, panel))
        if not units.size or not np.allclose(units, units[0], rtol=1e-9, atol=0):
            return None
        if units[0] != 1 and values.item() == 0:  # geese starts at 0, where α^lag has no slope
            return None
        values = values ** units[0]
    return np.array([dependence.scale]), values[None]


def _steps(values: Array, panel: Panel) -> Array:
    """Differences from each row to the same subject's next."""
    return np.delete(np.diff(values), panel.bounds[1:-1] - 1)
