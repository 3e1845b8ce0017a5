"""How often each backtest rejects at 5%: for right forecasts, and for a normal model of t(5) returns."""

import timing  # noqa: F401  isort: skip

import sys

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import garchflex as gf

CASES = ((250, 0.01), (1000, 0.01), (1000, 0.025))


def rejections(seed: int) -> pd.DataFrame:
    truth = gf.arch_model(None, mean="zero", dist=gf.StudentsT(seed=seed)).simulate(
        [0.02, 0.08, 0.9, 5.0], 1000
    )
    columns = {}
    for kind, law in (("size", (gf.StudentsT(), [5.0])), ("power", (gf.Normal(), None))):
        for days, level in CASES:
            forecasts = gf.Predictive(truth["data"][:days], 0.0, truth["volatility"][:days], *law)
            pvalues = gf.backtest(forecasts, 0).tests(level, seed=seed).loc[level, "pvalue"]
            columns[kind, f"{days}, {level:.1%}"] = pvalues < 0.05
    return pd.DataFrame(columns)


def main(runs: int = 1000) -> None:
    tables = Parallel(-1)(delayed(rejections)(seed) for seed in range(runs))
    print(f"Percent rejected in {runs} samples; a test that cannot be computed does not reject")
    print(np.round(100 * sum(table.astype(float) for table in tables) / runs, 1).to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
