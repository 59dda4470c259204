"""Spreading work through joblib, with one BLAS thread for each worker, and showing progress."""

import multiprocessing
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, TypeVar

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from joblib.externals.loky import get_reusable_executor
from joblib.parallel import get_active_backend
from threadpoolctl import ThreadpoolController

Shared = TypeVar("Shared")
Job = TypeVar("Job")
Result = TypeVar("Result")

QUIET_SECONDS = 2.0


class _SingleThreadedBlas:
    """Limits BLAS to one thread in the whole process, until the last thread leaves the context."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._limit: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if self._users == 0:
                self._limit = _controller().limit(limits=1, user_api="blas")
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._limit.restore_original_limits()


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


@cache
def _keep_freed_memory() -> None:
    """Make glibc keep freed memory, which saves about a quarter of a search's time.

    Until a large block is freed, it returns memory at once, only to fault it in again.
    """
    np.empty(30 * 2**20, dtype=np.uint8)


_single_threaded_blas = _SingleThreadedBlas()


@contextmanager
def numerics() -> Iterator[None]:
    """The setting for all arithmetic here: overflow becomes a status, never a warning.

    Threaded BLAS slows these small products, and would make the last digit depend on the machine.
    """
    _keep_freed_memory()
    own_thread = partial(_controller().limit, limits=1, user_api="blas")  # MKL limits each thread
    with _single_threaded_blas, own_thread(), np.errstate(all="ignore"):
        yield


def is_attended() -> bool:
    """Whether a person is watching: a terminal or a notebook, not a log."""
    if "ipykernel" in sys.modules and sys.modules["IPython"].get_ipython() is not None:
        return True
    return bool(getattr(sys.stderr, "isatty", bool)())


@dataclass(frozen=True)
class Workers:
    """Workers and their progress bar. `progress=None` shows it for long work if `attending`."""

    n_jobs: int | None = None
    progress: bool | None = None
    attending: Callable[[], bool] = is_attended
    serial: bool = False

    @property
    def shows_progress(self) -> bool:
        return self.attending() if self.progress is None else self.progress

    def tell(self, text: str) -> None:
        """Say something where the bar would show."""
        if self.shows_progress:
            print(text, file=sys.stderr)

    @contextmanager
    def bar(self, total: int | None, unit: str) -> Iterator[Callable[[int], object]]:
        """Yields the function that advances the bar."""
        if not self.shows_progress:
            yield lambda _: None
            return
        from tqdm import tqdm

        delay = 0.0 if self.progress else QUIET_SECONDS
        with tqdm(total=total, unit=unit, delay=delay, leave=False) as meter:
            yield meter.update

    @contextmanager
    def pool(
        self, task: Callable[[Shared, Job], Result], shared: Shared
    ) -> Iterator[Callable[[Iterable[Job]], Iterator[Result]]]:
        """Yields a function that maps `task(shared, job)` over jobs, in order."""
        n_jobs = 1 if self.serial else effective_n_jobs(self.n_jobs)
        if self.serial or (n_jobs == 1 and _dask_client() is None):
            yield lambda jobs: (_run(task, shared, job) for job in jobs)
            return
        handle = _publish(shared)

        def spread(jobs: Iterable[Job]) -> Iterator[Result]:
            # The multiprocessing backend can only return all results at once.
            streams = getattr(get_active_backend()[0], "supports_return_generator", False)
            parallel = Parallel(n_jobs, return_as="generator" if streams else "list")
            return iter(parallel(delayed(_run)(task, handle, job) for job in jobs))

        with _single_threaded_blas:
            yield spread


def stop_workers() -> None:
    """End joblib's idle processes. R exits without running Python's own clean-up."""
    if multiprocessing.active_children():
        executor = get_reusable_executor(reuse=True)
        getattr(executor, "terminate", executor.shutdown)()  # the first removes its folders too


def _run(task: Callable[[Shared, Job], Result], shared: Shared, job: Job) -> Result:
    with numerics():
        return task(shared, job)


def _dask_client() -> Any:
    return getattr(get_active_backend()[0], "client", None)


def _publish(shared: Any) -> Any:
    """The shared data, or on Dask a future of them, which each worker fetches once.

    It is a task and not a scatter: the scheduler can rebuild a task when a worker dies.
    """
    client = _dask_client()
    if client is None:
        return shared
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(_itself, shared, pure=False)


def _itself(value: Shared) -> Shared:
    return value
