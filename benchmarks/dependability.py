"""How often a fit fails, or misses the best maximum, on real series.

Run: python benchmarks/dependability.py [cases] [workers] [seed]

The cases take each series, window length, variance model, law and unit in turn, in seeded orders.
"""

from timing import seconds  # isort: skip

import sys
import warnings
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from reference import load

import garchflex as gf
from garchflex.distributions import DISTRIBUTIONS, law_of, nested_laws
from garchflex.estimation.plan import coordinates_for
from garchflex.models.model import likelihood_of
from garchflex.numerics.optimiser.problem import Problem
from garchflex.numerics.optimiser.search import Search
from garchflex.volatility import recursion_of
from garchflex.volatility.recursion import Start

VOLS: dict[str, dict[str, Any]] = {
    **{
        name: {"vol": name}
        for name in ("garch", "gjr", "tgarch", "nagarch", "raw-egarch", "igarch", "cgarch")
    },
    "tarch": {"o": 1, "power": 1.0},
    "egarch": {"vol": "egarch", "o": 1},
    "aparch": {"vol": "aparch", "o": 1},
    "arch": {"vol": "arch", "p": 3},
    "harch": {"vol": "harch", "p": [1, 5, 22]},
    "figarch": {"vol": "figarch"},
}
OTHERS = ("bitcoin", "dax", "ge", "hsi", "ibovespa", "nasdaq", "sp500", "usd_jpy", "wti")
WINDOWS = (100, 250, 250, 1000, 1000, 99_999)
RANDOM_STARTS = 12


def all_series() -> dict[str, pd.Series]:
    series = {name: 100 * column for name, column in load("dow30_returns").items()}
    series |= {name: load(f"{name}_prices") for name in OTHERS}
    return series | {name: load(f"{name}_returns") for name in ("nikkei", "dem_gbp")}


def cases(count: int, seed: int) -> list[tuple[dict[str, Any], pd.Series]]:
    series, rng = all_series(), np.random.default_rng(seed)
    crises = [("AIG", "2008-09-16"), ("bitcoin", series["bitcoin"].index[0]), *[(None, "1987-10-19")] * 2]
    factors = (list(series), WINDOWS, list(VOLS), list(DISTRIBUTIONS), (1.0, 0.01))
    columns = [rng.permutation(np.resize(levels, count)).tolist() for levels in factors]
    made = []
    for number, (name, window, vol, dist, unit) in enumerate(zip(*columns, strict=True)):
        first = int(rng.integers(max(series[name].size - window, 1)))
        if number % 8 == 0:  # one case in eight holds a crisis
            stricken, date = crises[number // 8 % len(crises)]
            name = stricken or str(rng.choice(list(series)[:30]))
            first = max(series[name].index.searchsorted(date) - int(rng.integers(window)), 0)
            first = min(first, max(series[name].size - window, 0))
        # FIGARCH takes numerical derivatives of 1,000 lags, which on whole series would take hours.
        y = series[name].iloc[first : first + (min(window, 250) if vol == "figarch" else window)] * unit
        label = {"number": number, "series": name, "first": first, "size": y.size, "vol": vol, "dist": dist}
        made.append((label | {"unit": unit}, y))
    return made


def best_known(result: Any, rng: np.random.Generator) -> float:
    """The best end of climbs from random starts, none of them cut short."""
    likelihood = likelihood_of(result.model, result.model._origin)
    coordinates, recursion = coordinates_for(likelihood, {}, None), recursion_of(result.model.volatility)
    typical = np.array(likelihood.law.starts(likelihood.mean.y / likelihood.scale)[0], dtype=float)
    best = -np.inf
    for _ in range(RANDOM_STARTS if recursion else 3):
        persistence = 1 - 10 ** rng.uniform(-3, -0.05)
        start = Start(persistence * 10 ** rng.uniform(-2.3, -0.3), persistence, rng.uniform(-0.3, 1))
        own = next(likelihood.filter.starts())
        variance = recursion.start(start) if recursion else own * rng.uniform(0.3, 1.7, own.size)
        shape = typical * rng.uniform(0.5, 1.6, typical.size) + rng.normal(0, 0.04, typical.size)
        mean = likelihood.least_squares / likelihood.scale + rng.normal(0, 0.03)
        search = Search(Problem(likelihood, coordinates))
        if search.start_from(coordinates.from_standard(np.r_[mean, variance, shape])):
            best = max(best, search.result().point.value)
    return best


def judge(label: dict[str, Any], y: pd.Series) -> dict[str, Any]:
    warnings.simplefilter("ignore")
    results = []

    def fit(dist: str) -> Any:
        results.append(gf.arch_model(y, dist=dist, **VOLS[label["vol"]]).fit())
        return results[-1]

    try:
        label |= {"seconds": seconds(lambda: fit(label["dist"])), "failed": bool(results[0].convergence_flag)}
        own = results[0].loglikelihood
        nested = nested_laws(law_of(results[0].model.distribution))
        inner = max((fit(name).loglikelihood for name in nested), default=-np.inf)
        gap = best_known(results[0], np.random.default_rng(label["number"])) - own
        return label | {"below_nested": inner - own, "below_best": gap}
    except Exception as error:
        return label | {"crash": repr(error)}


def main(count: int = 2080, workers: int = 2, seed: int = 0) -> None:
    rows = Parallel(workers)(delayed(judge)(*case) for case in cases(count, seed))
    table = pd.DataFrame(rows).reindex(columns=[*dict.fromkeys([*rows[0], "failed", "crash"])])
    failed = table["failed"].eq(True)
    faults = pd.DataFrame(
        {
            "cases": 1,
            "crashed": table["crash"].notna(),
            "failed": failed,
            "0.05 below a nested law": ~failed & (table["below_nested"] > 0.05),
            "0.1 below the best known": ~failed & (table["below_best"] > 0.1),
        }
    )
    windows = pd.cut(table["size"], [0, 100, 250, 1000, np.inf], labels=["100", "250", "1,000", "all"])
    long = table["size"] >= 250
    print(faults.groupby(windows, observed=True).sum().to_string(), "\n\nFrom 250 days up")
    print(faults[long].groupby(table["vol"]).sum().to_string())
    print(faults[long].sum().to_string(), f"\nslowest fit: {table['seconds'].max():.1f} s\n")
    print(table[faults.iloc[:, 1:].any(axis=1) & (long | faults["crashed"])].round(3).to_string(index=False))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
