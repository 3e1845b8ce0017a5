"""`auto_portfolio` and its rivals, against `auto_model` of each portfolio's own return.

    python benchmarks/auto_portfolio_study.py [books of each kind] [seed] [first year] [last year]

Each book holds ten assets, drawn at random. The design was chosen on ``3 0 2012 2017``.
"""

import timing  # noqa: F401  # isort: skip

import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from pretrained_study import US_FUNDS, judged, row, since
from reference import modern

import garchflex as gf

ASSETS = 10
MODELS: dict[str, Callable[[pd.DataFrame, np.ndarray], Any]] = {
    "auto_portfolio": gf.auto_portfolio,
    "DCC's defaults": lambda returns, weights: gf.DCC(returns).portfolio(weights),
    "pretrained, own return": lambda returns, weights: gf.pretrained_model(returns @ weights),
}


def books(count: int, seed: int, first: int, last: int) -> Iterator[tuple[str, pd.DataFrame, np.ndarray]]:
    funds = [modern(kind) for kind in ("sectors", "bonds", "commodities")] + [
        modern("indices")[list(US_FUNDS)]
    ]
    pools = {"stocks": modern("us_stocks"), "mixed funds": pd.concat(funds, axis=1, sort=True)}
    rng = np.random.default_rng(seed)
    for pool, table in pools.items():
        for side in ("long", "long-short"):
            for _ in range(count):
                returns = table.iloc[:, rng.choice(table.shape[1], ASSETS, replace=False)].dropna()
                weights = rng.dirichlet(np.full(ASSETS, 3.0)) * (
                    1 if side == "long" else np.resize([1, -1], ASSETS)
                )
                yield f"{pool}, {side}", since(returns[: str(last)], str(first)), weights


def main(count: int = 6, seed: int = 1, first: int = 2018, last: int = 2026) -> None:
    warnings.simplefilter("ignore")
    found: dict[tuple[str, str], dict[str, pd.DataFrame]] = {}
    own = {}
    for number, (kind, returns, weights) in enumerate(books(count, seed, first, last)):
        own[str(number)] = judged(gf.auto_model(returns @ weights))
        for name, build in MODELS.items():
            losses = judged(build(returns, weights))
            for group in ("all", kind):
                found.setdefault((name, group), {})[str(number)] = losses
    print(pd.DataFrame({key: row(losses, own) for key, losses in found.items()}).T.sort_index().to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
