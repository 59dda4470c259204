"""Fits a model again in another program, and checks the result."""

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
from pyelcic._native.rows import NativeRows
from pyelcic._results.estimates import Estimates
from pyelcic._results.native_fitters import find_fitter

PROGRAMS = ("statsmodels", "lifelines")


def refit(fit: Estimates, program: str, index: Callable[[], pd.Index], data: Any) -> Any:
    fitter = find_fitter(fit, choose_among(program, "program", PROGRAMS))
    try:
        fitters = import_module(f"pyelcic._native.{fitter.program}_fits").FITTERS
    except ImportError as error:
        raise DependencyError(
            f"This needs {fitter.program}, which does not load ({error}): "
            f"pip install {fitter.program}"
        ) from error
    # The others warn of much that is sound. Whether they reached our estimates is checked below.
    with numerics(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        rows = NativeRows(fit, index(), data)
        try:
            refitted = fitters[fitter.name](rows)
        except (ValueError, np.linalg.LinAlgError) as error:
            raise ElcicError(f"{fitter.name} failed on this model: {error}") from error
    with numerics():
        refitted.result.elcic_notes = check_agreement(fit, refitted, fitter.name)
    return refitted.result
