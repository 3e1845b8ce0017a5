"""A daily run of `garchflex report` without a refit, against importing arch and reading the files with
pandas.

Run: python benchmarks/desk_speed.py [positions]
"""

from timing import alternate  # isort: skip

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import garchflex as gf

DAYS, CURRENCIES = 2520, ["USD", "EUR", "GBP", "JPY"]


def write_files(folder: Path, count: int) -> pd.DatetimeIndex:
    """Ten years of the S&P 500, times each asset's beta, plus its own noise."""
    market, rng = gf.datasets.load("sp500").iloc[-DAYS:], np.random.default_rng(0)
    returns = np.outer(market, rng.uniform(0.5, 1.5, count)) + rng.standard_t(5, (DAYS, count))
    names = [f"S{number}" for number in range(count)]
    pd.DataFrame(100 * np.exp(returns.cumsum(axis=0) / 100), market.index, names).round(4).to_csv(
        folder / "prices.csv"
    )
    rates = np.exp(0.004 * rng.standard_t(6, (DAYS, 3)).cumsum(axis=0))
    pd.DataFrame(rates, market.index, ["EURUSD", "GBPUSD", "USDJPY"]).round(5).to_csv(folder / "fx.csv")
    book = {"quantity": rng.integers(-300, 1000, count), "currency": rng.choice(CURRENCIES, count)}
    pd.DataFrame(
        book | {"sector": rng.choice(list("ABCDEFGH"), count)}, pd.Index(names, name="ticker")
    ).to_csv(folder / "book.csv")
    return pd.DatetimeIndex(market.index)


def main(count: int = 200) -> None:
    with tempfile.TemporaryDirectory() as folder:
        dates = write_files(Path(folder), count)

        def run(*arguments: str) -> None:
            # An installed package has its bytecode cached.
            environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
            subprocess.run(
                [sys.executable, *arguments], cwd=folder, env=environment, check=True, capture_output=True
            )

        report = [
            "-m",
            "garchflex",
            "report",
            "prices.csv",
            "--positions",
            "book.csv",
            "--fx",
            "fx.csv",
            "--state",
            "state",
            "--html",
            "r.html",
        ]
        run(*report, "--date", f"{dates[-2]:%Y-%m-%d}")
        reading = "import arch, pandas; [pandas.read_csv(f'{name}.csv') for name in ('prices', 'fx', 'book')]"
        ours, theirs = alternate(lambda: run(*report), lambda: run("-c", reading), rounds=3)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 2**20
    print(f"{ours:.1f} s against {theirs:.1f} s: {ours / theirs:.1f} times as long, and {peak:.2f} GB")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
