"""Every kind of model, by the name under which a result stores it."""

from pyelcic._core.models.base import Model
from pyelcic._core.models.marginal.model import MarginalModel

KINDS: dict[str, type[Model]] = {model.kind: model for model in (MarginalModel,)}
