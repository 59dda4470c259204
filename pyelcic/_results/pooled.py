"""One candidate over multiple imputations, pooled by Rubin's rules."""

from functools import cached_property
from typing import NoReturn

import numpy as np

from pyelcic._core.models import inference
from pyelcic._core.models.rubin import Rubin
from pyelcic._core.parallel import numerics
from pyelcic._core.types import Array
from pyelcic._errors import InputError
from pyelcic._results.estimates import Estimates, Reference, row_of
from pyelcic._results.predictor import Predictor
from pyelcic._results.record import Record


def estimates_of(record: Record, row: int | str, cov_type: str = "robust") -> Estimates:
    return (PooledEstimates if record.other_imputations else Estimates)(record, row, cov_type)


class PooledEstimates(Estimates):
    """Estimates by Rubin's rules. What belongs to a row, such as its residual, is a mean."""

    def __init__(self, record: Record, row: int | str, cov_type: str = "robust") -> None:
        self._members = [Estimates(part, row, cov_type) for part in record.parts]
        vars(self).update(vars(self._members[0]), record=record)
        with numerics():
            self.candidate, self.scores = row_of(record, row)
        if odd := [m for m, own in enumerate(self._members, 1) if own.names != self.names]:
            raise InputError(
                f"'{self.candidate.label}' has other redundant columns in imputation {odd[0]} than "
                "in the first, so its coefficients cannot be pooled. Merge rare levels."
            )
        each = [own.coefficients for own in self._members]
        cones = [own.cones[0] if own.cones else None for own in each]
        finite = np.mean([own.finite for own in each], axis=0)
        self.coefficients = Predictor(finite, cones if any(cones) else [])
        alike = [own for own in self._members if own.estimate.corstr == self.estimate.corstr]
        self.correlation = np.mean([own.correlation for own in alike], axis=0)

    @property
    def members(self) -> list[Estimates]:
        return self._members

    @cached_property
    def rubin(self) -> Rubin:
        informative = min(own.model.n_informative for own in self.members)
        return Rubin(
            np.array([own.coefficients.finite for own in self.members]),
            np.mean([own.finite_covariance for own in self.members], axis=0),
            max(informative - len(self.params), 1),
        )

    @cached_property
    def finite_covariance(self) -> Array:
        return self.rubin.total

    @property
    def reference(self) -> Reference:
        return self.reference_for(np.eye(len(self.params)))

    def reference_for(self, contrasts: Array) -> Reference:
        with numerics():
            is_finite = self.drift(contrasts) == 0
            return Reference(np.where(is_finite, self.rubin.df(contrasts), self.rubin.complete_df))

    @property
    def pooling(self) -> dict[str, Array]:
        each = np.eye(len(self.params))
        with numerics():
            blank = np.where(np.isfinite(self.params), 0.0, np.nan)
            return {"df": self.rubin.df(each) + blank, "fmi": self.rubin.fmi(each) + blank}

    def _test(self, contrasts: Array, deviations: Array) -> tuple[float, int, Reference]:
        rank = inference.wald(deviations, contrasts @ self.rubin.within @ contrasts.T)[1]
        covariance, df = self.rubin.d1(contrasts, rank)
        return inference.wald(deviations, covariance)[0], rank, Reference(df)

    @property
    def predictor(self) -> Array:
        return np.mean([own.predictor for own in self.members], axis=0)

    def fitted_values(self) -> Array:
        return np.mean([own.fitted_values() for own in self.members], axis=0)

    def fitted_columns(self) -> NoReturn:
        raise InputError(
            "Over multiple imputations a row has no one set of covariates. Give the rows to "
            "predict as `data`."
        )

    def residuals(self) -> dict[str, Array]:
        each = [own.residuals() for own in self.members]
        return {kind: np.mean([own[kind] for own in each], axis=0) for kind in each[0]}

    def unit_weights(self) -> Array:
        return np.mean([own.unit_weights() for own in self.members], axis=0)

    @property
    def is_testable(self) -> bool:
        return False

    def goodness_of_fit(self) -> NoReturn:
        raise without_pooled_meaning("The goodness-of-fit test")

    @property
    def influence(self) -> NoReturn:
        raise without_pooled_meaning("A unit's influence")


def without_pooled_meaning(what: str) -> InputError:
    return InputError(
        f"{what} has no pooled form over multiple imputations. Select this model in one "
        "imputation at a time, by giving its formula as `candidates`."
    )
