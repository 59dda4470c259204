"""What the full mean model says about each working correlation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc

from pyelcic._core.data.spans import Spans
from pyelcic._core.models.base import Estimate
from pyelcic._core.models.marginal.model import MarginalModel
from pyelcic._core.models.marginal.plugins import PlugIns
from pyelcic._core.search.scoring import score
from pyelcic._core.types import Array, Status

REJECTION_LEVEL = 0.01


@dataclass(frozen=True, eq=False)
class CorrelationEvidence:
    """Each working correlation's fit and test. Without correlation equations the test is NaN."""

    corstrs: tuple[str, ...]
    n_params: Array
    statistic: Array
    df: Array
    p_value: Array
    pseudo_likelihood: Array
    status: Array

    def best_joint(self, n_units: int) -> int:
        return int(np.argmin(self.statistic + self.n_params * np.log(n_units)))

    def is_rejected(self, n_units: int) -> bool:
        best = self.best_joint(n_units)
        return bool(np.isinf(self.statistic[best]) or self.p_value[best] < REJECTION_LEVEL)

    @property
    def closest(self) -> str | None:
        """The correlation of least pseudo-likelihood criterion, or None if every fit failed."""
        best = int(np.argmin(self.pseudo_likelihood))
        return self.corstrs[best] if np.isfinite(self.pseudo_likelihood[best]) else None


def mean_evidence(parts: Sequence[CorrelationEvidence]) -> CorrelationEvidence:
    """Average the pseudo-likelihood over imputations. A correlation that fails in one fails."""
    return replace(
        parts[0],
        pseudo_likelihood=np.mean([part.pseudo_likelihood for part in parts], axis=0),
        status=np.max([part.status for part in parts], axis=0),
    )


def without_separated_rows(model: MarginalModel) -> MarginalModel:
    """The model of the rows that the full model does not separate, if they hold a correlation."""
    rest = model.at_limit(model.full_cone).rest if model.full_cone else None
    has_pairs = rest and set(model.corstrs) <= set(rest.corstrs)
    return replace(model, design=rest.design) if rest and has_pairs else model


def weigh_correlations(model: MarginalModel) -> CorrelationEvidence:
    """Fit the full mean model under each of the model's correlations."""
    whole, n_units = Spans.whole(model.design.rank), model.design.n_units
    n_params = np.array([model.structure(name).n_params for name in model.corstrs])
    statistic, misfit = np.full((2, len(n_params)), np.inf)
    status = np.zeros(len(n_params), dtype=np.int8)
    for row, corstr in enumerate(model.corstrs):
        misfit[row], statistic[row], status[row] = _weigh(model, corstr, whole)
    criterion = misfit + n_params * np.log(n_units)

    df = np.maximum(len(model.moments) - n_params, 0).astype(float)
    if model.moments:
        corrected = statistic / model.correction()
        p_value = np.where(df > 0, chdtrc(df, corrected), np.nan)
    else:
        statistic, df, p_value = np.full((3, len(n_params)), np.nan)
    return CorrelationEvidence(model.corstrs, n_params, statistic, df, p_value, criterion, status)


def _weigh(model: MarginalModel, corstr: str, whole: Spans) -> tuple[float, float, int]:
    """One correlation's misfit, statistic and status."""
    solutions, misfit = model.full_solution(corstr), np.inf
    if solutions.status[0] == Status.OK:
        misfit = _gaussian_misfit(model, model.estimate_of(solutions, whole))
    if not model.moments:
        return misfit, np.inf, solutions.status[0]
    batch = model.evaluate(whole, solutions, model.full_solution("independence"))
    scores = score(model, np.zeros(1, dtype=int), batch, whole)
    return misfit, scores.statistic[0], scores.status[0]


def _gaussian_misfit(model: MarginalModel, estimate: Estimate) -> float:
    """Σ e'R⁻¹e/φ + log det(φR), over the visits observed."""
    structure = model.structure(estimate.corstr)
    if model.design.inverse_probability is not None:
        structure = type(structure)(model.design.observed())
    scale = np.array([estimate.scale])
    at = PlugIns(structure, estimate.theta[None], scale, estimate.auxiliary[None])
    total = structure.design.n_observations * np.log(estimate.scale)
    for part, inverse in at.inverses:
        quadratic = part.pearson[0] @ inverse.apply(part.pearson[:, None])[0, 0]
        total += quadratic / estimate.scale + inverse.log_determinant(part.block.row_counts)
    return float(total)
