"""The reference series, from the folder that GARCHFLEX_REFERENCE_DATA names."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

CLASSES = ("us_stocks", "intl_stocks", "indices", "sectors", "bonds", "commodities", "fx", "crypto")


def load(name: str) -> pd.Series | pd.DataFrame:
    """Percent log returns from a file of prices, and a file of returns as it stands."""
    if "GARCHFLEX_REFERENCE_DATA" not in os.environ:
        raise SystemExit(
            "Set GARCHFLEX_REFERENCE_DATA to the folder of reference series; see docs/evidence/published.md."
        )
    table = pd.read_csv(Path(os.environ["GARCHFLEX_REFERENCE_DATA"]) / f"{name}.csv")
    if "date" in table:
        table = table.set_index(pd.to_datetime(table.pop("date")))
    values = table.squeeze("columns")
    return 100 * np.log(values).diff().iloc[1:] if name.endswith("prices") else values


def modern(name: str) -> pd.DataFrame:
    """Percent log returns of one class of assets since 2000, each on its own dates."""
    return load(f"modern/{name}").apply(lambda prices: 100 * np.log(prices.dropna()).diff())


def windows(size: int, count: int, seed: int) -> list[pd.Series]:
    """At random, from the Dow stocks and from every class of assets since 2000."""
    tables = [100 * load("dow30_returns"), *map(modern, CLASSES)]
    series = [each for table in tables for _, column in table.items() if len(each := column.dropna()) > size]
    rng = np.random.default_rng(seed)
    chosen = [series[k] for k in rng.integers(len(series), size=count)]
    return [each.iloc[(first := rng.integers(len(each) - size)) : first + size] for each in chosen]


def assets() -> dict[str, tuple[str, pd.Series, pd.DataFrame | None]]:
    """Each modern series' class, its returns, and its highs and lows if it has them."""
    found = {}
    for kind in CLASSES:
        has_bars = kind in ("us_stocks", "intl_stocks", "indices", "crypto")
        ends = {end: load(f"modern/{kind}_{end}") for end in ("high", "low") if has_bars}
        for name, y in modern(kind).items():
            own = {end: table[name] for end, table in ends.items() if name in table}
            found[str(name)] = kind, y.dropna(), pd.DataFrame(own) if own else None
    return found
