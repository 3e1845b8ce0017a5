"""Tables 1 to 8, A3 and A4 of Leon and Niguez (2021), on oil and the yen.

Arguments: the number of forecasts (1,000) and the dates between refits (1). With 0 forecasts, only the
tables that need none.
"""

import timing  # noqa: F401  isort: skip

import sys

import pandas as pd
import reference

import garchflex as gf

DISTS = ("tgc", "gck", "normal", "skewt")
# The level, and the unconditional and conditional tests that the paper runs at it.
VAR = dict.fromkeys((0.01, 0.05), ("kupiec_z", "box_pierce"))
ES = dict.fromkeys((0.025, 0.1), ("du_escanciano", "du_escanciano_conditional"))
# Table 8's persistence of theta1.
PUBLISHED_LAG = {"wti": -0.8741, "usd_jpy": 0.5002}


def show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n{table.to_string(float_format='{:.4f}'.format)}", flush=True)


def in_sample(returns: pd.Series) -> None:
    show("Table 1", gf.diagnostics.describe(returns))
    for title, vol in (("Tables 2 and 6", "tgarch"), ("Table A3", "nagarch")):
        fits = {dist: gf.arch_model(returns, vol=vol, dist=dist).fit() for dist in DISTS}
        columns = {
            dist: pd.concat(
                [fit.params, gf.diagnostics.moments(fit)[["E[c]", "E[c^2]", "E[c^4]", "volatility"]]]
            )
            for dist, fit in fits.items()
        }
        show(title, pd.concat(columns, axis=1).astype(float))
        tests = gf.compare(fits, baseline="tgc")
        show("Against the TGC", tests[["loglikelihood", "aic", "lr_statistic", "vuong_statistic"]])
    tails = {share: vars(gf.diagnostics.tail_index(returns, share)) for share in (0.1, 0.05)}
    show("Table A4", pd.DataFrame(tails).T)


def with_holidays(returns: pd.Series) -> None:
    """The paper's vendor repeats the last price on a holiday."""
    filled = returns.reindex(pd.bdate_range("1999-01-15", "2019-01-14"), fill_value=0.0)
    columns = {}
    for name, y in {"trading days": returns, "filled": filled}.items():
        fits = {dist: gf.arch_model(y, vol="tgarch", dist=dist).fit() for dist in ("tgc", "skewt")}
        vuong = gf.compare(fits, baseline="tgc").loc["skewt", "vuong_statistic"]
        columns[name] = {"returns": y.size, **fits["skewt"].params[["eta", "lambda"]], "Vuong": vuong}
    show("Table 6: the skew-t, against the TGC", pd.DataFrame(columns))

    model = gf.ACD(filled, "tgarch", "tgc", "piecewise")
    held = {"theta1[lag]": PUBLISHED_LAG[returns.name]}
    moving = {"free": model.fit(), "published lag": model.fit(fixed=held)}
    table = {
        name: {**fit.params.iloc[5:], "loglikelihood": fit.loglikelihood} for name, fit in moving.items()
    }
    show("Table 8, with holidays filled", pd.DataFrame(table))


def violations(backtest: gf.backtesting.Backtest) -> pd.DataFrame:
    forecasts, pvalues, rows = backtest.predictive, backtest.tests([*VAR, *ES])["pvalue"], {}
    for level, (unconditional, conditional) in (VAR | ES).items():
        row = {"unconditional": pvalues[level, unconditional], "conditional": pvalues[level, conditional]}
        if level in VAR:
            var = forecasts.value_at_risk(level)
            loss = gf.backtesting.quadratic_loss(forecasts.returns, var).mean()
            rows[f"VaR {level:.0%}"] = {"violations": (forecasts.returns < var).sum(), **row, "AQL": loss}
        else:
            rows[f"ES {level:.1%}"] = {"violations": (1 - forecasts.pit() / level).clip(lower=0).sum(), **row}
    return pd.DataFrame(rows).T


def out_of_sample(returns: pd.Series, forecasts: int, refit_every: int) -> None:
    backtests = {
        dist: gf.backtest(
            gf.arch_model(returns, vol="tgarch", dist=dist),
            returns.size - forecasts,
            refit_every,
            progress=False,
            **({} if dist == "normal" else {"method": "two-step"}),
        )
        for dist in DISTS
    }
    scores = {
        region: gf.compare(backtests, baseline="tgc", loss=region)
        .rename(columns={f"{region}_score": "score"})
        .filter(["score", "dm_statistic", "dm_pvalue"])
        for region in ("left", "centre", "right")
    }
    show("Table 3, with tests against the TGC", pd.concat(scores))
    show("Tables 4, 5 and 7", pd.concat({dist: violations(each) for dist, each in backtests.items()}))


def main(forecasts: int = 1000, refit_every: int = 1) -> None:
    for name in ("wti", "usd_jpy"):
        returns = reference.load(f"{name}_prices").rename(name)
        in_sample(returns)
        with_holidays(returns)
        if forecasts:
            out_of_sample(returns, forecasts, refit_every)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
