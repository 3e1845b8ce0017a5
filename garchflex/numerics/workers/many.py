"""Thousands of tasks that may each take less time than sending one to a worker does."""

import time
from collections.abc import Callable, Generator, Iterable, Iterator
from contextvars import Context
from itertools import chain, islice
from typing import Any, TypeVar

from garchflex.numerics.workers.parallel import check_workers, is_default_backend, run_as_ready
from garchflex.numerics.workers.pool import seconds_to_start
from garchflex.numerics.workers.tasks import Lost, Task

Result = TypeVar("Result")
# A task's work, as a generator that pauses between its stages and returns the result.
Stages = Generator[None, None, Result]
_Numbered = tuple[int, Task]

# Long beside a message's journey, and short enough that the workers finish together.
_CHUNK_SECONDS, _LARGEST_CHUNK = 0.1, 100


def _in_step(runs: list[Stages[Result]]) -> list[Result]:
    """All take one stage before any takes the next, so that its code stays in the processor's cache.

    They run outside the caller's `accept_alerts`, as in a worker, or a store would hide those alerts.
    """
    results, unfinished = dict[int, Result](), {place: Context() for place in range(len(runs))}
    while unfinished:
        for place, context in list(unfinished.items()):
            try:
                context.run(next, runs[place])
            except StopIteration as end:
                results[place] = end.value
                del unfinished[place]
    return [results[place] for place in range(len(runs))]


def _run_chunk(
    data: Task, function: Callable[..., Stages[Result]], rests: list[Task], in_step: bool
) -> tuple[list[Result], float]:
    """The results, and the seconds that each took on average."""
    started = time.perf_counter()
    runs = [function(first, *rest) for first, rest in zip(data, rests, strict=True)]
    results = _in_step(runs) if in_step else [_in_step([run])[0] for run in runs]
    return results, (time.perf_counter() - started) / len(runs)


class _Chunks:
    """The tasks, cut into chunks of a size that follows their speed."""

    def __init__(
        self, function: Callable[..., Any], tasks: Iterable[_Numbered], in_step: bool, most: int
    ) -> None:
        self._function, self._waiting, self._in_step, self._most = function, iter(tasks), in_step, most
        self._size, self._data = 1, tuple[Any, ...]()
        # Those that shared a chunk whose workers died.
        self.suspects: list[_Numbered] = []
        self.seconds: list[float] = []

    def _packed(self, chunk: list[_Numbered]) -> Task:
        # A cluster is sent the same object only once.
        if not (len(self._data) == len(chunk) == 1 and self._data[0] is chunk[0][1][0]):
            self._data = tuple(task[0] for _, task in chunk)
        return self._data, self._function, [task[1:] for _, task in chunk], self._in_step

    def run(self, **workers: Any) -> Iterator[list[tuple[int, Any]]]:
        """Each chunk's positions and results."""
        sent = dict[int, list[_Numbered]]()

        def tasks() -> Iterator[Task]:
            for number, chunk in enumerate(iter(lambda: list(islice(self._waiting, self._size)), [])):
                sent[number] = chunk
                yield self._packed(chunk)

        for number, done in run_as_ready(_run_chunk, tasks(), **workers):
            chunk = sent.pop(number)
            if not isinstance(done, Lost):
                self.seconds.append(done[1])
                # It grows gradually, since a few quick tasks may be followed by slow ones.
                self._size = max(min(int(_CHUNK_SECONDS / max(done[1], 1e-6)), 4 * len(chunk), self._most), 1)
                yield [(position, result) for (position, _), result in zip(chunk, done[0], strict=True)]
            elif len(chunk) == 1:
                yield [(chunk[0][0], done)]
            else:
                self.suspects += chunk


def run_many(
    function: Callable[..., Stages[Result]],
    tasks: Iterable[Task],
    count: int,
    n_jobs: int,
    client: Any = None,
    *,
    runs_users_code: bool,
) -> Iterator[tuple[int, Result | Lost]]:
    """As `run_as_ready`, for `count` tasks, of which quick ones travel in chunks.

    Unless it was given a number of workers, it starts here and calls on them only if they would pay. A user's
    own code might crash, hold locks or keep state, so it goes to fresh workers, and is not interleaved.
    """
    check_workers(n_jobs, client)
    chunks = _Chunks(function, enumerate(tasks), not runs_users_code, _LARGEST_CHUNK)
    if client is None and n_jobs == -1 and not runs_users_code and is_default_backend():
        for results in chunks.run(n_jobs=1):
            yield from results
            count -= len(results)
            # The first chunk may have had to load kernels. Two workers would save half of what is left.
            if chunks.seconds[1:] and min(chunks.seconds[-2:]) * count > 2 * seconds_to_start():
                break
        else:
            return
    workers = {"n_jobs": n_jobs, "client": client, "may_fork": not runs_users_code}
    yield from chain.from_iterable(chunks.run(**workers))
    if chunks.suspects:
        yield from chain.from_iterable(_Chunks(function, chunks.suspects, False, 1).run(**workers))
