"""Daily refits of GJR-skew-t on a 1,500-day window, against the same loop written with arch.

Then those of `auto_model` on a 1,000-day window against TGARCH-t's, on random reference series.
"""

from timing import alternate  # isort: skip

import argparse
import tracemalloc
import warnings
from collections.abc import Iterator
from functools import partial

import arch
import numpy as np
import pandas as pd
from reference import load, modern

import garchflex as gf

WINDOW, DAYS = 1500, 150
AUTO_WINDOW, AUTO_DAYS = 1000, 100
MODERN = ("us_stocks", "intl_stocks", "indices", "sectors", "fx", "bonds", "commodities", "crypto")


def with_arch(y: pd.Series) -> np.ndarray:
    figures = []
    for stop in range(WINDOW, y.size):
        result = arch.arch_model(y.iloc[stop - WINDOW : stop], o=1, dist="skewt").fit(disp="off")
        tomorrow, quantile = result.forecast(), result.model.distribution.ppf(0.01, result.params.iloc[-2:])
        figures.append(tomorrow.mean.iloc[-1, 0] + np.sqrt(tomorrow.variance.iloc[-1, 0]) * quantile)
    return np.array(figures)


def with_garchflex(y: pd.Series, window: int = WINDOW) -> np.ndarray:
    backtest = gf.backtest(gf.arch_model(y, o=1, dist="skewt"), window, progress=False)
    return backtest.predictive.value_at_risk(0.01).to_numpy()


def against_arch() -> None:
    returns = gf.datasets.load("sp500")
    for first in (0, 1500, 3300):
        y = returns.iloc[first : first + WINDOW + DAYS]
        ours, theirs = alternate(lambda y=y: with_garchflex(y), lambda y=y: with_arch(y), rounds=1)
        gap = np.median(np.abs(with_garchflex(y)[:20] / with_arch(y.iloc[: WINDOW + 20]) - 1))
        print(
            f"from {y.index[WINDOW].date()}: {1e3 * ours / DAYS:.2f} ms a day against "
            f"{1e3 * theirs / DAYS:.1f} ms, "
            f"{theirs / ours:.1f}x; median VaR gap {gap:.0e}"
        )
    for window, days in ((1500, 500), (1500, 2000), (3000, 2000)):
        tracemalloc.start()
        with_garchflex(returns.iloc[: window + days], window)
        print(f"window {window}, {days} days: peak {tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB")
        tracemalloc.stop()


def random_stretches(count: int, size: int, seed: int) -> Iterator[pd.Series]:
    frames = [100 * load("dow30_returns"), *map(modern, MODERN)]
    series = [frame[name].dropna() for frame in frames for name in frame if frame[name].count() > size]
    rng = np.random.default_rng(seed)
    for position in rng.choice(len(series), count, replace=False):
        first = rng.integers(series[position].size - size)
        yield series[position].iloc[first : first + size]


def auto_against_tgarch(count: int, seed: int) -> None:
    """The ratio is highest where TGARCH-t's maximum is sharp, since it then searches only once a day."""
    rows = []
    for y in random_stretches(count, AUTO_WINDOW + AUTO_DAYS, seed):
        models = gf.auto_model(y), gf.arch_model(y, vol="tgarch", dist="t")
        backtests = (partial(gf.backtest, model, AUTO_WINDOW, progress=False) for model in models)
        rows.append(alternate(*backtests, rounds=5))
    auto, tgarch = 1e3 * np.array(rows).T / AUTO_DAYS
    ratios = auto / tgarch
    print(
        f"auto_model, {count} series: {auto.mean():.2f} ms a day against TGARCH-t's {tgarch.mean():.2f} ms, "
        f"{auto.sum() / tgarch.sum():.1f}x; by series, median {np.median(ratios):.1f}x, "
        f"from {ratios.min():.1f}x to {ratios.max():.1f}x, {np.count_nonzero(ratios > 3)} above 3x"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("arch", "auto"))
    parser.add_argument("--series", type=int, default=30)
    parser.add_argument("--seed", type=int, default=2718)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    if options.only != "auto":
        against_arch()
    if options.only != "arch":
        auto_against_tgarch(options.series, options.seed)


if __name__ == "__main__":
    main()
