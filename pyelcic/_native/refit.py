"""Find the twin, fit it, and check it."""

import warnings
from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from pyelcic._core.parallel import numerics
from pyelcic._errors import DependencyError, ElcicError
from pyelcic._inputs.options import choose_among
from pyelcic._native.agreement import check_agreement
from pyelcic._native.rows import Rows
from pyelcic._results.estimates import Estimates
from pyelcic._results.twins import find_twin

PROGRAMS = ("statsmodels", "lifelines")


def refit(fit: Estimates, program: str, index: Callable[[], pd.Index], data: Any) -> Any:
    twin = find_twin(fit, choose_among(program, "program", PROGRAMS))
    try:
        fitters = import_module(f"pyelcic._native.{twin.program}_fits").FITTERS
    except ImportError as error:
        raise DependencyError(
            f"This needs {twin.program}, which does not load ({error}): pip install {twin.program}"
        ) from error
    # The others warn of much that is sound. Whether they reached our estimates is checked below.
    with numerics(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        rows = Rows(fit, index(), data)
        try:
            refitted = fitters[twin.fitter](rows)
        except (ValueError, np.linalg.LinAlgError) as error:
            raise ElcicError(f"{twin.fitter} failed on this model: {error}") from error
    with numerics():
        refitted.result.elcic_notes = check_agreement(fit, refitted, twin.fitter)
    return refitted.result
