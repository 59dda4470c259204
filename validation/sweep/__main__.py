"""Writes the tables of docs/real-data.md.

python -m validation.sweep [table ...]
"""

import sys
import warnings

import pyelcic
from validation.runner import publish
from validation.sweep.clustered import clustered
from validation.sweep.rowwise import ordinal, quantile, survival
from validation.sweep.sparse import sparse

if __name__ == "__main__":
    warnings.simplefilter("ignore", pyelcic.ElcicWarning)
    publish("real-data.md", (clustered, survival, ordinal, quantile, sparse), sys.argv[1:])
