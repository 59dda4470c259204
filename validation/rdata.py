"""Data sets that come with R's packages."""

import subprocess
from functools import cache
from io import StringIO

import pandas as pd

EXPORT = """
source <- commandArgs(TRUE)
suppressWarnings(data(list = source[2], package = source[1]))
frame <- get0(source[2], ifnotfound = NULL)
if (is.null(frame)) frame <- getExportedValue(source[1], source[2])
write.csv(as.data.frame(frame), row.names = FALSE)
"""


def r_data(name: str) -> pd.DataFrame:
    """A data frame named as in "MASS::epil". Factors arrive as their labels."""
    return _export(name).copy()


@cache
def _export(name: str) -> pd.DataFrame:
    command = ["Rscript", "--default-packages=utils", "-e", EXPORT, *name.split("::")]
    return pd.read_csv(StringIO(subprocess.check_output(command, text=True)))
