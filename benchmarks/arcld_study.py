"""The ARCLD thesis's study: a two-year window, and daily refits through 2018."""

import timing  # noqa: F401  isort: skip

import pandas as pd
import reference

import garchflex as gf


def main() -> None:
    rows = {}
    for index in ("dax", "hsi", "ibovespa"):
        y = reference.load(f"{index}_prices") / 100
        contenders = {
            "GARCH-normal": (gf.arch_model(y), {}),
            "GARCH-t": (gf.arch_model(y, dist="t"), {}),
            "filtered historical": (gf.arch_model(y), {"historical": "filtered"}),
            "ARCLD as published": (gf.ARCLD(y, dispersion="lambda2"), {"method": "grid", "seed": 0}),
            "ARCLD indirect": (gf.ARCLD(y), {"seed": 0}),
            "ARCLD mle": (gf.ARCLD(y), {"method": "mle"}),
        }
        backtests = {
            name: gf.backtest(model, y[:"2017"].size, n_jobs=-1, progress=False, **options)
            for name, (model, options) in contenders.items()
        }
        ranking = gf.compare(backtests)
        for name, backtest in backtests.items():
            tests = backtest.tests((0.01, 0.025))
            rows[index, name] = {
                "days": len(backtest.predictive),
                "failed fits": len(backtest.failures),
                "1% violations": tests.loc[(0.01, "kupiec_exact"), "statistic"],
                "2.5% ES p": tests.loc[(0.025, "du_escanciano"), "pvalue"],
                **ranking.loc[name, ["fz0_loss", "mcs_pvalue"]],
            }
    print(pd.DataFrame.from_dict(rows, orient="index").round(3).to_string())


if __name__ == "__main__":
    main()
