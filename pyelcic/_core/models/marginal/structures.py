"""Every working correlation, by name."""

from pyelcic._core.data.design import Design
from pyelcic._core.models.marginal import correlation
from pyelcic._core.models.marginal.continuous_time import ContinuousAutoregressive

STRUCTURES: dict[str, type[correlation.Structure]] = {
    kind.name: kind
    for kind in (
        correlation.Structure,
        correlation.Exchangeable,
        correlation.Autoregressive,
        ContinuousAutoregressive,
        correlation.Stationary,
        correlation.Unstructured,
    )
}


def build_structure(name: str, design: Design, gap_floor: float) -> correlation.Structure:
    if name == ContinuousAutoregressive.name:
        return ContinuousAutoregressive(design, gap_floor)
    return STRUCTURES[name](design)
