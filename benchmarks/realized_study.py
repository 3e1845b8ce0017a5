"""Whether the daily range, or intraday prices, improve tomorrow's forecast of the S&P 500, out of sample."""

import timing  # noqa: F401  # isort: skip

import warnings

import pandas as pd
from arch.data import sp500
from reference import load

import garchflex as gf


def main() -> None:
    warnings.simplefilter("ignore")
    intraday, y = load("sp500_har")["RV"], gf.datasets.load("sp500")
    y = y[y.index.isin(intraday.index)]
    measures = {"range": gf.realized.range_variance(sp500.load(), "parkinson"), "intraday": intraday}
    models = {vol: gf.arch_model(y, mean="zero", vol=vol, dist="t") for vol in ("garch", "gjr")}
    for name, x in measures.items():
        models[f"realized, {name}"] = gf.RealizedGARCH(y, x, dist="t")
        models[f"har, {name}"] = gf.HAR(x, y, dist="t")
        models[f"har in logs, {name}"] = gf.HAR(x, y, log=True, dist="t")
    runs = {name: gf.backtest(model, 1000, 20, progress=False) for name, model in models.items()}
    # Scaled up for the night.
    proxy = intraday * (y**2).mean() / intraday[y.index].mean()
    table = {
        "qlike, squared returns": gf.compare(runs, loss="qlike")["qlike_loss"],
        "qlike, intraday": gf.compare(runs, loss="qlike", proxy=proxy)["qlike_loss"],
        "fz0": gf.compare(runs, level=0.025)["fz0_loss"],
        "doubtful fits": {name: len(run.doubts) for name, run in runs.items()},
    }
    print(f"{y.size - 1000} forecasts, {y.index[1000].date()} to {y.index[-1].date()}")
    print(pd.DataFrame(table).loc[list(runs)].round(3).to_string())


if __name__ == "__main__":
    main()
