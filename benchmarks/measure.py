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

LONG_TURN = 60.0  # seconds, past which a call gets no further turn


@dataclass(frozen=True)
class Result:
    work: str
    peer: str
    ours: float
    theirs: float
    our_megabytes: float
    their_megabytes: float | None = None


@dataclass(frozen=True)
class Timed:
    """A call's median time and its last answer. R also reports its memory."""

    seconds: float
    answer: Any
    megabytes: float | None = None


def take_turns(*calls: Callable[[], object], repeats: int = 3) -> list[Timed]:
    """Time the calls in turns, so that a busy spell falls on all of them."""
    times: list[list[float]] = [[] for _ in calls]
    answers: list[object] = [None] * len(calls)
    for _ in range(repeats):
        for number, (call, own) in enumerate(zip(calls, times, strict=True)):
            if not own or own[0] < LONG_TURN:
                started = time.perf_counter()
                answers[number] = call()
                own.append(time.perf_counter() - started)
    return list(map(Timed, map(statistics.median, times), answers))


def seconds(*calls: Callable[[], object], repeats: int = 3) -> list[float]:
    return [own.seconds for own in take_turns(*calls, repeats=repeats)]


def peak_megabytes(call: Callable[[], object]) -> float:
    """The most that Python and NumPy hold at once, beyond what they held before."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def turns_with_r(
    ours: Callable[[], object], task: str, data: pd.DataFrame, repeats: int = 3, **arguments: Any
) -> tuple[Timed, Timed]:
    """Take turns with a function of peers.R, which waits in an R process of its own."""
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(f"{folder}/data.csv", index=False)
        Path(folder, "arguments.json").write_text(json.dumps(arguments))
        command = ["Rscript", str(Path(__file__).with_name("peers.R")), task, folder]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as r:

            def theirs(request: bytes = b"\n") -> None:
                assert r.stdin
                assert r.stdout
                r.stdin.write(request)
                r.stdin.flush()
                assert r.stdout.readline() == b"ready\n"

            theirs(b"")  # R has read the data
            own, peer = take_turns(ours, theirs, repeats=repeats)
        return own, Timed(peer.seconds, **json.loads(Path(folder, "result.json").read_text()))
