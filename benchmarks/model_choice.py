"""Which model forecasts best: mean FZ0 loss at 2.5%, violation rates and time, with refits every 125 days.

    python benchmarks/model_choice.py [--tuning]

`auto_model` was tuned on the Dow stocks in even columns. `--tuning` shows those; otherwise none is used.
"""

import timing  # isort: skip

import argparse
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from reference import load

import garchflex as gf

WINDOWS, REFIT_EVERY, LEVELS = (500, 1000), 125, (0.01, 0.025, 0.05)
FOUR = (("garch", "t"), ("gjr", "skewt"), ("tgarch", "t"), ("tgarch", "gtl"))


def combination(y: pd.Series, weights: str) -> gf.Combination:
    return gf.Combination(
        {f"{vol}-{dist}": gf.arch_model(y, vol=vol, dist=dist) for vol, dist in FOUR}, weights
    )


MODELS: dict[str, Callable[[pd.Series], object]] = {
    "TGARCH-t": partial(gf.arch_model, vol="tgarch", dist="t"),
    "GARCH-normal": gf.arch_model,
    **{
        f"TGARCH-{dist}": partial(gf.arch_model, vol="tgarch", dist=dist)
        for dist in ("skewt", "gtl", "apd", "tgc")
    },
    "Four, equal": partial(combination, weights="equal"),
    "Four, by performance": partial(combination, weights="performance"),
    "auto_model": gf.auto_model,
}


def markets(tuning: bool) -> dict[str, list[pd.Series]]:
    def columns(table: pd.DataFrame) -> list[pd.Series]:
        return [100 * table[name] for name in table]

    dow = columns(load("dow30_returns"))
    if tuning:
        return {"Dow stocks, tuned on": dow[::2]}
    indices = [load(name) for name in ("sp500_prices", "nasdaq_prices", "nikkei_returns", "smi_returns")]
    return {
        "Other Dow stocks": dow[1::2],
        "German and Japanese stocks": [
            *columns(load("bmw_siemens_returns")),
            *columns(load("toyota_nissan_honda_returns")),
        ],
        "Indices to 2006": indices,
        "Indices to 2018": [gf.datasets.load(name) for name in ("sp500", "nasdaq")],
        "Currencies": [load("usd_jpy_prices"), load("dem_gbp_returns")],
        "Oil": [gf.datasets.load("wti")],
        "Bitcoin": [load("bitcoin_prices")],
    }


def judged(model: object, window: int) -> pd.DataFrame:
    forecasts = gf.backtest(model, window, REFIT_EVERY, progress=False).predictive
    y, var = forecasts.returns, forecasts.value_at_risk(0.025)
    with np.errstate(all="ignore"):
        es = forecasts.expected_shortfall(0.025)
        loss = gf.backtesting.fz0_loss(y, var, es, 0.025)
    hits = {f"{level:.1%}": 100.0 * (y < forecasts.value_at_risk(level)) for level in LEVELS}
    return pd.DataFrame({"FZ0": loss, **hits})[var.notna()].reindex(y.index)


def compared(series: list[pd.Series], window: int) -> pd.DataFrame:
    """Each series counts alike, over the dates that every model forecasts."""
    tables, seconds = [], dict.fromkeys(MODELS, 0.0)
    for y in series:
        own = {}
        for name, build in MODELS.items():
            seconds[name] += timing.seconds(lambda: own.update({name: judged(build(y), window)}))  # noqa: B023
        tables.append(pd.concat(own, axis=1).dropna().mean().unstack())
    table = (sum(tables) / len(tables)).loc[list(MODELS)]
    gaps = pd.concat([each["FZ0"] - each.loc["TGARCH-t", "FZ0"] for each in tables], axis=1)
    return table.assign(
        gap=gaps.mean(axis=1), wins=(gaps < 0).sum(axis=1), time=pd.Series(seconds) / seconds["TGARCH-t"]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tuning", action="store_true")
    warnings.simplefilter("ignore")
    for market, series in markets(parser.parse_args().tuning).items():
        for window in WINDOWS:
            print(f"\n{market} ({len(series)} series), window {window}", flush=True)
            print(compared(series, window).round(4).to_string())


if __name__ == "__main__":
    main()
