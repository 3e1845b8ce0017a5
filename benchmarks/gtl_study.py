"""The out-of-sample study of Vijverberg, Vijverberg and Taspinar (2016): General Electric, window 1,500."""

import timing  # noqa: F401  isort: skip

import time

import pandas as pd
import reference

import garchflex as gf

TESTS = ["kupiec", "christoffersen", "mcneil_frey", "berkowitz_tail"]


def main() -> None:
    returns, backtests = reference.load("ge_prices"), {}
    for dist in ("gtl", "normal", "skewt", "nig", "sged"):
        start = time.perf_counter()
        backtests[dist] = backtest = gf.backtest(gf.arch_model(returns, dist=dist), 1500, progress=False)
        print(
            f"{dist}: {len(backtest.params)} fits, {len(backtest.failures)} failed, "
            f"{time.perf_counter() - start:.1f} s"
        )
    rows = {}
    for side in ("long", "short"):
        tables = {dist: backtest.tests((0.01, 0.05), side) for dist, backtest in backtests.items()}
        for level in (0.01, 0.05):
            for dist, table in tables.items():
                count = table.loc[(level, "kupiec_exact"), "statistic"]
                rows[side, level, dist] = {"violations": int(count), **table.loc[level, "pvalue"][TESTS]}
    print(pd.DataFrame.from_dict(rows, orient="index").round(3).to_string())
    print(gf.compare(backtests).round(4).to_string())


if __name__ == "__main__":
    main()
