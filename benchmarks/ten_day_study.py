"""Violation rates of ten-day VaR, by simulation and by the square root of time.

Run: python benchmarks/ten_day_study.py [CSV of daily returns as fractions, a column a series]
"""

import sys
import time
import warnings

import numpy as np
import pandas as pd
import timing  # noqa: F401

import garchflex as gf

LEVELS = (0.01, 0.025, 0.05)
TRUE_MODELS = {
    "GARCH-normal": ("garch", gf.Normal, [0.0, 0.02, 0.08, 0.9]),
    "GJR-t": ("gjr", gf.StudentsT, [0.0, 0.02, 0.02, 0.13, 0.9, 7.0]),
}
METHODS = {"simulation": {"simulations": 2000}, "sqrt": {"scaling": "sqrt"}}


def rates(studies: list) -> str:
    forecasts = [study.predictive for study in studies]
    hits = [
        np.concatenate([each.returns < each.value_at_risk(level) for each in forecasts]) for level in LEVELS
    ]
    return f"{hits[0].size} periods: " + ", ".join(f"{100 * each.mean():.2f}%" for each in hits)


def of_true_models() -> None:
    for name, (vol, dist, truth) in TRUE_MODELS.items():
        source = gf.arch_model(None, vol=vol, dist=dist(seed=1))
        models = [
            gf.arch_model(source.simulate(truth, 10_500)["data"], vol=vol, dist=dist()) for _ in range(6)
        ]
        fixed = dict(zip(models[0].fix(truth).params.index, truth, strict=True))
        for method, options in METHODS.items():
            options = options | {"scheme": "fixed", "horizon": 10, "fixed": fixed, "progress": False}
            print(name, method, rates([gf.backtest(model, 500, **options) for model in models]))


def of_data(returns: pd.DataFrame) -> None:
    specs = {method: {"vol": "tgarch", "dist": "t", "scaling": method} for method in METHODS}
    book = gf.backtest_many(returns, specs, 1000, 125, 1, horizon=10, progress=False)
    for method in specs:
        print("TGARCH-t", method, rates([book.results[name, method] for name in returns]))
    print(book.ranking().to_string())


def far_tail() -> None:
    """One period's distribution from the default paths, 200 times over, against 10 million paths."""
    model, levels = (
        gf.arch_model(gf.datasets.load("sp500")[:1010], vol="gjr", dist="t"),
        [1e-2, 1e-3, 1e-4, 1e-5],
    )
    known = gf.arch_model(model.y[:1000], vol="gjr", dist="t").fit()
    tables = [gf.risk.forecast(known, 10, levels, seed=k, simulations=2_000_000).loc[10] for k in range(5)]
    truth = sum(tables) / len(tables)
    options = {"scheme": "fixed", "horizon": 10, "fixed": known.params.to_dict()}
    dists = [gf.backtest(model, seed=seed, **options).predictive for seed in range(200)]
    for level, (var, es, *_) in truth.iterrows():
        ratios = [
            [
                dist.cdf(var).iloc[0] / level,
                dist.value_at_risk(level).iloc[0] / var,
                dist.expected_shortfall(level).iloc[0] / es,
            ]
            for dist in dists
        ]
        spans = (
            f"{mid:.2f} ({low:.2f} to {high:.2f})"
            for low, mid, high in np.percentile(ratios, [5, 50, 95], 0).T
        )
        print(f"Level {level:g}, over the truth: PIT, VaR and ES", *spans)


def speed() -> None:
    model = gf.arch_model(gf.datasets.load("sp500")[:5000], vol="tgarch", dist="t")
    gf.backtest(model, 4900, horizon=10)
    start = time.process_time()
    gf.backtest(model, horizon=10, progress=False)
    print(f"4,000 dates of TGARCH-t, with the defaults: {time.process_time() - start:.1f} CPU seconds")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if len(sys.argv) > 1:
        of_data(100 * gf.read_returns(sys.argv[1]))
    else:
        speed()
        far_tail()
        of_true_models()
