"""A user's R functions, as `select_equations` calls them."""

from collections.abc import Callable
from typing import Any

from pyelcic import _wire
from pyelcic._core.models.user import CandidateError, UserFunctions
from pyelcic._core.types import Array


def r_functions(callback: Callable[[Any], Any], imputation: int) -> UserFunctions:
    """`callback` takes a packed request, and returns the packed `value` or an `error`."""

    def call(function: str, x: Array, names: list[str], y: Array, rows: Array, eta: Any) -> Any:
        request = {"name": function, "x": x, "names": names, "y": y, "rows": rows + 1, "eta": eta}
        reply = _wire.unpack(callback(_wire.pack(request | {"imputation": imputation})))
        if reply.get("error"):
            raise CandidateError(reply["error"])
        value = reply.get("value")
        return getattr(value, "T", value)

    return UserFunctions(
        lambda x, names, y, rows: call("fit", x, names, y, rows, None),
        lambda x, names, y, rows, eta: call("equations", x, names, y, rows, eta),
    )
