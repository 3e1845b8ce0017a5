"""MarkovGARCH's dependability on random 1,000-day windows of Dow stocks, and its speed against arch.

Run: python benchmarks/regimes.py [windows of each model] [seed]
"""

import timing  # isort: skip

import sys
import warnings
from typing import Any

import arch
import numpy as np
import pandas as pd
from reference import load

import garchflex as gf

MODELS: dict[str, dict[str, Any]] = {
    "GARCH-normal": {},
    "GARCH-t": {"dist": "t"},
    "GJR-t, one nu": {"vol": "gjr", "dist": "t", "shared": ["nu"]},
    "GJR-skew-t": {"vol": "gjr", "dist": "skewt"},
    "GARCH-GTL": {"dist": "gtl"},
    "GARCH-normal, 3 regimes": {"regimes": 3},
}
UNITS, WINDOW = (1.0, 100.0, 10_000.0), 1000


def judge(y: pd.Series, unit: float, arguments: dict[str, Any]) -> dict[str, bool]:
    result = gf.MarkovGARCH(unit * y, **arguments).fit(show_warning=False)
    in_percent = gf.MarkovGARCH(100 * y, **arguments).fit(show_warning=False) if unit != 100 else result
    alone = {name: value for name, value in arguments.items() if name in ("vol", "dist")}
    below = result.loglikelihood < gf.arch_model(unit * y, **alone).fit().loglikelihood - 1e-3
    warned = bool(result._report.reasons)
    gap = result.loglikelihood + WINDOW * np.log(unit / 100) - in_percent.loglikelihood
    return {
        "failed": bool(result.convergence_flag),
        "warned": warned,
        "below one regime": below,
        "below, unwarned": below and not warned,
        "moved by units": abs(gap) > 0.01,
    }


def dependability(count: int, seed: int) -> None:
    panel, rng, rows = load("dow30_returns"), np.random.default_rng(seed), []
    for name, arguments in MODELS.items():
        for number in range(count):
            first = rng.integers(len(panel) - WINDOW)
            y = panel.iloc[first : first + WINDOW, rng.integers(panel.shape[1])]
            rows.append({"model": name, "fits": 1} | judge(y, UNITS[number % len(UNITS)], arguments))
    table = pd.DataFrame(rows).groupby("model", sort=False).sum()
    print(pd.concat([table, table.sum().to_frame("all").T]).to_string())


def rolling() -> None:
    """Out of sample on every stock, refitted every 125 days, against one regime."""
    rows = []
    for _, y in (100 * load("dow30_returns")).items():
        models = {
            "two": gf.MarkovGARCH(y, **MODELS["GJR-t, one nu"]),
            "one": gf.arch_model(y, vol="gjr", dist="t"),
        }
        runs = {name: gf.backtest(model, WINDOW, 125, progress=False) for name, model in models.items()}
        gain = gf.compare(runs, level=0.025)["fz0_loss"]
        counts = {name: len(getattr(runs["two"], name)) for name in ("params", "failures", "doubts")}
        rows.append(counts | {"wins": gain["two"] < gain["one"], "gap": gain["two"] - gain["one"]})
    table = pd.DataFrame(rows)
    print(table.drop(columns="gap").sum().to_string(), f"\nMean FZ0 gap: {table['gap'].mean():+.4f}")


def speed() -> None:
    y = load("smi_returns")
    peer = arch.arch_model(y, mean="zero", o=1, dist="t")
    for name, arguments in MODELS.items():
        model = gf.MarkovGARCH(y, mean="zero", **arguments)
        ours, theirs = timing.alternate(model.fit, lambda: peer.fit(disp="off").std_err, rounds=5)
        print(f"{name} on the SMI: {ours / theirs:.1f} times the time of arch's GJR-t")


def main(count: int = 100, seed: int = 0) -> None:
    warnings.simplefilter("ignore")
    speed()
    dependability(count, seed)
    rolling()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
