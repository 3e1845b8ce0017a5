"""Each public operation's processor time at its usual size and at ten times that.

A job that is linear in its size should show a ratio of 15 or less. Words on the command line select rows.
"""

import timing  # noqa: F401  # isort: skip

import importlib.util
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import garchflex as gf

USUAL, MOST_RATIO = 5000, 15
Jobs = Iterator[tuple[str, Callable[[], object]]]


@cache
def returns(size: int) -> pd.Series:
    model = gf.arch_model(None, o=1, dist=gf.StudentsT(seed=1))
    values = model.simulate([0.03, 0.02, 0.03, 0.1, 0.9, 7.0], size)["data"].to_numpy()
    return pd.Series(values, pd.date_range("1880-01-01", periods=size), name="returns")


@cache
def fitted(size: int) -> Any:
    return gf.arch_model(returns(size), o=1, dist="t").fit()


def backtest(size: int, dist: str = "t", historical: str | None = None) -> Any:
    model = gf.arch_model(returns(size), dist=dist)
    return gf.backtest(model, 250, 250, historical=historical, progress=False)


def fits(size: int) -> Jobs:
    y, short = returns(size), returns(size // 5)
    for vol, dist in (("garch", "normal"), ("gjr", "skewt"), ("egarch", "ged"), ("tgarch", "gtl")):
        yield f"fit {vol}-{dist}", gf.arch_model(y, vol=vol, dist=dist).fit
    yield "fit ARMA", gf.arch_model(y, mean="ar", lags=1, ma=1).fit
    arfima = gf.arch_model(y, mean="ar", lags=1, ma=1, fractional=True)
    yield "fit ARFIMA", arfima.fit
    long_memory = arfima.fix([0.0, 0.2, 0.3, -0.4, 0.05, 0.1, 0.85])
    yield "ARFIMA, VaR of each date", partial(gf.risk.value_at_risk, long_memory)
    yield "ARFIMA, forecast from each date", partial(long_memory.forecast, horizon=5, start=1)
    yield "ARFIMA, simulate", partial(arfima.simulate, long_memory.params, size)
    yield "fit FIGARCH", gf.arch_model(short, vol="figarch").fit
    yield "fit ACD", gf.ACD(short).fit
    yield "fit mixture", gf.MixtureGARCH(short, "normal").fit
    path = gf.RealizedGARCH().simulate([0.06, 0.4, 0.55, -0.18, 1.0, -0.07, 0.07, 0.38], size, seed=1)
    yield "fit RealizedGARCH", gf.RealizedGARCH(path["data"], path["measure"], dist="t").fit
    yield "fit HAR", gf.HAR(path["measure"], path["data"], dist="t").fit
    yield "fit ARCLD mle", partial(gf.ARCLD(short).fit, "mle")
    yield "fit ARCLD indirect", partial(gf.ARCLD(short).fit, seed=1, draws=500, paths=8, progress=False)
    yield "fit ARCLD grid", partial(gf.ARCLD(short).fit, "grid", 1, draws=2000, percentile=25, progress=False)
    for method in ("mle", "histogram"):
        yield f"stats.fit_gld {method}", partial(gf.stats.fit_gld, y, method)
    for function in (gf.stats.fit_gtl, gf.stats.fit_apd, gf.stats.scaling):
        yield f"stats.{function.__name__}", partial(function, y)
    frame = pd.DataFrame(returns(10 * USUAL).to_numpy()[:size].reshape(-1, 1000).T).add_prefix("s")
    yield "fit_many, by series", partial(gf.fit_many, frame, {"garch": {}}, 1, progress=False)


def risk(size: int) -> Jobs:
    result, history = fitted(size), gf.risk.historical
    sources = {
        "model": partial(gf.risk.predictive, result),
        "filtered": partial(history, result),
        "hull-white": partial(history, result, "hull-white"),
        "filtered, window": partial(history, result, window=size // 5),
        "hull-white, window": partial(history, result, "hull-white", window=250),
        "evt, window": partial(history, result, "evt", window=1000),
    }
    members: dict[str, Callable[[Any], object]] = {
        "VaR": lambda dist: dist.value_at_risk(),
        "ES": lambda dist: dist.expected_shortfall(),
        "PIT": lambda dist: dist.pit(),
        "cdf, sf, ppf": lambda dist: (dist.cdf(-1), dist.sf(1), dist.ppf(0.3)),
        "moments": lambda dist: (dist.kurtosis, dist.lower_partial_moment(order=2)),
    }
    for source, make in sources.items():
        for name, member in members.items():
            yield f"{source}: {name}", lambda make=make, member=member: member(make())
    yield "risk.forecast, by paths", partial(gf.risk.forecast, result, 10, seed=1, simulations=2 * size)
    yield (
        "risk.forecast, by horizon",
        partial(gf.risk.forecast, result, size // 500, seed=1, simulations=5000),
    )
    yield "forecast from each date", partial(result.forecast, horizon=5, start=0)
    component = gf.arch_model(returns(size), vol="cgarch").fit()
    yield "forecast from each date, cgarch", partial(component.forecast, horizon=5, start=0)
    yield "simulate", partial(result.model.simulate, result.params, size)
    interval = partial(gf.risk.confidence_interval, result)
    yield "interval, delta", interval
    yield "interval, simulation", partial(interval, method="simulation", simulations=50, seed=1)


def judging(size: int) -> Jobs:
    result = fitted(size)
    runs = {dist: backtest(size, dist) for dist in ("t", "normal")}
    yield "backtest", partial(backtest, size)
    yield "backtest tests, model", runs["t"].tests
    yield "backtest tests, filtered", backtest(size, historical="filtered").tests
    yield "backtest summary", lambda: str(runs["t"].summary())
    yield "compare backtests", partial(gf.compare, runs)
    yield "compare fits", partial(gf.compare, {"t": result, "normal": gf.arch_model(returns(size)).fit()})
    yield "summary", lambda: str(result.summary())
    for name in ("residual_tests", "moments", "news_impact", "implied_tail_index"):
        yield f"diagnostics.{name}", partial(getattr(gf.diagnostics, name), result)
    yield "diagnostics.tail_index", partial(gf.diagnostics.tail_index, returns(size))
    if importlib.util.find_spec("matplotlib"):
        from matplotlib.figure import Figure

        for name in ("violations", "pit", "qq", "density", "tails"):
            yield f"plots.{name}", lambda name=name: getattr(gf.plots, name)(result, ax=Figure().subplots())


def files(size: int, folder: Path) -> Jobs:
    y, table, saved = returns(size), folder / f"{size}.csv", folder / f"{size}.json"
    (100 * np.exp((y - y.mean()).cumsum() / 100)).rename("Close").rename_axis("Date").to_csv(table)
    gf.save(fitted(size), saved)
    yield "read_returns", partial(gf.read_returns, table)
    yield "save", partial(gf.save, fitted(size), saved)
    yield "load", partial(gf.load, saved)
    yield "extend", partial(gf.arch_model(y.iloc[: size // 2]).fit().extend, y.iloc[size // 2 :])


def least_seconds(small: Callable[[], object], large: Callable[[], object]) -> list[float]:
    """The two take turns for about half a second, after the small one has compiled the kernels."""
    small()
    best, began = [np.inf, np.inf], time.process_time()
    for _ in range(7):
        for k, work in enumerate((small, large)):
            start = time.process_time()
            work()
            best[k] = min(best[k], time.process_time() - start)
        if time.process_time() - began > 0.5:
            break
    return best


def main(words: list[str]) -> None:
    warnings.simplefilter("ignore")
    print(f"{'':36}{'usual, ms':>11}{'x10, ms':>11}{'ratio':>7}")
    with tempfile.TemporaryDirectory() as folder:
        for group in (risk, judging, partial(files, folder=Path(folder)), fits):
            for (name, small), (_, large) in zip(group(USUAL), group(10 * USUAL), strict=True):
                if not words or any(word in name for word in words):
                    low, high = least_seconds(small, large)
                    mark = " *" * (high > MOST_RATIO * low)
                    print(f"{name:36}{1e3 * low:11.1f}{1e3 * high:11.1f}{high / low:7.1f}{mark}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
