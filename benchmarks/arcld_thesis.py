"""Chapter 3 of the ARCLD thesis, on four of its indices: estimates for 2016 and 2017, and forecasts of 2018.

Arguments: the dates between refits (1), and the grid's prior draws (200,000).
"""

import timing  # noqa: F401  isort: skip

import sys

import numpy as np
import pandas as pd
import reference
from scipy import stats

import garchflex as gf

LEVELS = (0.05, 0.01)


def show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n{table.to_string(float_format='{:.4f}'.format, na_rep='')}", flush=True)


def indices() -> dict[str, pd.Series]:
    """Decimal log returns, 2016 to 2018."""
    percent = {name: reference.load(f"{name}_prices") for name in ("dax", "hsi", "ibovespa")}
    percent["sp500"] = gf.datasets.load("sp500")
    return {name: y["2016":"2018"] / 100 for name, y in percent.items()}


def contenders(y: pd.Series, draws: int) -> dict[str, tuple]:
    """Each model, with the options of its fit. The thesis's VaR has no mean."""
    grid = {"method": "grid", "seed": 0, "draws": draws, "progress": False}
    return {
        "GARCH-normal": (gf.arch_model(y, mean="zero"), {}),
        "GARCH-t": (gf.arch_model(y, mean="zero", dist="t"), {}),
        # The thesis defines its ACD with a moving shape, and reports a constant one.
        "ACD, constant": (gf.arch_model(y, mean="zero", dist="skewt"), {}),
        "ACD, moving": (gf.ACD(y, mean="zero"), {}),
        "ARCLD-I": (gf.ARCLD(y, "I", "lambda2"), grid),
        "ARCLD-II": (gf.ARCLD(y, "II", "lambda2"), grid),
    }


def estimates(y: pd.Series, draws: int) -> pd.DataFrame:
    sample = y[:"2017"]
    normal = stats.norm.logpdf(sample, sample.mean(), sample.std(ddof=0)).sum()
    fits = {
        name: model.fit(show_warning=False, **options)
        for name, (model, options) in contenders(sample, draws).items()
    }
    rows = {name: {"over iid normal": fit.loglikelihood - normal, **fit.params} for name, fit in fits.items()}
    table = pd.DataFrame(rows)
    return table.rename({"omega": "omega x 1e6"}).mul(np.where(table.index == "omega", 1e6, 1), axis=0)


def backtests(y: pd.Series, refit_every: int, draws: int) -> dict[str, gf.backtesting.Backtest]:
    def run(model: object, **options: object) -> gf.backtesting.Backtest:
        return gf.backtest(model, y[:"2017"].size, refit_every, **{"progress": False} | options)

    runs = {}
    for name, (model, options) in contenders(y, draws).items():
        runs[name] = run(model, **options)
        if not name.startswith("ARCLD"):
            runs[f"{name}, Hull-White"] = run(model, historical="hull-white")
    # Without a mean, filtered historical simulation would repeat Hull and White's.
    runs["GARCH-ED"] = run(gf.arch_model(y), historical="filtered")
    return runs


def record(run: gf.backtesting.Backtest) -> dict[str, object]:
    forecasts, row = run.predictive, {}
    returns, pvalues = forecasts.returns, run.tests(LEVELS)["pvalue"]
    for level in LEVELS:
        row[f"violations {level:.0%}"] = (returns < forecasts.value_at_risk(level)).sum()
        row[f"Kupiec p {level:.0%}"] = pvalues[level, "kupiec"]
    severity = gf.backtesting.severity(
        returns, forecasts.value_at_risk(0.025), forecasts.expected_shortfall(0.025)
    )
    return row | {
        "light": gf.backtesting.traffic_light(returns, forecasts.value_at_risk(0.01)).zone,
        "severity": severity.observed / severity.expected,
        "days": returns.size,
        "failed fits": len(run.failures),
    }


def unscaled_t(run: gf.backtesting.Backtest) -> dict[str, int]:
    """Violations if the t's quantile is not scaled to unit variance."""
    forecasts = run.predictive
    nu = run.params["nu"].reindex(forecasts.returns.index).ffill()
    return {
        f"{level:.0%}": int((forecasts.returns < forecasts.value_at_risk(level) * (1 - 2 / nu) ** -0.5).sum())
        for level in LEVELS
    }


def main(refit_every: int = 1, draws: int = 200_000) -> None:
    series = indices()
    show("Table 3.1", gf.diagnostics.describe({name: 100 * y[:"2017"] for name, y in series.items()}))
    for name, y in series.items():
        show(f"{name}: Tables 3.2, 3.4 and 3.5", estimates(y, draws))
        runs = backtests(y, refit_every, draws)
        table = pd.DataFrame.from_dict({model: record(run) for model, run in runs.items()}, orient="index")
        show(f"{name}: Tables 3.6 to 3.8, and 3.10", table)
        print("GARCH-t with an unscaled quantile:", unscaled_t(runs["GARCH-t"]))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
