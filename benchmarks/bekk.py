"""The BEKK on real windows: its speed beside pymgarch's, its dependability, and its forecasts beside a DCC's.

pymgarch is for this benchmark only: `pip install pymgarch`. Give a seed as the first argument.
"""

import timing  # noqa: F401  isort: skip

import sys
import timeit
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from reference import load

import garchflex as gf

FORMS = ("scalar", "diagonal", "full")


def windows(rng: np.random.Generator, count: int, assets: int, dates: int) -> Iterator[pd.DataFrame]:
    panel = 100 * load("dow30_returns")
    for _ in range(count):
        first = rng.integers(len(panel) - dates)
        yield panel.iloc[first : first + dates, rng.choice(panel.shape[1], assets, replace=False)]


def speed(rng: np.random.Generator) -> None:
    import pymgarch

    for assets, forms in ((2, ("diagonal", "full")), (5, ("diagonal",))):
        seconds = []
        for y in windows(rng, 6, assets, 2500):
            fits = [partial(pymgarch.BEKK("diagonal").fit, y), *(gf.BEKK(y, form).fit for form in forms)]
            seconds.append([min(timeit.repeat(fit, number=1, repeat=2)) for fit in fits])
        theirs, *ours = np.sum(seconds, axis=0)
        for form, own in zip(forms, ours, strict=True):
            print(f"{form}, {assets} assets: {theirs / own:.1f} times as fast as pymgarch's diagonal model")


def dependability(rng: np.random.Generator) -> None:
    rows = []
    for assets, count in ((2, 24), (3, 8)):
        for k, y in enumerate(windows(rng, count, assets, 1000)):
            options = {"dist": ("normal", "t")[k % 2], "asymmetric": k % 4 == 3}
            fits = [gf.BEKK(y, form, **options).fit() for form in FORMS]
            # The order of the columns leaves the model as it is, but changes the scattered starts.
            others = [gf.BEKK(y.iloc[:, ::-1], form, **options).fit().loglikelihood for form in FORMS]
            for form, fit, other, nested in zip(FORMS, fits, others, [fits[0], *fits], strict=False):
                rows.append(
                    {
                        "assets": assets,
                        "form": form,
                        "fits": 1,
                        "failed": fit.convergence_flag,
                        "below a nested form": fit.loglikelihood < nested.loglikelihood - 0.01,
                        "1 below other starts": fit.loglikelihood < other - 1,
                        "warned": any(alert.severity != "info" for alert in fit.alerts),
                    }
                )
    print(pd.DataFrame(rows).groupby(["assets", "form"]).sum().to_string())


def forecasts(rng: np.random.Generator) -> None:
    gaps = []
    for k, y in enumerate(windows(rng, 12, 2, 2500)):
        models = {form: gf.BEKK(y, form, "t") for form in FORMS} | {"dcc": gf.DCC(y, {"dist": "t"}, "t")}
        weights, losses = [0.5, (0.5, -0.5)[k % 2]], {}
        for name, model in models.items():
            study = gf.backtest(model.portfolio(weights), 1000, 250, progress=False)
            var, es = gf.risk.value_at_risk(study, 0.025), gf.risk.expected_shortfall(study, 0.025)
            beyond = np.minimum((y @ weights).loc[var.index] - var, 0)
            losses[name] = (beyond / (0.025 * es) + var / es + np.log(-es) - 1).mean()
        gaps.append(pd.Series(losses).drop("dcc") - losses["dcc"])
    print("FZ0 loss at 2.5%, less a DCC-t's", pd.DataFrame(gaps).agg(["mean", "sem"]).round(3), sep="\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for study in (speed, dependability, forecasts):
        study(np.random.default_rng(int(sys.argv[1]) if sys.argv[1:] else 0))
