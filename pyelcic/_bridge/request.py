"""The parts of R's requests that describe a call's formulas and data."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyelcic import _wire
from pyelcic._declarations import Declaration
from pyelcic._inputs.curves import Lines
from pyelcic._inputs.formulas import Formulas
from pyelcic._inputs.imputations import Outline
from pyelcic._inputs.sample import Data

Request = dict[str, Any]


def read_formulas(request: Request) -> Formulas:
    keep, exposure, auxiliary = map(request.get, ("keep", "exposure", "auxiliary"))
    return Formulas(
        _wire.read_formula(request["full"]),
        keep and _wire.read_formula(keep),
        tuple(map(_wire.read_formula, request["listed"])),
        {name: _wire.read_formula(formula) for name, formula in (auxiliary or {}).items()},
        exposure and _wire.read_formula(exposure),
    )


def read_data(fields: Request, declaration: Declaration) -> Data:
    columns = {n: tuple(map(_wire.read_variable, own)) for n, own in fields["columns"].items()}
    variables = list(map(_wire.read_variable, fields["variables"]))
    variables += [v for block in fields["blocks"] for v in _wire.read_block(block)]
    trials, stacked = fields.get("trials"), fields.get("stacked")
    return replace(
        Data.of(declaration, columns),
        variables={variable.name: variable for variable in variables},
        trials=trials and _wire.read_variable(trials),
        imputation=stacked and _wire.read_variable(stacked),
    )


def read_outline(fields: Request) -> Outline:
    labels, ids = np.atleast_1d(fields["labels"]), fields.get("ids")
    index = pd.Index(labels.astype(int) if labels.dtype == float else labels)
    return _wire.strings(fields["names"]), index, ids and _wire.read_variable(ids)


def read_lines(request: Request) -> Lines:
    return {
        line["name"]: [_wire.read_variable(own) if own else None for own in line["values"]]
        for line in request["lines"]
    }
