"""Monte Carlo studies."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pyelcic._errors import ElcicWarning, InputError, NoCandidateError, warn
from pyelcic._inputs.options import read_workers, whole_number

Generate = Callable[..., Any]
Analyse = Callable[[Any], Mapping[str, Any]]


def study(
    generate: Generate,
    analyse: Analyse,
    *,
    runs: int = 500,
    seed: int = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Repeat an analysis on simulated data, and give rates with their Monte Carlo errors.

    Parameters
    ----------
    generate
        Called with a `seed` keyword for each run, as in `partial(simulate.glm, 200, size=2)`.
    analyse
        Takes the data and returns named results. Flags and numbers are averaged. A string, such as
        the chosen formula, gets a rate for each of its values.
    runs
        The number of data sets.
    seed
        Each run has its own stream from it.
    n_jobs
        Workers, as in joblib. The result is the same for any number.
    progress
        Whether to show a bar. By default long work has one in a terminal or a notebook.

    Returns
    -------
    pandas.DataFrame
        `mean`, `mc_error` and `runs`, with a row for each result ("name: value" for strings). Runs
        in which no candidate is finite are left out, with a warning. The analyses' own warnings
        are not shown.

    See Also
    --------
    simulate.glm : Generates independent rows.
    simulate.panel : Generates correlated visits.

    Examples
    --------
    >>> def analyse(data):
    ...     return {"size": len(pyelcic.select_glm("y ~ .", data, family="poisson").best.terms)}
    >>> rates = pyelcic.simulate.study(
    ...     lambda seed: pyelcic.simulate.glm(200, seed=seed), analyse, runs=10
    ... )
    >>> round(rates.loc["size", "mean"])
    2
    """
    workers = read_workers(n_jobs, progress)
    root = np.random.SeedSequence(whole_number(seed, "seed", 0))
    seeds = root.spawn(whole_number(runs, "runs", 2))
    results = []
    with (
        workers.bar(len(seeds), " runs") as advance,
        workers.pool(_run_once, (generate, analyse)) as spread,
    ):
        for result in spread(seeds):
            results += [] if result is None else [result]
            advance(1)
    if not results:
        raise InputError("No run had a finite candidate. Analyse one data set to see why.")
    if len(results) < len(seeds):
        warn(f"{len(seeds) - len(results)} of {len(seeds)} runs had no finite candidate.")
    values = pd.get_dummies(pd.DataFrame(results), prefix_sep=": ").astype(float)
    return pd.DataFrame({"mean": values.mean(), "mc_error": values.sem(), "runs": values.count()})


def _run_once(steps: tuple[Generate, Analyse], seed: Any) -> dict[str, Any] | None:
    generate, analyse = steps
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ElcicWarning)
        try:
            results = dict(analyse(generate(seed=seed)))
        except NoCandidateError:
            return None
    # pandas would take flags for categories, if some runs lack them.
    return {k: float(v) if isinstance(v, bool | np.bool_) else v for k, v in results.items()}
