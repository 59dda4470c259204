"""Time and memory, here and in R."""

import json
import statistics
import subprocess
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class Result:
    work: str
    peer: str
    ours: float
    theirs: float
    our_megabytes: float
    their_megabytes: float | None = None


def seconds(*calls: Callable[[], object], repeats: int = 3) -> list[float]:
    """Each call's median time. The calls take turns, so a busy spell falls on all of them."""
    times: list[list[float]] = [[] for _ in calls]
    for _ in range(repeats):
        for call, own in zip(calls, times, strict=True):
            started = time.perf_counter()
            call()
            own.append(time.perf_counter() - started)
    return [statistics.median(own) for own in times]


def peak_megabytes(call: Callable[[], object]) -> float:
    """The most that Python and NumPy hold at once, beyond what they held before."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def in_r(task: str, data: pd.DataFrame, **arguments: Any) -> dict[str, Any]:
    """Run a function of peers.R in a new R process, which times itself."""
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(f"{folder}/data.csv", index=False)
        Path(folder, "arguments.json").write_text(json.dumps(arguments))
        subprocess.run(["Rscript", Path(__file__).with_name("peers.R"), task, folder], check=True)
        return json.loads(Path(folder, "result.json").read_text())
