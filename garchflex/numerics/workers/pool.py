"""Tasks on local worker processes, any of which may die."""

import os
import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import islice
from multiprocessing.connection import wait
from typing import Any, NamedTuple

from garchflex.numerics.workers.tasks import Lost, Task
from garchflex.numerics.workers.worker import Worker, can_fork

_MOST_FAILED_STARTS = 3
_THREAD_LIMITS = (
    *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS"),
    *("VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS", "NUMEXPR_NUM_THREADS"),
)
# Starting a worker takes seconds, so idle ones wait here for the next call.
_spare: list[Worker] = []


class _Attempt(NamedTuple):
    position: int
    task: Task
    deaths: int = 0


def _environment(count: int, threads: int | None) -> dict[str, str]:
    """Each worker's share of the cores, unless the user has set a limit."""
    from joblib import cpu_count

    share = str(max(cpu_count() // count, 1))
    return {name: str(threads or os.environ.get(name, share)) for name in _THREAD_LIMITS}


def seconds_to_start() -> float:
    """Roughly, for tasks that may fork. A fresh process must import everything, and load the kernels."""
    return 0.1 if can_fork() or _spare else 3.0


class _Pool:
    def __init__(self, function: Callable[..., Any], count: int, threads: int | None, may_fork: bool) -> None:
        self._function, self._environment, self._may_fork = function, _environment(count, threads), may_fork
        # What each worker is running.
        self._workers: dict[Worker, _Attempt | None] = {}
        self._failed_starts, self._cause = 0, ""
        with suppress(IndexError):
            while worker := _spare.pop():
                if worker.parent != os.getpid():  # inherited through a fork
                    continue
                if worker.environment == self._environment and len(self._workers) < count:
                    self._workers[worker] = None
                else:
                    worker.stop()

    def _failed_to_start(self, cause: str) -> None:
        self._failed_starts, self._cause = self._failed_starts + 1, cause

    def _grow(self, wanted: int) -> None:
        """If no more will start, those that did carry on."""
        while len(self._workers) < wanted and self._failed_starts < _MOST_FAILED_STARTS:
            try:
                self._workers[Worker(self._function, self._environment, self._may_fork)] = None
            except OSError as error:
                self._failed_to_start(str(error))
        if not self._workers:
            raise ChildProcessError(
                f"Worker processes cannot start ({self._cause}). Check the free memory, the limit on "
                "processes and the installation, or pass n_jobs=1 to run without them."
            )

    def _running(self) -> int:
        return sum(attempt is not None for attempt in self._workers.values())

    def _hand_out(self, waiting: deque[_Attempt], limit: int) -> None:
        free = [worker for worker, attempt in self._workers.items() if worker.ready and attempt is None]
        for worker in free[: min(len(waiting), limit - self._running())]:
            if worker.is_alive():
                self._workers[worker] = attempt = waiting.popleft()
                worker.send(self._function, attempt.task)

    def _replies(self) -> Iterator[tuple[_Attempt, bytes | None]]:
        """The attempts that have ended, with None for those whose worker died."""
        pipes: dict[Any, Worker] = {worker.pipe: worker for worker in self._workers}
        heard = [pipes[pipe] for pipe in wait(list(pipes), 1)]
        # A dead worker's pipe stays open if a child of its own holds it.
        for worker in heard or [worker for worker in self._workers if not worker.is_alive()]:
            reply, attempt = worker.receive(), self._workers.pop(worker)
            if reply is None:
                code = worker.stop(patience=1)
                if not worker.ready:
                    self._failed_to_start(f"the last ended with exit code {code}")
            else:
                self._workers[worker] = None
                if not worker.ready:
                    worker.ready, self._failed_starts = True, 0
            if attempt:
                yield attempt, reply

    def run(self, attempts: Iterator[_Attempt], limit: int) -> Iterator[tuple[_Attempt, Any]]:
        """Each result, with `limit` tasks running at once. A task is `Lost` once it has cost two workers."""
        waiting = deque[_Attempt]()
        while True:
            waiting.extend(islice(attempts, max(limit - len(waiting), 0)))
            if not (unfinished := len(waiting) + self._running()):
                return
            self._grow(min(unfinished, limit))
            self._hand_out(waiting, limit)
            for attempt, reply in self._replies():
                if reply is not None:
                    result, error = pickle.loads(reply)
                    if error is not None:
                        raise error
                    yield attempt, result
                elif attempt.deaths:
                    yield attempt, Lost()
                else:
                    waiting.appendleft(attempt._replace(deaths=1))

    def release(self, finished: bool) -> None:
        for worker in self._workers:
            if finished and not worker.is_fork:  # a fork would keep this process's old memory alive
                _spare.append(worker)
            else:  # another may be busy, or half way through a message
                worker.stop()


def on_processes(
    function: Callable[..., Any], tasks: Iterable[Task], count: int, threads: int | None, may_fork: bool
) -> Iterator[tuple[int, Any]]:
    pool, suspects, finished = _Pool(function, count, threads, may_fork), list[_Attempt](), False
    try:
        for attempt, result in pool.run((_Attempt(*each) for each in enumerate(tasks)), count):
            if isinstance(result, Lost):
                suspects.append(attempt)
            else:
                yield attempt.position, result
        # Another task may have taken the memory, so each has a last try alone.
        for attempt, result in pool.run(iter(suspects), 1):
            yield attempt.position, result
        finished = True
    finally:
        pool.release(finished)
