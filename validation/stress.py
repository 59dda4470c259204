"""Run awkward data sets: each must end in a right result or an `ElcicError`.

python -m validation.stress [number of data sets] [first seed]
"""

import sys
import time
import warnings
from collections import Counter
from collections.abc import Callable

import numpy as np
from joblib import Parallel, delayed
from tqdm import tqdm

import pyelcic
from validation import audit_rowwise
from validation.audit import audit
from validation.awkward import ROWWISE, Case, draw_case, draw_variant

LONGEST_SECONDS = 30


def try_case(seed: int, draw: Callable[[int], Case] = draw_case) -> tuple[str, int, float]:
    """The verdict, the number of rows audited, and the seconds that the product took."""
    case, started = draw(seed), time.perf_counter()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", pyelcic.ElcicWarning)
            selection = case.select()
            selection.best.summary()
            selection.average()
            repr(selection.report())
            seconds = time.perf_counter() - started
    except pyelcic.ElcicError:
        return "refused", 0, time.perf_counter() - started
    except Exception as error:
        return f"FAULT in {draw.__name__}({seed}): {error!r}", 0, 0.0
    try:
        fault, audited = _inspect(case, selection)
    except Exception as error:
        fault, audited = f"the audit failed: {error!r}", 0
    if seconds > LONGEST_SECONDS:
        fault = f"took {seconds:.0f} s"
    return f"FAULT in {draw.__name__}({seed}): {fault}" if fault else "ranked", audited, seconds


def _inspect(case: Case, selection: pyelcic.Selection) -> tuple[str | None, int]:
    table = selection.table
    ok = (table["status"] == "ok").to_numpy()
    if table[["elcic", "delta", "weight"]].isna().any(axis=None):
        return "NaN in the ranking", 0
    values, best = table[selection.criterion], selection.best
    if not (np.isfinite(values[0]) and values.is_monotonic_increasing):
        return "the table is not ranked", 0
    if (np.isfinite(table["elcic"]) != ok).any():
        return "statuses and criteria disagree", 0
    held = " ".join(own for own in selection.warnings if own.startswith("Only the penalty keeps"))
    has_error = np.isfinite(best.params) & best.params.index.map(lambda n: f"'{n}'" not in held)
    if (np.isfinite(best.bse) != has_error).any():
        return "the winner lacks a standard error, or has one for an infinite estimate", 0
    if selection.criterion == "elcicr":
        least, fitted = (
            table["n_params"] * np.log(selection.n_units),
            ok | (table["status"] == "outside_hull"),
        )
        if not (values.between(least, table["elcic"]).all() and np.isfinite(values[fitted]).all()):
            return "a regularised statistic is infinite, or not between 0 and the paper's", 0
    # Where a missing-data model separates its estimates are arbitrary, and the user was told so.
    if any("model separates" in warning for warning in selection.warnings):
        return None, 0
    rows = np.flatnonzero(ok)
    if case.options.get("refit") is False:  # a path has up to 100 rows
        rows = rows[:: max(len(rows) // 8, 1)]
    check = audit_rowwise.audit if case.method in ROWWISE else audit
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for row in rows:
            if fault := check(case, selection, int(row)):
                return f"row {row}: {fault}", len(rows)
    return None, len(rows)


def main(count: int = 10_000, first: int = 0) -> int:
    seeds = range(first, first + count // 2)
    jobs = (delayed(try_case)(seed, draw) for seed in seeds for draw in (draw_case, draw_variant))
    results = tqdm(Parallel(n_jobs=-1, return_as="generator")(jobs), total=count, unit=" data sets")
    verdicts, audited, seconds = zip(*results, strict=True)
    faults = [verdict for verdict in verdicts if verdict.startswith("FAULT")]
    counts = Counter(verdicts)
    print(*faults, sep="\n")
    print(
        f"{count:,} data sets: {counts['ranked']:,} ranked, {counts['refused']:,} refused, "
        f"{len(faults)} faults. {sum(audited):,} rows audited. Slowest: {max(seconds):.1f} s."
    )
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
