"""GARCH-MIDAS: its speed, how dependably it fits, and its forecasts. Run: python benchmarks/midas.py"""

import timing  # isort: skip

import warnings

import arch
import pandas as pd
from reference import load, windows

import garchflex as gf


def speed(table: pd.DataFrame) -> None:
    y = table["return"]
    works = {
        "arch's GJR-t": lambda: arch.arch_model(y, o=1, dist="t").fit(disp="off"),
        "52 weeks of NFCI, normal": lambda: gf.GARCHMIDAS(y, table["nfci"], 52).fit(),
        "52 weeks of NFCI, t": lambda: gf.GARCHMIDAS(y, table["nfci"], 52, dist="t").fit(),
        "12 months of realized variance, t": lambda: gf.GARCHMIDAS(y, dist="t").fit(),
    }
    times = timing.alternate(*works.values(), rounds=9)
    for name, seconds in zip(works, times, strict=True):
        print(f"{name}: {1000 * seconds:.0f} ms on {y.size} days, {seconds / times[0]:.2f} of arch's time")


def dependability(count: int = 150) -> None:
    """Each fit is held against the GJR that it nests, and against searches from further starts."""
    rows = []
    for y in windows(2500, count, seed=0):
        model = gf.GARCHMIDAS(y, dist="t")
        result, nested = model.fit(), model.fit(fixed={"theta": 0.0, "w2": 2.0})
        others = (
            model.fit(fixed={"w2": w2}).loglikelihood - result.loglikelihood for w2 in (1.0, 3.0, 12.0, 70.0)
        )
        rows.append(
            {
                "failed": bool(result.convergence_flag),
                "below the nested GJR": result.loglikelihood < nested.loglikelihood - 1e-3,
                "over 0.1 below a fit with w2 held": max(others) > 0.1,
                "w2 on a bound": "w2" in result.on_bound,
            }
        )
    print(f"Of {count} windows of 2,500 days:\n{pd.DataFrame(rows).sum().to_string()}")


def forecasts(table: pd.DataFrame) -> None:
    y = table["return"]
    models = {
        "GJR-t": gf.arch_model(y, vol="gjr", dist="t"),
        "auto_model": gf.auto_model(y),
        "MIDAS, realized variance": gf.GARCHMIDAS(y, dist="t"),
        "MIDAS, NFCI": gf.GARCHMIDAS(y, table["nfci"], 52, dist="t", delay=1),
        "MIDAS, housing starts": gf.GARCHMIDAS(y, table["dhousing"], 36, dist="t", delay=1),
    }
    runs = {name: gf.backtest(model, 4000, 250, progress=False) for name, model in models.items()}
    print(f"{y.size - 4000} forecasts from {y.index[4000].date()}")
    print(gf.compare(runs, level=0.025, baseline="GJR-t").drop(columns="note").round(4).to_string())


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    macro = pd.DataFrame(load("sp500_macro"))
    speed(macro)
    dependability()
    forecasts(macro)
