"""Thousands of tasks that may each take less time than sending one to a worker does."""

import time
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any, TypeVar

from garchflex.numerics.workers.parallel import check_workers, is_default_backend, run_as_ready
from garchflex.numerics.workers.pool import seconds_to_start
from garchflex.numerics.workers.tasks import Lost, Task

Result = TypeVar("Result")
_Numbered = tuple[int, Task]

# Long beside a message's journey, and short enough that the workers finish together.
_CHUNK_SECONDS, _LARGEST_CHUNK = 0.1, 200
# The first tasks may have had to load or compile kernels, so their times say nothing.
_WARM_UP = 2


def _run_chunk(data: Task, function: Callable[..., Result], rests: list[Task]) -> tuple[list[Result], float]:
    """The results, and the seconds that each took on average."""
    results, seconds = [], []
    for first, rest in zip(data, rests, strict=True):
        started = time.perf_counter()
        results.append(function(first, *rest))
        seconds.append(time.perf_counter() - started)
    return results, sum(seconds) / len(seconds)


def _in_chunks(
    function: Callable[..., Result], waiting: Iterator[_Numbered], **workers: Any
) -> Iterator[tuple[int, Result | Lost]]:
    size, sent, suspects = 1, dict[int, list[_Numbered]](), list[_Numbered]()

    def chunks() -> Iterator[Task]:
        data: Task = ()
        for number, chunk in enumerate(iter(lambda: list(islice(waiting, size)), [])):
            sent[number] = chunk
            # A cluster is sent the same object only once.
            if not (len(data) == len(chunk) == 1 and data[0] is chunk[0][1][0]):
                data = tuple(task[0] for _, task in chunk)
            yield data, function, [task[1:] for _, task in chunk]

    for number, done in run_as_ready(_run_chunk, chunks(), **workers):
        chunk = sent.pop(number)
        if not isinstance(done, Lost):
            # It grows gradually, since a few quick tasks may be followed by slow ones.
            size = max(min(int(_CHUNK_SECONDS / max(done[1], 1e-6)), 4 * len(chunk), _LARGEST_CHUNK), 1)
            yield from zip((position for position, _ in chunk), done[0], strict=True)
        elif len(chunk) == 1:
            yield chunk[0][0], done
        else:
            suspects += chunk
    for number, result in (
        run_as_ready(function, (task for _, task in suspects), **workers) if suspects else ()
    ):
        yield suspects[number][0], result


def run_many(
    function: Callable[..., Result],
    tasks: Iterable[Task],
    count: int,
    n_jobs: int,
    client: Any = None,
    *,
    runs_users_code: bool,
) -> Iterator[tuple[int, Result | Lost]]:
    """As `run_as_ready`, for `count` tasks, of which quick ones travel in chunks.

    Unless it was given a number of workers, it starts here and calls on them only if they would pay. A user's
    own code might crash or hold locks, so that always goes to workers, and to ones that start afresh.
    """
    check_workers(n_jobs, client)
    waiting, spent = enumerate(tasks), 0.0
    here = client is None and n_jobs == 1
    if here or (client is None and n_jobs == -1 and not runs_users_code and is_default_backend()):
        for position, task in waiting:
            started = time.perf_counter()
            result = function(*task)
            spent += time.perf_counter() - started if position >= _WARM_UP else 0.0
            yield position, result
            left = spent / max(position + 1 - _WARM_UP, 1) * (count - position - 1)
            # Two workers would save half of what is left.
            if not here and left > 2 * seconds_to_start():
                break
        else:
            return
    yield from _in_chunks(function, waiting, n_jobs=n_jobs, client=client, may_fork=not runs_users_code)
