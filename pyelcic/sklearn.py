"""The selection as a step of a scikit-learn pipeline."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pyelcic._api.selectors.means import select_gee, select_glm
from pyelcic._api.types import Candidates, Criterion, Family, Names
from pyelcic._core.types import Array
from pyelcic._errors import DependencyError, InputError, listing
from pyelcic._frontend.columns import InputFrame
from pyelcic._inputs.families import read_family
from pyelcic._inputs.options import as_list

try:
    from sklearn.base import BaseEstimator
    from sklearn.feature_selection import SelectorMixin
    from sklearn.utils.validation import (
        check_array,
        check_consistent_length,
        check_is_fitted,
        column_or_1d,
        validate_data,
    )
except ImportError:
    raise DependencyError("This needs scikit-learn: pip install 'scikit-learn>=1.6'") from None

__all__ = ["ElcicSelector"]


class ElcicSelector(SelectorMixin, BaseEstimator):  # type: ignore[misc]
    """Select features by ELCIC, so that a pipeline can cross-validate the selection too.

    Each column is one term. In a data frame, text or a category is a factor, which is kept or
    dropped whole. Impute any missing values in an earlier step.

    Parameters
    ----------
    family
        The outcome's family, as in `select_glm`. Give `"binomial"` for two classes.
    criterion
        What ranks the subsets, as in `select_glm`.
    candidates
        The search, as in `select_glm`.
    keep
        The names or positions of the features to keep in any case.

    Attributes
    ----------
    selection_ : Selection
        The ranking, with its report and plots. It holds the training data.

    Examples
    --------
    >>> from pyelcic.sklearn import ElcicSelector
    >>> counts = pyelcic.simulate.glm(300, size=2, seed=1)
    >>> selector = ElcicSelector(family="poisson").fit(counts[["x1", "x2", "x3"]], counts["y"])
    >>> selector.get_feature_names_out().tolist()
    ['x1', 'x2']
    """

    def __init__(
        self,
        family: Family = "gaussian",
        criterion: Criterion | None = None,
        candidates: Candidates = "auto",
        keep: Names | int | Sequence[int] = (),
    ) -> None:
        self.family = family
        self.criterion = criterion
        self.candidates = candidates
        self.keep = keep

    def fit(self, X: Any, y: Any, groups: Any = None, sample_weight: Any = None) -> ElcicSelector:
        """Run `select_glm` on all the features, or `select_gee` if the rows are in groups.

        Parameters
        ----------
        X
            An array or a data frame.
        y
            The outcome.
        groups
            Each row's subject or cluster. The rows of a group have no order, and its working
            correlation is exchangeable, or independence under weights.
        sample_weight
            Whole numbers count repeated rows, as elsewhere in scikit-learn, and so add to the
            sample's size. Other numbers, and any with `groups`, are sampling weights. So if a
            survey's weights are whole, divide them by their mean.

        Returns
        -------
        ElcicSelector

        Examples
        --------
        >>> from pyelcic.sklearn import ElcicSelector
        >>> trial = pyelcic.simulate.panel(200, seed=1)
        >>> X, y = trial[["x1", "x2", "x3"]], trial["y"]
        >>> ElcicSelector(family="poisson").fit(X, y, groups=trial["id"]).selection_.best.terms
        ('x1', 'x2')
        """
        X = _as_pandas(X)
        validate_data(self, X, y, skip_check_array=True)
        data, outcome = self._features(X), self._outcome(y)
        check_consistent_length(data, outcome)
        data[outcome.name] = outcome
        options: dict[str, Any] = self.get_params(deep=False) | {"keep": self._kept()}
        if sample_weight is not None:
            weights = _complete(np.asarray(sample_weight, dtype=float), "`sample_weight`")
            # A row that is repeated within its group adds no unit, and so acts as sampled.
            are_counts = groups is None and (weights == np.rint(weights)).all()
            options |= {
                "weights": weights,
                "weights_type": "frequency" if are_counts else "sampling",
            }
        formula = f"{outcome.name} ~ ."
        if groups is None:
            self.selection_ = select_glm(formula, data, **options)
        else:
            self.selection_ = select_gee(
                formula, data, groups=np.asarray(groups), joint=False, **options
            )
        return self

    def transform(self, X: Any) -> Any:
        """Reduce an array or a data frame to the selected features."""
        return super().transform(_as_pandas(X))

    @property
    def _names(self) -> list[str]:
        numbered = [f"x{number}" for number in range(self.n_features_in_)]
        return list(getattr(self, "feature_names_in_", numbered))

    def _features(self, X: Any) -> pd.DataFrame:
        """Rows match by position, as elsewhere in scikit-learn, so any index is dropped."""
        if not hasattr(self, "feature_names_in_"):
            return pd.DataFrame(check_array(X, ensure_min_samples=2), columns=self._names)
        data = X.reset_index(drop=True)
        if len(incomplete := data.columns[data.isna().any()]):
            raise InputError(f"There is NaN in {listing(incomplete)}. Impute in an earlier step.")
        return data

    def _outcome(self, y: Any) -> pd.Series:
        name = str(getattr(y, "name", None) or "y")
        name = name if name.isidentifier() else "y"
        while name in self._names:
            name += "_"
        values = y.array if isinstance(y, pd.Series) else column_or_1d(y, warn=True)
        outcome = pd.Series(_complete(values, "the outcome"), name=name)
        if read_family(self.family).name == "binomial" and outcome.dtype.kind in "iuf":
            are_classes = outcome.nunique() == 2 and not outcome.between(0, 1).all()
            return outcome.astype("category") if are_classes else outcome
        return outcome

    def _kept(self) -> list[str]:
        known = dict(enumerate(self._names)) | {name: name for name in self._names}
        given = [self.keep] if isinstance(self.keep, int) else as_list(self.keep, "keep")
        if unknown := [
            own for own in given if isinstance(own, bool | np.bool_) or own not in known
        ]:
            raise InputError(
                f"`keep` has {listing(unknown)}, but the features are {listing(self._names)}. An "
                'earlier step passes their names on only after `set_output(transform="pandas")`.'
            )
        return [known[own] for own in given]

    def _get_support_mask(self) -> Array:
        check_is_fitted(self)
        terms, glossary = self.selection_.best.terms, self.selection_._record.glossary
        return np.isin(self._names, [name for term in terms for name in glossary[term].variables])

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _as_pandas(X: Any) -> Any:
    """scikit-learn keeps the names and the columns' types of no other frame in every version."""
    return InputFrame(X).frame if hasattr(X, "columns") else X


def _complete(values: Any, name: str) -> Any:
    """A selection would drop such rows, and in a pipeline nobody would read its note."""
    if pd.isna(values).any():
        raise InputError(f"There is NaN in {name}. Drop those rows first.")
    return values
