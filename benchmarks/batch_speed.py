"""How a batch scales with workers and with series. Run: python benchmarks/batch_speed.py [series]"""

import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from joblib.externals.loky import get_reusable_executor

import garchflex as gf

SPECS = [{}, {"vol": "gjr", "dist": "t"}, {"vol": "tgarch", "dist": "gtl"}]
DAYS = 2500


def panel(count: int) -> pd.DataFrame:
    model = gf.arch_model(None, vol="gjr", dist=gf.SkewT(seed=1))
    data = np.empty((count, DAYS))
    for row in data:
        row[:] = model.simulate([0.03, 0.02, 0.03, 0.1, 0.9, 7.0, -0.1], DAYS)["data"]
    return pd.DataFrame(data.T, pd.bdate_range("2010-01-01", periods=DAYS), copy=False)


def run(count: int, n_jobs: int) -> tuple[float, float, int]:
    """Seconds (starting the workers included), the growth of peak memory in MB, and the failures."""
    returns = panel(count)
    gf.fit_many(returns.iloc[:, :2], SPECS, 1)
    before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        table = gf.fit_many(returns, SPECS, n_jobs, folder, progress=False).table
        seconds = time.perf_counter() - start
    get_reusable_executor().shutdown()
    growth = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024
    return seconds, growth, int((table["status"] == "failed").sum())


def main(count: int) -> None:
    times = {}
    for case in ((count // 10, 1), (count, 1), (count, 2)):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            times[case], growth, failed = fresh.submit(run, *case).result()
        print(
            f"{case[0]} series, {case[1]} worker(s): {times[case]:.1f} s, +{growth:.0f} MB, {failed} failed"
        )
    print(f"two workers: {times[count, 1] / times[count, 2]:.2f} times as fast as one")
    print(f"ten times the series: {times[count, 1] / times[count // 10, 1]:.1f} times as long")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
