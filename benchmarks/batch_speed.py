"""Batches of random windows of real series: against arch, on more workers, on Dask, and their memory.

Run: python benchmarks/batch_speed.py [series] [seed]
"""

from timing import alternate, seconds  # isort: skip

import gc
import subprocess
import sys
import tempfile
import tracemalloc
import warnings
from collections.abc import Callable

import arch
import numpy as np
import pandas as pd
from reference import windows

import garchflex as gf

SPECS = [{"vol": "gjr", "dist": "t"}]
DAYS = 1000


def panel(count: int, seed: int, days: int = DAYS) -> pd.DataFrame:
    values = np.array([each.to_numpy() for each in windows(days, count, seed)])
    return pd.DataFrame(values.T, pd.bdate_range("2010-01-01", periods=days), copy=False)


def with_arch(returns: pd.DataFrame) -> None:
    for _, y in returns.items():
        arch.arch_model(y, o=1, dist="t").fit(disp="off", show_warning=False).forecast()


def against_arch(returns: pd.DataFrame) -> None:
    """In turns of 100 series, so that noise hits both alike."""
    parts = [returns.iloc[:, first : first + 100] for first in range(0, returns.shape[1], 100)]
    ours, theirs = np.sum(
        [(seconds(lambda p=p: gf.fit_many(p, SPECS, 1)), seconds(lambda p=p: with_arch(p))) for p in parts],
        axis=0,
    )
    print(
        f"fit_many: {1e3 * ours / returns.shape[1]:.2f} ms a fit, {theirs / ours:.1f} times as fast as arch"
    )


def on_workers(label: str, batch: Callable[..., object]) -> None:
    one, two, default = alternate(lambda: batch(n_jobs=1), lambda: batch(n_jobs=2), batch, rounds=2)
    print(f"{label}: {one:.1f} s; two workers {one / two:.2f} times as fast, the default {one / default:.2f}")


def on_dask(label: str, batch: Callable[..., object]) -> None:
    from distributed import Client

    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
        one, cluster = alternate(lambda: batch(n_jobs=1), lambda: batch(client=client), rounds=1)
    print(f"{label}: a running cluster of two is {one / cluster:.2f} times as fast as one core")


def in_new_processes(count: int, seed: int) -> None:
    """From the first call on, so with the workers' start and the loading of kernels."""
    code = f"from batch_speed import *; r = panel({count}, {seed})\n"
    code += "print(seconds(lambda: gf.fit_many(r, SPECS, %d)))"
    command = [sys.executable, "-W", "ignore", "-c"]
    one, two = (float(subprocess.check_output([*command, code % jobs], cwd=sys.path[0])) for jobs in (1, 2))
    print(f"In a new process: {one:.1f} s; two workers {one / two:.2f} times as fast")


def memory(returns: pd.DataFrame) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for output in (None, folder):
            tracemalloc.start()
            batch = gf.fit_many(returns, SPECS, 2, output)
            gc.collect()
            held, peak = (size / returns.shape[1] for size in tracemalloc.get_traced_memory())
            tracemalloc.stop()
            where = "without" if output is None else "with"
            print(f"{len(batch.table)} fits {where} output=: {held:.0f} bytes each, {peak:.0f} at the peak")


def main(count: int = 3000, seed: int = 0) -> None:
    warnings.simplefilter("ignore")
    returns, book = panel(count, seed), panel(count // 50, seed, 2000)
    ten = returns.iloc[:, :10]
    default, one = alternate(lambda: gf.fit_many(ten, SPECS), lambda: gf.fit_many(ten, SPECS, 1))
    print(f"Ten fits by default take {default / one:.2f} times as long as with n_jobs=1")
    against_arch(returns)
    in_new_processes(count, seed)
    batches = {
        "fit_many": lambda **workers: gf.fit_many(returns, SPECS, **workers),
        "backtest_many": lambda **workers: gf.backtest_many(book, SPECS, refit_every=20, **workers),
    }
    for measure in (on_workers, on_dask):
        for label, batch in batches.items():
            measure(label, batch)
    memory(returns)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
