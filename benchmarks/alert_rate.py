"""How often an ordinary fit, with its next date's VaR, warns.

Run: python benchmarks/alert_rate.py [cases] [seed]
"""

import sys
import warnings
from collections import Counter

import numpy as np
from dependability import all_series

import garchflex as gf

VOLS = ({}, {"vol": "gjr"}, {"vol": "tgarch"}, {"vol": "egarch", "o": 1})
DISTS = ("normal", "t", "skewt", "gtl")


def main(count: int = 1200, seed: int = 0) -> None:
    series, rng = list(all_series().values()), np.random.default_rng(seed)
    warned, codes = Counter(), Counter()
    for number in range(count):
        y, size = series[rng.integers(len(series))], (500, 1000)[number % 2]
        first = rng.integers(max(y.size - size, 1))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            model = gf.arch_model(y.iloc[first : first + size], dist=rng.choice(DISTS), **rng.choice(VOLS))
            gf.risk.forecast(model.fit())
        warned[size] += bool(caught)
        codes.update({each.message.alert.code for each in caught})
    print(
        f"Warned: {warned.total() / count:.1%}", {size: f"{2 * n / count:.1%}" for size, n in warned.items()}
    )
    print({code: f"{n / count:.1%}" for code, n in codes.most_common()})


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
