"""Running independent tasks on worker processes, a Dask cluster or threads."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from numbers import Integral
from typing import Any, TypeVar

from garchflex.inputs.limits import MOST_JOBS
from garchflex.inputs.options import generator
from garchflex.numerics.workers.cluster import on_cluster
from garchflex.numerics.workers.pool import on_processes
from garchflex.numerics.workers.tasks import Lost, Task
from garchflex.support.types import Seed

Result = TypeVar("Result")


def repeatable(seed: Any) -> Any:
    """Work that runs unattended gives one answer, unless it is handed another seed or a Generator."""
    return 0 if seed is None else seed


def whole_seed(seed: Seed) -> int | None:
    """One that every task can be handed. A Generator is drawn from once."""
    rng = generator(seed)
    return None if seed is None else int(seed) if isinstance(seed, Integral) else int.from_bytes(rng.bytes(6))


def _numbered(position: int, function: Callable[..., Result], task: Task) -> tuple[int, Result]:
    return position, function(*task)


def is_default_backend() -> bool:
    """False if the user has chosen one with joblib.parallel_config."""
    from joblib.parallel import LokyBackend, get_active_backend

    return isinstance(get_active_backend()[0], LokyBackend)


def _on_this_machine(
    function: Callable[..., Result], tasks: Iterable[Task], n_jobs: int, may_fork: bool
) -> Iterator[tuple[int, Result | Lost]]:
    from joblib import Parallel, delayed, effective_n_jobs
    from joblib.parallel import get_active_backend

    if is_default_backend() and (count := effective_n_jobs(n_jobs)) > 1:
        return on_processes(function, tasks, count, get_active_backend()[0].inner_max_num_threads, may_fork)
    # Memory maps would hand the kernels read-only arrays, for which they would be compiled a second time.
    workers = Parallel(n_jobs, return_as="generator_unordered", max_nbytes=None)
    calls = (delayed(_numbered)(position, function, task) for position, task in enumerate(tasks))
    results: Iterator[tuple[int, Result]] = workers(calls)
    return results


def check_workers(n_jobs: int, client: Any) -> None:
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral) or not n_jobs:
        raise ValueError(f"n_jobs must be a number of workers, or -1 for one on each core; got {n_jobs!r}")
    if n_jobs > MOST_JOBS:
        raise ValueError(f"n_jobs must be at most {MOST_JOBS}, or -1 for one on each core; got {n_jobs}")
    if client is not None:
        if not hasattr(client, "nthreads"):
            raise ValueError(f"client must be a distributed.Client; got a {type(client).__name__}")
        if n_jobs not in (-1, 1):  # the two defaults
            raise ValueError("n_jobs has no use with client=, whose cluster has its own workers")


def run_as_ready(
    function: Callable[..., Result],
    tasks: Iterable[Task],
    n_jobs: int,
    client: Any = None,
    may_fork: bool = False,
) -> Iterator[tuple[int, Result | Lost]]:
    """Each task's position, with ``function(*task)``, in the order in which they finish.

    A task whose worker dies runs again, and gives `Lost` if it keeps killing them. Put the data first in
    a task: consecutive tasks that open with the same object send it to a cluster once. `may_fork` is for
    tasks that run this package's code alone.
    """
    check_workers(n_jobs, client)
    if client is not None:
        return on_cluster(function, tasks, client)
    if n_jobs == 1:
        return enumerate(function(*task) for task in tasks)
    return _on_this_machine(function, tasks, n_jobs, may_fork)


def run_on_threads(function: Callable[[int], Result], count: int) -> Iterator[Result]:
    """``function(0)`` to ``function(count - 1)``, in order, for work that releases the GIL.

    NUMBA_NUM_THREADS sets the number of threads. It is every core by default, and is lowered
    inside worker processes.
    """
    from numba import config

    pool = ThreadPoolExecutor(config.NUMBA_NUM_THREADS)
    try:
        yield from pool.map(function, range(count))
    finally:
        pool.shutdown(cancel_futures=True)  # so that Ctrl-C does not wait for the queue
