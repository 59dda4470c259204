"""The embedded R: starting it, and calling our R functions in a private environment.

Only rpy2's low-level interface is used, so no converter is consulted or switched on. Values are
passed as arguments, never as code.
"""

import os
import re
import shutil
import subprocess
import sys
import threading
import warnings
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from pyelcic import _wire
from pyelcic._errors import DependencyError, ElcicError, InputError, warn

# The files of the R package that read formulas and fits for both languages.
SHARED = (
    *("conditions.R", "wire.R", "variables.R", "terms.R", "family.R", "readers.R"),
    "absent-columns.R",
    *("fit-data.R", "fit-glm.R", "fit-geeglm.R", "fit-geese.R", "fit-pgee.R"),
    *("fit-coxph.R", "fit-polr.R", "fit-rq.R"),
)
ERRORS = {"pyelcic_input_error": InputError, "pyelcic_dependency_error": DependencyError}

_lock = threading.RLock()


def call(function: str, *, keep_in_r: bool = False, **arguments: Any) -> Any:
    """Call one of our R functions. With `keep_in_r`, the result is an rpy2 object."""
    with _lock:
        rinterface, environment = _start()
        named = _to_r(rinterface, _wire.pack(arguments))
        reply = environment["guarded"](environment[function], named, not keep_in_r)
        value, outcome = reply[0], _from_r(rinterface, reply[1])
        for message in outcome["warnings"]:
            warn(f"R: {message}")
        if outcome["error"]:
            kind = next((ERRORS[name] for name in outcome["kind"] if name in ERRORS), ElcicError)
            raise kind(outcome["error"])
        if not keep_in_r:
            return _wire.unpack(_from_r(rinterface, value))
        return _as_robject(value)


def _as_robject(value: Any) -> Any:
    """Wrap a value as an `robjects` object, unless that would first import it off the main thread.

    rpy2 gives its default converter only to the thread that first imports `robjects`.
    """
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main and "rpy2.robjects" not in sys.modules:
        return value
    from rpy2 import robjects

    with robjects.default_converter.context():
        return robjects.default_converter.rpy2py(value)


@cache
def _start() -> tuple[Any, Any]:
    library_path = os.environ.get("LD_LIBRARY_PATH")
    rinterface = _import_rpy2()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Environment variable")
        rinterface.initr()
    # rpy2 exports R's library path, under which worker processes can load another Python's library.
    os.environ.pop("LD_LIBRARY_PATH", None)
    if library_path is not None:
        os.environ["LD_LIBRARY_PATH"] = library_path
    base = rinterface.baseenv
    environment = base["new.env"](parent=base["baseenv"]())
    for path in r_sources():
        base["sys.source"](str(path), envir=environment)
    return rinterface, environment


def r_sources() -> list[Path]:
    """The R files to load. A wheel holds a copy of the R package's, a checkout the originals."""
    here = Path(__file__).parent
    shared = here / "shared" if (here / "shared").is_dir() else here.parents[1] / "r_wrapper" / "R"
    return [*(shared / name for name in SHARED), here / "adapters.R", here / "converted.R"]


def _import_rpy2() -> Any:
    try:
        installed = metadata.version("rpy2")
        from rpy2 import situation
    except ImportError:
        raise DependencyError(
            f"Calling R needs rpy2. Install it with: pip install '{suitable_rpy2()}'"
        ) from None
    if not situation.get_r_home():
        raise DependencyError(
            "R was not found. Install it (on Debian: apt-get install r-base-dev), and put it on "
            "the PATH or set R_HOME."
        )
    try:
        from rpy2 import rinterface
    except (
        Exception
    ) as error:  # a mismatch surfaces as any of cffi's, the loader's or rpy2's errors
        raise DependencyError(
            f"rpy2 {installed} does not load with this R ({error}). Its part rpy2-rinterface "
            "needs R 4.5 from 3.6.7 on, and R 4.6 needs 3.6.7. Install one that fits: "
            "pip uninstall rpy2 rpy2-rinterface rpy2-robjects, then "
            f"pip install --no-cache-dir '{suitable_rpy2()}'"
        ) from None
    return rinterface


def suitable_rpy2() -> str:
    """The rpy2 requirement that suits this R: 3.6.7 needs R 4.5, and R 4.6 needs 3.6.7.

    Earlier releases of 3.6 run on an older R, but pip gives them the latest rpy2-rinterface, which
    does not. 3.5.17 is the last release in one piece.
    """
    program = shutil.which("R")
    banner = program and subprocess.run([program, "--version"], capture_output=True, text=True)
    found = re.search(r"R version (\d+)\.(\d+)", banner.stdout) if banner else None
    return "rpy2==3.5.17" if found and (int(found[1]), int(found[2])) < (4, 5) else "rpy2>=3.6.7"


def _to_r(rinterface: Any, value: Any) -> Any:
    if value is None:
        return rinterface.NULL
    if isinstance(value, dict):
        result = _to_r(rinterface, list(value.values()))
        result.do_slot_assign("names", rinterface.StrSexpVector(list(value)))
        return result
    if isinstance(value, list):
        return rinterface.ListSexpVector([_to_r(rinterface, item) for item in value])
    if isinstance(value, bytearray):
        return rinterface.ByteSexpVector.from_memoryview(memoryview(value))
    for kind, vector in ((bool, "Bool"), (float, "Float"), (str, "Str")):
        if isinstance(value, kind):
            return getattr(rinterface, f"{vector}SexpVector")([value])
    if isinstance(value, rinterface.Sexp):  # boxed, so that R's `unpack` leaves it whole
        return _box(rinterface, value)
    raise InputError(f"A {type(value).__name__} cannot be passed to R: {value!r}.")


def _box(rinterface: Any, value: Any) -> Any:
    box = rinterface.ListSexpVector([value])
    box.do_slot_assign("names", rinterface.StrSexpVector([".object"]))
    return box


def _from_r(rinterface: Any, value: Any) -> Any:
    """The inverse of R's `pack`, which leaves only lists, raw vectors and scalars."""
    kind = value.typeof.name
    if kind == "NILSXP":
        return None
    if kind == "RAWSXP":
        return np.asarray(value).tobytes() if len(value) else b""
    if kind != "VECSXP":
        return value[0]
    items = [_from_r(rinterface, item) for item in value]
    named = "names" in value.list_attrs()
    return dict(zip(value.do_slot("names"), items, strict=True)) if named else items
