"""How often each residual test rejects a right, estimated model at 5%."""

import timing  # noqa: F401  isort: skip

import sys

import pandas as pd
from joblib import Parallel, delayed

import garchflex as gf

LAWS = {"normal": (gf.Normal, []), "t(7)": (gf.StudentsT, [7.0])}


def rejections(seed: int) -> pd.DataFrame:
    columns = {}
    for name, (law, shape) in LAWS.items():
        y = gf.arch_model(None, dist=law(seed=seed)).simulate([0.05, 0.05, 0.08, 0.87, *shape], 2500)["data"]
        for days in (500, 2500):
            result = gf.arch_model(y[:days], dist=law()).fit(show_warning=False)
            columns[name, days] = gf.diagnostics.residual_tests(result)["pvalue"]
    pvalues = pd.concat(columns, axis=1)
    return (pvalues < 0.05).astype(float).where(pvalues.notna())


def main(runs: int = 1000) -> None:
    tables = pd.concat(Parallel(-1)(delayed(rejections)(seed) for seed in range(runs)))
    print(f"Percent rejected in {runs} samples of a GARCH(1,1)")
    print((100 * tables.groupby(level=0, sort=False).mean()).round(1).to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
