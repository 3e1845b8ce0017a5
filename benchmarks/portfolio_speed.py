"""DCC fits, margins included, against multigarch in the same run; intervals; and a wide panel.

Run: python benchmarks/portfolio_speed.py. The comparison runs only if you have installed multigarch.
"""

from timing import alternate, seconds  # isort: skip

import copy
import resource
import warnings
from functools import partial

import numpy as np
import pandas as pd
from reference import load

import garchflex as gf


def against_multigarch() -> None:
    try:
        import multigarch
    except ImportError:
        print("multigarch is not installed")
        return
    print(f"{'':<24}{'ours':>9}{'with errors':>14}{'multigarch':>13}{'ratio':>8}")
    stocks = 100 * load("dow30_returns").iloc[-2000:]
    for method, theirs in (("full", "full"), ("composite", "cl")):
        for count in (5, 30):
            y, peer = stocks.iloc[:, :count], {"n_jobs": 1, "mean": "constant", "method": theirs}
            ours, with_errors, other = alternate(
                lambda y=y, method=method: gf.DCC(y).fit(method, n_jobs=1),
                lambda y=y, method=method: gf.DCC(y).fit(method, n_jobs=1).std_err,
                lambda y=y, peer=peer: multigarch.DCC(**peer).fit(y.to_numpy()),
                rounds=5,
            )
            print(
                f"{f'{method}, {count} assets':<24}{ours:7.3f} s{with_errors:12.3f} s{other:11.3f} "
                f"s{other / ours:7.1f}x"
            )


def simulated_panel(assets: int, days: int) -> pd.DataFrame:
    """One factor, whose volatility and whose share of each asset's both move."""
    rng = np.random.default_rng(0)
    factor = gf.arch_model(None, dist=gf.Normal(seed=0)).simulate([0, 0.02, 0.08, 0.9], days)
    own = rng.standard_t(8, (days, assets)) * np.sqrt(factor[["volatility"]].to_numpy())
    return pd.DataFrame(factor[["data"]].to_numpy() * rng.uniform(0.5, 1.5, assets) + own)


def intervals(widths: tuple[int, int] = (30, 120), days: int = 2000) -> None:
    """The first interval of a fit also works out the estimates' covariance, which later ones reuse."""
    fits = [gf.DCC(simulated_panel(assets, days)).fit(n_jobs=1, progress=False) for assets in widths]
    print(f"\n{'confidence_interval':<28}{widths[0]:>5} assets{widths[1]:>5} assets{'ratio':>8}")
    for next_date in (False, True):
        # A copy keeps the estimates, and nothing that was worked out from them.
        for label, given in (("first", copy.deepcopy), ("later", lambda fit: fit)):

            def interval(waiting: list, next_date: bool = next_date) -> None:
                gf.risk.confidence_interval(waiting.pop(), next_date=next_date)

            held = [
                [given(fit).portfolio(np.ones(assets)) for _ in range(4)]
                for fit, assets in zip(fits, widths, strict=True)
            ]
            narrow, wide = alternate(*(partial(interval, each) for each in held), rounds=3)
            name = f"{'next date' if next_date else 'every date'}, {label}"
            print(f"{name:<28}{narrow:10.2f} s{wide:10.2f} s{wide / narrow:7.1f}x")


def wide_panel(assets: int = 500, days: int = 2500) -> None:
    y, made = simulated_panel(assets, days), []
    steps = {
        "fit": lambda: made.append(gf.DCC(y).fit(n_jobs=1, progress=False)),
        "standard errors": lambda: made[0].std_err,
        "next date's contributions": lambda: made.append(
            gf.risk.contributions(made[0].portfolio(np.ones(assets)))
        ),
        "every date's VaR": lambda: gf.risk.value_at_risk(made[0].portfolio(np.ones(assets))),
        "ten days' VaR": lambda: gf.risk.forecast(made[0].portfolio(np.ones(assets)), 10, seed=0),
    }
    print(f"\n{assets} assets by {days:,} days")
    for label, step in steps.items():
        taken, peak = seconds(step), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        print(f"{label:<28}{taken:7.1f} s; the process has peaked at {peak:.2f} GB")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    against_multigarch()
    intervals()
    wide_panel()
