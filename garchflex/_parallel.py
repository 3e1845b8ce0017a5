"""Running independent tasks on worker processes or threads."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from numbers import Integral
from typing import Any, TypeVar

Result = TypeVar("Result")


def run_all(
    function: Callable[..., Result], tasks: Iterable[tuple[Any, ...]], n_jobs: int
) -> Iterator[Result]:
    """``function(*task)`` for each task, in order, as results come in."""
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral) or not n_jobs:
        raise ValueError(f"n_jobs must be a number of workers, or -1 for one on each core; got {n_jobs!r}")
    if n_jobs == 1:
        return (function(*task) for task in tasks)
    from joblib import Parallel, delayed

    # joblib limits each worker's BLAS threads to its share of the cores. Memory maps would hand the
    # kernels read-only arrays, for which they would be compiled a second time.
    workers = Parallel(n_jobs, return_as="generator", max_nbytes=None)
    return iter(workers(delayed(function)(*task) for task in tasks))


def run_on_threads(function: Callable[[int], Result], count: int) -> Iterator[Result]:
    """``function(0)`` to ``function(count - 1)``, in order, for work that releases the GIL.

    NUMBA_NUM_THREADS sets the number of threads. It is every core by default, and joblib lowers it
    inside its workers.
    """
    from numba import config

    pool = ThreadPoolExecutor(config.NUMBA_NUM_THREADS)
    try:
        yield from pool.map(function, range(count))
    finally:
        pool.shutdown(cancel_futures=True)  # so that Ctrl-C does not wait for the queue
