"""How often a Realized GARCH or HAR fit fails, misses the best maximum, or forecasts nonsense unwarned.

Run: python benchmarks/dependability_realized.py [cases] [seed]

The cases take each pair of returns and measure, window length, model, distribution and unit in turn, in
seeded orders.
"""

import timing  # noqa: F401  # isort: skip

import sys
import warnings
from typing import Any

import numpy as np
import pandas as pd
from arch.data import nasdaq, sp500
from dependability import DAYS_AFTER, RANDOM_STARTS, judge_forecasts
from reference import load

import garchflex as gf
from garchflex.distributions import DISTRIBUTIONS
from garchflex.numerics.optimiser.problem import Problem
from garchflex.numerics.optimiser.search import Search

MODELS = {
    "realized(1, 1)": lambda y, x, dist: gf.RealizedGARCH(y, x, dist=dist),
    "realized(2, 1)": lambda y, x, dist: gf.RealizedGARCH(y, x, 2, dist=dist, mean="constant"),
    "har": lambda y, x, dist: gf.HAR(x, y, dist=dist),
    "har in logs": lambda y, x, dist: gf.HAR(x, y, log=True, dist=dist, mean="constant"),
}


def all_pairs() -> dict[str, pd.DataFrame]:
    """Each has the returns, then the measure."""
    pairs = {
        name: [gf.datasets.load(name), gf.realized.range_variance(bars.load(), "parkinson")]
        for name, bars in (("sp500", sp500), ("nasdaq", nasdaq))
    }
    pairs["sp500 intraday"] = [gf.datasets.load("sp500"), load("sp500_har")["RV"]]
    tables = {name: pd.concat(pair, axis=1, join="inner") for name, pair in pairs.items()}
    return tables | {"spy": 100 * load("spy_realized_kernel")}


def below_best(result: Any, rng: np.random.Generator) -> float:
    """The gap to the best end of local searches from random starts."""
    likelihood = result.model._likelihood(result.model.y.to_numpy())
    coordinates, best = likelihood.coordinates(), -np.inf
    for _ in range(RANDOM_STARTS):
        start = likelihood._start(rng.uniform(0.02, 0.8), rng.uniform(0, 0.97))
        start[likelihood.layout.shape] *= rng.uniform(0.7, 1.4, start[likelihood.layout.shape].size)
        search = Search(Problem(likelihood, coordinates))
        if search.start_from(coordinates.x(start)):
            best = max(best, search.result().point.value)
    return best - result.joint_loglikelihood


def judge(table: pd.DataFrame, model: str, size: int, dist: str, unit: float, rng: Any) -> dict[str, Any]:
    first = int(rng.integers(max(len(table) - size, 1)))
    returns, x = unit * table.iloc[first:, 0], unit**2 * table.iloc[:, 1]
    y, after = returns.iloc[:size], returns.iloc[size:][:DAYS_AFTER]
    try:
        result = MODELS[model](y, x, dist).fit()
        gap = below_best(result, rng) if model.startswith("realized") else 0.0
        seen = judge_forecasts(result, y, after, x)
    except Exception as error:
        return {"first": first, "crashed": True, "error": repr(error)}
    wrong = seen["judged"] and (seen["collapsed"] or seen["flat"] or seen["exploded"])
    return {
        "first": first,
        "failed": bool(result.convergence_flag),
        "0.1 below the best known": gap > 0.1 and not result.convergence_flag,
        "warned": seen["warned"],
        "nonsense unwarned": wrong and not seen["warned"],
    }


def main(count: int = 640, seed: int = 0) -> None:
    warnings.simplefilter("ignore")
    pairs, rng = all_pairs(), np.random.default_rng(seed)
    factors = {
        "series": list(pairs),
        "model": list(MODELS),
        "size": [250, 250, 1000, 1000, 99_999],
        "dist": list(DISTRIBUTIONS),
        "unit": [1.0, 0.01],
    }
    cases = pd.DataFrame({name: rng.permutation(np.resize(each, count)) for name, each in factors.items()})
    table = pd.DataFrame([judge(pairs[series], *rest, rng) for series, *rest in cases.itertuples(False)])
    kinds = ["crashed", "failed", "0.1 below the best known", "nonsense unwarned", "warned"]
    failings = table.reindex(columns=kinds).eq(True)
    print(failings.assign(cases=1).groupby(cases["model"]).sum().to_string())
    print(cases.join(table)[failings[kinds[:-1]].any(axis=1)].to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:3]))
