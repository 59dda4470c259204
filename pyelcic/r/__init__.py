"""Fit geepack's and PGEE's models for `pyelcic.compare`, and impute with mice. Needs R and rpy2.

Importing this module starts nothing: R starts at the first call.
"""

from pyelcic.r._adapters import geeglm, pgee
from pyelcic.r._mice import mice

__all__ = ["geeglm", "mice", "pgee"]
