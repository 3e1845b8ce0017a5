"""Shared by the benchmarks. Import it first: it limits the numerical libraries to one thread."""

import os

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

import statistics  # noqa: E402
import time  # noqa: E402
from collections.abc import Callable  # noqa: E402


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def alternate(*contenders: Callable[[], object], rounds: int = 15) -> list[float]:
    """Each contender's median time, after a warm-up. They take turns, so noise hits all alike."""
    for work in contenders:
        work()
    times = [[seconds(work) for work in contenders] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*times, strict=True)]
