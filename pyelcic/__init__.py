"""Model selection from estimating equations alone, by the empirical-likelihood criterion ELCIC."""

from pyelcic import r, simulate
from pyelcic._analysis.bare_equations import ELRatio
from pyelcic._api.compare import compare
from pyelcic._api.criterion import el_ratio, elcic
from pyelcic._api.ensembles import Average, Bootstrap
from pyelcic._api.fit import Fit, GoodnessOfFit
from pyelcic._api.report import SelectionReport
from pyelcic._api.selection import Selection
from pyelcic._api.selectors.means import (
    select_aipw,
    select_gee,
    select_glm,
    select_penalized,
    select_wgee,
)
from pyelcic._api.selectors.rowwise import (
    select_cox,
    select_equations,
    select_ordinal,
    select_quantile,
)
from pyelcic._errors import ElcicError, ElcicWarning
from pyelcic._pickling import _reopen as _reopen
from pyelcic._version import __version__

__all__ = [
    "Average",
    "Bootstrap",
    "ELRatio",
    "ElcicError",
    "ElcicWarning",
    "Fit",
    "GoodnessOfFit",
    "Selection",
    "SelectionReport",
    "__version__",
    "compare",
    "el_ratio",
    "elcic",
    "r",
    "select_aipw",
    "select_cox",
    "select_equations",
    "select_gee",
    "select_glm",
    "select_ordinal",
    "select_penalized",
    "select_quantile",
    "select_wgee",
    "simulate",
]
