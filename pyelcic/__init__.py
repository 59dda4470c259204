"""Model selection from estimating equations alone, by the empirical-likelihood criterion ELCIC."""

from pyelcic import r, simulate
from pyelcic._criterion import ELRatio, el_ratio, elcic
from pyelcic._errors import ElcicError, ElcicWarning
from pyelcic._foreign.compare import compare
from pyelcic._results.fit import Fit, GoodnessOfFit
from pyelcic._results.selection import Selection
from pyelcic._select import select_aipw, select_gee, select_glm, select_penalized, select_wgee
from pyelcic._version import __version__

__all__ = [
    "ELRatio",
    "ElcicError",
    "ElcicWarning",
    "Fit",
    "GoodnessOfFit",
    "Selection",
    "__version__",
    "compare",
    "el_ratio",
    "elcic",
    "r",
    "select_aipw",
    "select_gee",
    "select_glm",
    "select_penalized",
    "select_wgee",
    "simulate",
]
