import io
import os
import signal
import subprocess
import sys
import threading
import time
import tracemalloc

import joblib
import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import pyelcic
from pyelcic import simulate
from pyelcic._core import parallel
from tests.support import PANEL, quietly


def search(n_covariates=6, **options):
    beta = (0, 0.3, 0.3, *[0] * (n_covariates - 2))
    data = simulate.panel(1500, beta=beta, family="gaussian", covariates="normal", seed=0)
    return pyelcic.select_gee("y ~ . - visit", data, **PANEL, **options).table


def assert_identical(actual, expected):
    pd.testing.assert_frame_equal(actual, expected, check_exact=True)


@pytest.mark.slow
def test_any_number_of_workers_gives_the_same_bits(panel):
    expected = search()
    assert_identical(search(n_jobs=3), expected)
    with joblib.parallel_config(backend="loky", n_jobs=2):
        assert_identical(search(), expected)
    assert_identical(search(candidates="both", n_jobs=-1), search(candidates="both"))
    serial, threaded = (
        pyelcic.select_penalized("score ~ x1 + x2 + x3", panel, **PANEL, n_jobs=n).table
        for n in (1, 2)
    )
    assert_identical(threaded, serial)


def blas_threads(*_):
    return {pool["num_threads"] for pool in parallel._controller().select(user_api="blas").info()}


def test_workers_get_one_blas_thread_and_the_setting_returns():
    with threadpool_limits(2, "blas"):
        before = threadpool_info()
        with parallel.Workers(n_jobs=2).pool(blas_threads, None) as spread:
            assert list(spread(range(4))) == [{1}] * 4
        assert threadpool_info() == before


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # Dask's own, as it loses a worker
@pytest.mark.slow
def test_a_dask_cluster_gets_the_data_once_and_survives_a_killed_worker():
    from distributed import Client, LocalCluster

    expected = search(8)
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        pids, seen = client.run(os.getpid), {}

        def kill_the_holder_of_the_data():
            deadline = time.monotonic() + 60
            while "killed" not in seen and time.monotonic() < deadline:
                log = [
                    entry
                    for entry in list(cluster.scheduler.transition_log)
                    if entry[2] == "memory"
                ]
                holders = [who for key, who in client.who_has().items() if "itself" in str(key)]
                if holders and holders[0] and any("batch" in str(entry[0]) for entry in log):
                    seen["published"] = len(holders)
                    seen["sent"] = client.run(
                        lambda dask_worker: sum(
                            "itself" in str(key)
                            for t in dask_worker.transfer_incoming_log
                            for key in t["keys"]
                        )
                    )
                    os.kill(pids[holders[0][0]], signal.SIGKILL)
                    seen["killed"] = time.monotonic()
                time.sleep(0.02)

        killer = threading.Thread(target=kill_the_holder_of_the_data)
        killer.start()
        with joblib.parallel_config(backend="dask"):
            table = search(8)
        finished = time.monotonic()
        killer.join()
    assert seen["killed"] < finished
    assert seen["published"] == 1
    assert max(seen["sent"].values()) <= 1
    assert_identical(table, expected)


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "quiet_seconds", "progress", "shown"),
    [
        (Terminal, 0, None, True),
        (Terminal, 600, None, False),
        (Terminal, 0, False, False),
        (io.StringIO, 0, None, False),
        (io.StringIO, 600, True, True),
    ],
)
def test_progress_shows_for_long_work_in_a_terminal(
    monkeypatch, cross_section, stream, quiet_seconds, progress, shown
):
    monkeypatch.setattr(sys, "stderr", stream())
    monkeypatch.setattr(parallel, "QUIET_SECONDS", quiet_seconds)
    pyelcic.select_glm("score ~ x1 + x2", cross_section, progress=progress)
    assert ("candidates" in sys.stderr.getvalue()) == shown


def test_memory_grows_with_the_table_alone():
    data = simulate.glm(3000, beta=[0] * 11, family="gaussian", seed=0)

    def peak(n_kept):
        tracemalloc.start()
        with quietly():
            pyelcic.select_glm("y ~ .", data, keep=[f"x{j + 1}" for j in range(n_kept)])
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(9)  # the first call imports the formula parser
    # One linear predictor for each candidate would be 24,000 bytes.
    assert (peak(0) - peak(4)) / (1024 - 64) < 2000


INTERRUPTED = """
import pyelcic, signal
signal.signal(signal.SIGINT, signal.default_int_handler)
data = pyelcic.simulate.glm(20000, beta=[0] * 17, family="gaussian", seed=0)
try:
    print("started", flush=True)
    pyelcic.select_glm("y ~ .", data, n_jobs={n_jobs})
except KeyboardInterrupt:
    print("interrupted", flush=True)
print(len(pyelcic.select_glm("y ~ x1", data, n_jobs={n_jobs}).table))
"""


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.slow
def test_ctrl_c_stops_a_search_and_leaves_python_usable(n_jobs):
    command = [sys.executable, "-c", INTERRUPTED.format(n_jobs=n_jobs)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "started\n"
            time.sleep(2)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=30)[0] == "interrupted\n2\n"
        finally:
            process.kill()
