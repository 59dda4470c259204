"""Fit geepack's and PGEE's models from Python, for `pyelcic.compare`. Needs R and rpy2.

Importing this module starts nothing: R starts at the first call.
"""

from pyelcic.r._adapters import geeglm, pgee

__all__ = ["geeglm", "pgee"]
