"""Time and memory of `realized.measures` as the input grows. Run: python benchmarks/realized_speed.py"""

import time
import tracemalloc

import timing  # noqa: F401

# isort: split
import numpy as np
import pandas as pd

import garchflex as gf

ZONE, SECONDS = "America/New_York", 23_400


def ticks(size: int, a_day: int) -> pd.Series:
    """Noisy prices at random times of New York's trading hours, stamped in UTC."""
    rng = np.random.default_rng(0)
    opens = (pd.bdate_range("1980-01-01", periods=size // a_day) + pd.Timedelta("9h30min")).tz_localize(ZONE)
    times = opens.as_unit("ns").asi8[:, None] + np.sort(
        rng.integers(SECONDS * 10**9, size=(opens.size, a_day))
    )
    logs = rng.normal(0, a_day**-0.5, times.size).cumsum() + rng.normal(0, 0.005, times.size)
    return pd.Series(100 * np.exp(logs / 100), pd.to_datetime(times.ravel(), utc=True))


def report(size: int, a_day: int, every: str) -> None:
    prices = ticks(size, a_day)
    options = {"hours": "09:30-16:00", "tz": ZONE, "duplicates": "last"}
    start = time.process_time()
    table = gf.realized.measures(prices, every, **options)
    seconds = time.process_time() - start
    tracemalloc.start()
    gf.realized.measures(prices, every, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    print(
        f"{size:>10,} prices, {a_day:>9,} a day, every {every:>4}: {seconds:5.2f} s of CPU, "
        f"{peak / size:3.0f} bytes a price; mean kernel {table['kernel'].mean():.2f} (truly 1)",
        flush=True,
    )


if __name__ == "__main__":
    gf.realized.measures(ticks(10**4, 10**4))
    for size in (10**5, 10**6, 10**7):
        report(size, 20_000, "5min")
    report(10**7, 1000, "5min")
    report(10**7, 10**6, "1ms")
