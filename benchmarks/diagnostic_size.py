"""How often each residual test rejects a right, estimated model at 5%.

Arguments: the number of samples, and `plain` or `weighted` for one table alone.
"""

import timing  # noqa: F401  isort: skip

import sys
import warnings

import pandas as pd
from joblib import Parallel, delayed

import garchflex as gf

DISTRIBUTIONS = {"normal": (gf.Normal, []), "t(7)": (gf.StudentsT, [7.0])}
MEANS = {
    "GARCH": ({}, [0.05]),
    **{f"AR {phi}": ({"mean": "ar", "lags": 1}, [0.05, phi]) for phi in (0.1, 0.9)},
}
TABLES = {
    "plain": (gf.diagnostics.residual_tests, ["GARCH"]),
    "weighted": (gf.diagnostics.weighted_tests, list(MEANS)),
}


def rejections(table: str, seed: int) -> pd.DataFrame:
    warnings.simplefilter("ignore", UserWarning)  # a doubtful fit counts like any other
    columns, (tests, models) = {}, TABLES[table]
    for model in models:
        mean, coefficients = MEANS[model]
        for name, (dist, shape) in DISTRIBUTIONS.items():
            truth = [*coefficients, 0.05, 0.08, 0.87, *shape]
            y = gf.arch_model(None, dist=dist(seed=seed), **mean).simulate(truth, 2500)["data"]
            for days in (500, 2500):
                result = gf.arch_model(y[:days], dist=dist(), **mean).fit(show_warning=False)
                columns[model, name, days] = tests(result)["pvalue"]
    pvalues = pd.concat(columns, axis=1)
    return (pvalues < 0.05).astype(float).where(pvalues.notna())


def main(runs: str = "1000", *tables: str) -> None:
    for table in tables or TABLES:
        found = pd.concat(Parallel(-1)(delayed(rejections)(table, seed) for seed in range(int(runs))))
        print(f"Percent rejected in {runs} samples, by the {table} tests")
        print((100 * found.groupby(level=found.index.names, sort=False).mean()).round(1).to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
