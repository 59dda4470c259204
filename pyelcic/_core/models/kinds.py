"""Every kind of model, by the name under which a result stores it."""

from pyelcic._core.models.base import Model
from pyelcic._core.models.cox import CoxModel
from pyelcic._core.models.marginal.model import MarginalModel
from pyelcic._core.models.ordinal import OrdinalModel
from pyelcic._core.models.quantile import QuantileModel
from pyelcic._core.models.user import UserModel

KINDS: dict[str, type[Model]] = {
    model.kind: model for model in (MarginalModel, CoxModel, OrdinalModel, QuantileModel, UserModel)
}
