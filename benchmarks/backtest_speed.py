"""Daily refits of GJR-skew-t on a 1,500-day window, against the same loop written with arch."""

from timing import alternate  # isort: skip

import tracemalloc
import warnings

import arch
import numpy as np
import pandas as pd

import garchflex as gf

WINDOW, DAYS = 1500, 150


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


def main() -> None:
    warnings.simplefilter("ignore")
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


if __name__ == "__main__":
    main()
