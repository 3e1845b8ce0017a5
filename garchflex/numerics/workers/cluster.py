"""Tasks on a Dask cluster, whose workers may die."""

import pickle
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice
from typing import Any

from garchflex.numerics.workers.tasks import Lost, Task, pack


def _call(function: Callable[..., Any], rest: Task, first: bytes) -> Any:
    # Each task unpacks a copy of its own, since a worker's threads must not share a model.
    return function(pickle.loads(first), *rest)


def _run(
    function: Callable[..., Any], waiting: Iterator[tuple[int, Task]], client: Any, limit: int
) -> Iterator[tuple[int, Task, Any]]:
    from distributed import KilledWorker, as_completed

    running, out = as_completed(loop=client.loop), dict[Any, tuple[int, Task]]()
    data, sent = None, None

    def submit(count: int) -> None:
        nonlocal data, sent
        for position, task in islice(waiting, count):
            if sent is None or task[0] is not data or sent.status == "error":
                # Scattered data die with their worker; the result of a task is made again by the scheduler.
                data, sent = task[0], client.submit(partial(bytes, pack(task[0])), pure=False)
            # A partial keeps Dask from searching the arguments for tasks of its own.
            future = client.submit(partial(_call, function, task[1:]), sent, pure=False)
            out[future] = (position, task)
            running.add(future)

    try:
        submit(limit)
        for future in running:
            try:
                result = future.result()
            except KilledWorker:
                result = Lost()
            yield *out.pop(future), result
            submit(1)
    finally:
        client.cancel(list(out))


def on_cluster(function: Callable[..., Any], tasks: Iterable[Task], client: Any) -> Iterator[tuple[int, Any]]:
    """Only a few tasks for each thread are out at once, so that the cluster's memory stays flat."""
    suspects, limit = [], 8 * max(sum(client.nthreads().values()), 8)
    for position, task, result in _run(function, enumerate(tasks), client, limit):
        if isinstance(result, Lost):
            suspects.append((position, task))
        else:
            yield position, result
    # Dask also blames the tasks that shared the worker, so each has a last try alone.
    for position, _, result in _run(function, iter(suspects), client, 1):
        yield position, result
