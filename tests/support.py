"""Data, R, and comparisons that many tests share."""

import json
import os
import subprocess
import sys
import tempfile
import warnings
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import pyelcic
from pyelcic.r._session import call
from validation.rdata import r_data

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
PANEL = {"groups": "id", "time": "visit"}
ALL_CORSTRS = ["independence", "exchangeable", "ar1", "stationary", "unstructured"]
RESPIRATORY = "outcome ~ center + treat + sex + age + baseline + visit"
RESPIRATORY_OPTIONS = {"groups": ["center", "id"], "time": "visit", "family": "binomial"}


def load(name):
    """A file of tests/data, or one of geepack's data sets."""
    return _load(name).copy()


@cache
def _load(name):
    if (DATA / f"{name}.csv").exists():
        return pd.read_csv(DATA / f"{name}.csv")
    return r_data(f"geepack::{name}")


@cache
def r_environment():
    """Variables under which Rscript finds the checkout's R package, and this Python."""
    library = tempfile.TemporaryDirectory()
    install = ["R", "CMD", "INSTALL", "--no-docs", "--no-test-load", f"--library={library.name}"]
    subprocess.run([*install, str(ROOT / "r_wrapper")], check=True, capture_output=True)
    _libraries.append(library)
    inherited = {k: v for k, v in os.environ.items() if k != "R_SESSION_INITIALIZED"}
    return inherited | {
        "R_LIBS": os.pathsep.join(filter(None, [library.name, os.environ.get("R_LIBS")])),
        "RETICULATE_PYTHON": sys.executable,
        "LANG": "C.UTF-8",
    }


_libraries = []


def run_r(code, **frames):
    """Run `code` in a new R, with the frames to the last bit, and return its value through JSON."""
    with tempfile.TemporaryDirectory() as folder:
        lines = ["suppressMessages(library(geepack))", "library(splines)"]
        for name, frame in frames.items():
            write_exact(frame, f"{folder}/{name}.csv")
            lines.append(f"{name} <- read.csv('{folder}/{name}.csv', check.names = FALSE)")
        lines += [f"result <- {{\n{code}\n}}", "source('tests/exact.R')"]
        lines.append(f"write_exact(result, '{folder}/out.json')")
        Path(folder, "script.R").write_text("\n".join(lines), encoding="utf-8")
        command = ["Rscript", f"{folder}/script.R"]
        done = subprocess.run(
            command, cwd=ROOT, env=r_environment(), capture_output=True, text=True, timeout=300
        )
        assert done.returncode == 0, done.stderr
        return read_exact(Path(folder, "out.json"))


def rscript(code, **variables):
    command = ["Rscript", "-e", code]
    done = subprocess.run(
        command, env=r_environment() | variables, capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stderr
    return done


def write_exact(frame, path):
    exact = frame.map(lambda v: v.hex() if isinstance(v, float) and v == v else v)
    exact.to_csv(path, index=False, na_rep="NA")


def read_exact(path):
    """What `write_exact` of exact.R wrote."""
    return _restore(json.loads(path.read_text(encoding="utf-8")))


def _restore(value):
    if isinstance(value, dict):
        return {key: _restore(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_restore(item) for item in value]
    if isinstance(value, str) and value.startswith("#"):
        return np.nan if value == "#NA" else float(value[1:])
    return value


def embedded_r():
    """rpy2's `r`, started by the product so that it leaves the environment alone."""
    call("require_package", name="stats")
    from rpy2 import robjects

    return robjects.r


def r_table(columns):
    return pd.DataFrame({name: np.atleast_1d(values) for name, values in columns.items()})


def run_python(code, **options):
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, timeout=120, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@contextmanager
def quietly():
    """For tests of values, on data that rightly draw a warning."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pyelcic.ElcicWarning)
        yield


def assert_same_table(actual, expected, rtol=1e-8, labels=True):
    actual, expected = (getattr(result, "table", result) for result in (actual, expected))
    assert list(actual.columns) == list(expected.columns)
    assert len(actual) == len(expected)
    for name in actual.columns:
        if name in {"corstr", "status"} or (name == "model" and labels):
            assert list(actual[name]) == list(expected[name]), name
        elif name != "model":
            # Differences of criteria inherit the criteria's absolute error.
            size = np.nan_to_num(expected["elcic"][0], posinf=0)
            atol = rtol * size * (name in {"neg2_log_ratio", "delta", "weight"})
            np.testing.assert_allclose(actual[name], expected[name], rtol, atol, err_msg=name)


def rich_panel(seed=0, incomplete=False):
    """panel.csv with a factor, an exposure, weights, a positive outcome and, if asked, gaps."""
    rng, data = np.random.default_rng(seed), load("panel")
    data["arm"] = np.array(["low", "mid", "top"])[data["id"] % 3]
    data["exposure"] = rng.uniform(0.8, 1.25, len(data))
    data["w"] = rng.uniform(0.5, 2.0, len(data))
    data["cost"] = np.exp(data["score"] / 4)
    if incomplete:
        data.loc[rng.random(len(data)) < 0.05, "x2"] = np.nan
        data = data[rng.random(len(data)) > 0.12]
    return data


def resampled_units(runs, n, seed=0):
    """The units that each run of a bootstrap draws."""
    seeds = np.random.SeedSequence(seed).spawn(runs)
    return [np.sort(np.random.default_rng(own).integers(n, size=n)) for own in seeds]
