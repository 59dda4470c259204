import os
import platform
import re
import subprocess
import sys
import warnings
from importlib.metadata import version
from pathlib import Path

from tqdm import tqdm

import pyelcic
from benchmarks import cases, records, searches
from benchmarks.measure import Result
from tools.manual import markdown_table, replace_section

CASES = (
    cases.respiratory,
    searches.bootstrap,
    searches.narrow_bootstrap,
    cases.binary_panel,
    cases.doctor_visits,
    records.our_searches,
    records.stepwise,
    records.panel,
    records.scaling,
    searches.window,
    searches.lasso,
    searches.wide,
    searches.wide_cox,
    searches.rowwise,
    searches.imputations,
    cases.one_ratio,
    cases.long_series,
    cases.registry,
)
HEADER = ["work", "against", "ours, s", "theirs, s", "ratio", "peak MB, ours / theirs"]


def row(result: Result) -> list[str]:
    ratio = result.theirs / result.ours
    theirs = "" if result.their_megabytes is None else f" / {result.their_megabytes:,.0f}"
    return [
        result.work,
        result.peer,
        f"{result.ours:.3g}",
        f"{result.theirs:.3g}",
        f"**{ratio:.0f}×**" if ratio >= 10 else f"**{ratio:.2f}×**",
        f"{result.our_megabytes:,.0f}{theirs}",
    ]


def machine() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    code = 'cat(paste0("R ", getRversion(), ", geepack ", packageVersion("geepack")))'
    r = subprocess.check_output(["Rscript", "-e", code], text=True)
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "statsmodels", "abess"))
    return (
        f"Machine: {os.cpu_count()} cores of {named[1] if named else platform.machine()}, "
        f"{platform.system()}; Python {platform.python_version()}, {packages}, {r}."
    )


def main(names: list[str]) -> None:
    warnings.simplefilter("ignore", pyelcic.ElcicWarning)
    rows = [HEADER]
    for case in tqdm(
        [case for case in CASES if case.__name__ in names or not names], unit=" cases"
    ):
        for result in case():
            rows.append(row(result))
            tqdm.write(" | ".join(rows[-1]))
    if not names:  # only a whole run is published
        replace_section("performance.md", "results", f"{markdown_table(rows)}\n\n{machine()}")


if __name__ == "__main__":
    main(sys.argv[1:])
