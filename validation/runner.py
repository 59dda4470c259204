"""Running one design, and publishing a study's table."""

import time
import zlib
from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

from pyelcic import simulate
from tools.manual import markdown_table, replace_section

Rows = list[list[str]]
Results = dict[str, Any]


def run(generate: Any, analyse: Callable[[pd.DataFrame], Any], runs: int) -> pd.DataFrame:
    """The seed is a checksum of the design, so nobody chose it."""
    design = f"{generate.func.__name__}{generate.args}{sorted(generate.keywords.items())}"
    seed = zlib.crc32(design.encode())
    return simulate.study(generate, analyse, runs=runs, seed=seed, n_jobs=-1, progress=True)


def publish(page: str, studies: Sequence[Callable[[], Rows]], names: Sequence[str]) -> None:
    """Run the studies named, or all of them, and write each table to its place in the manual."""
    known = [study.__name__ for study in studies]
    if unknown := set(names) - set(known):
        raise SystemExit(f"Unknown table {', '.join(unknown)}. Choose from {', '.join(known)}.")
    for study in studies:
        if study.__name__ in names or not names:
            started = time.perf_counter()
            table = markdown_table(study())
            print(f"{study.__name__}, {time.perf_counter() - started:.0f} s\n{table}\n", flush=True)
            replace_section(page, study.__name__, table)


def terms_of(model: str) -> set[str]:
    return set(model.split("~")[1].strip().split(" + ")) - {"1"}


def chosen_by(table: pd.DataFrame, criterion: str) -> pd.Series:
    return table.loc[table[criterion].idxmin()]
