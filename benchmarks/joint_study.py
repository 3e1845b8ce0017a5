"""Hedges and CoVaR out of sample, and the size of the joint residual tests.

Usage: joint_study.py [hedges|covar|size]

Each asset is paired with the S&P 500. A model is fitted to 1,500 dates, and forecasts the next 500.
"""

import timing  # noqa: F401  isort: skip

import sys
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
from portfolio_study import A, B, simulate
from reference import load, modern

import garchflex as gf

WINDOW, AHEAD, LEVEL = 1500, 500, 0.05
MODELS = {
    "DCC, normal": gf.DCC,
    "t copula, normal margins": gf.CopulaGARCH,
    "DCC, t": lambda pair: gf.DCC(pair, dist="t"),
    "Diagonal BEKK, t": lambda pair: gf.BEKK(pair, "diagonal", "t"),
    "t copula, skew-t margins": lambda pair: gf.CopulaGARCH(pair, {"dist": "skewt"}),
}


def pairs() -> Iterator[tuple[str, pd.DataFrame]]:
    """Each stretch of an asset and the market, on the dates that both have, with the asset's group."""
    groups = {
        "US banks": (load("banks"), ["jpm", "bac", "c", "gs"], "sp500"),
        "Foreign indices and funds": (modern("indices"), ["FCHI", "FTSEMIB.MI", "EWZ", "EWU"], "SPX"),
    }
    for group, (returns, assets, market) in groups.items():
        for asset in assets:
            pair = returns[[asset, market]].cumsum().dropna().diff().dropna()
            for first in range(0, len(pair) - WINDOW - AHEAD + 1, AHEAD):
                yield group, pair.iloc[first : first + WINDOW + AHEAD].set_axis(["asset", "market"], axis=1)


def hedges() -> None:
    rows = []
    for group, pair in pairs():
        joint = gf.DCC(pair, dist="t").fit(last_obs=WINDOW, progress=False)
        found = joint.hedge_effectiveness("asset", "market")["out_of_sample"]
        rows.append({"group": group, **found, "dynamic wins": found["dynamic"] > found["constant"]})
    by_group = pd.DataFrame(rows).groupby("group")
    print(by_group.agg({"dynamic": "mean", "constant": "mean", "dynamic wins": ["sum", "size"]}).round(3))


def covar() -> None:
    rows = []
    for group, pair in pairs():
        for name, model in MODELS.items():
            joint, later = model(pair).fit(last_obs=WINDOW), pair.iloc[WINDOW:]
            figures = gf.risk.covar(joint, of="asset", given="market", level=LEVEL, beyond=True)
            # A margin's own distribution is not the market's under a DCC or a BEKK.
            is_copula = isinstance(joint.model, gf.CopulaGARCH)
            market = joint.margins["market"] if is_copula else joint.portfolio({"market": 1.0})
            in_distress = later["market"] <= gf.risk.value_at_risk(market, LEVEL)[later.index]
            rows.append(figures.join(later[in_distress], how="inner").assign(group=group, model=name))
    table = pd.concat(rows).assign(violated=lambda each: 100 * (each["asset"] < each["covar"]))
    means = table.groupby(["group", "model"], sort=False).agg(
        dates=("asset", "size"), violated=("violated", "mean"), loss=("asset", "mean"), mes=("mes", "mean")
    )
    print(means.assign(loss_over_mes=means["loss"] / means["mes"]).round(2).to_string())


def size(runs: int = 400, nobs: int = 1000) -> None:
    cases = {
        "DCC, normal": (gf.DCC, np.inf, False),
        "DCC, t": (MODELS["DCC, t"], 8.0, False),
        "t copula": (lambda y: gf.CopulaGARCH(y, {"dist": "t"}), 8.0, True),
    }
    rates = {}
    for name, (model, nu, is_copula) in cases.items():
        fits = (model(y).fit(progress=False) for y in simulate(runs, nobs, 3, A, B, nu, is_copula))
        rates[name] = 100 * sum(fit.residual_tests(lags=10)["pvalue"] < LEVEL for fit in fits) / runs
    print(pd.DataFrame(rates))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {part.__name__: part for part in (hedges, covar, size)}
    for name in sys.argv[1:2] or parts:
        parts[name]()
