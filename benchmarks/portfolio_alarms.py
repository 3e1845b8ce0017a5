"""How often an ordinary portfolio warns: random books of real assets, with their own holidays.

Usage: python benchmarks/portfolio_alarms.py [BOOKS [SEED]]
"""

import re
import sys
import warnings
from collections import Counter

import numpy as np
import pandas as pd
from reference import CLASSES, modern

import garchflex as gf


def book(assets: pd.DataFrame, rng: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Four years of returns, and weights that change on the next date that the data have."""
    while True:
        table = assets.sample(rng.integers(2, 13), axis=1, random_state=rng).dropna(how="all")
        shared = table.dropna().index
        if shared.size > 1001:
            end = rng.integers(1000, shared.size - 1)
            returns = table[shared[end - 1000] : shared[end]]
            dates = [shared[0], table.index[table.index.get_loc(shared[end]) + 1]]
            return returns, pd.DataFrame(rng.dirichlet(np.ones(table.shape[1]), 2), dates, table.columns)


def main(books: int = 300, seed: int = 0) -> None:
    assets, rng, causes = (
        pd.concat(map(modern, CLASSES), axis=1, sort=True),
        np.random.default_rng(seed),
        Counter(),
    )
    for _ in range(books):
        returns, weights = book(assets, rng)
        with warnings.catch_warnings(action="ignore"):
            result = gf.DCC(returns, {"vol": "gjr", "dist": "t"}, "t").fit(progress=False)
            doubts = gf.risk.forecast(result.portfolio(weights)).attrs["doubts"]
        own = {re.sub(r"'.*?'|[\d.-]*\d", "_", alert)[:70] for alert in doubts}
        whole = {cause for cause in own if not cause.startswith("Column")}
        causes.update([*own, *["Any"] * bool(own), *["Any of the portfolio's own"] * bool(whole)])
    for cause, count in causes.most_common():
        print(f"{100 * count / books:5.1f}%  {cause}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
