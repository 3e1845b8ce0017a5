"""The pretrained model against `auto_model` from 2018, which its training did not see.

    python benchmarks/pretrained_study.py [one-day | ten-day | verdicts | short-history]

Windows are of 1,000 days, with refits every 125. Each figure is a mean FZ0 loss at 2.5% less `auto_model`'s.
"""

import timing  # noqa: F401  # isort: skip

import sys
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from reference import assets, load

import garchflex as gf

WINDOW, REFIT_EVERY, LEVEL, FIRST = 1000, 125, 0.025, "2018"
US_FUNDS = ("EWZ", "EWA", "EWT", "EWU")


def since(y: Any, first: str = FIRST, window: int = WINDOW) -> Any:
    """With one window before the first date to forecast."""
    return y.iloc[max(y.index.searchsorted(pd.Timestamp(first)) - window, 0) :]


def judged(model: Any, window: int = WINDOW, **options: Any) -> pd.DataFrame:
    forecasts = gf.backtest(model, window, REFIT_EVERY, progress=False, **options).predictive
    table = {"hits": 100.0 * (forecasts.returns < forecasts.value_at_risk(0.01))}
    for side, sign in (("long", 1), ("short", -1)):
        var, es = forecasts.value_at_risk(LEVEL, side), forecasts.expected_shortfall(LEVEL, side)
        table[side] = gf.backtesting.fz0_loss(sign * forecasts.returns, sign * var, sign * es, LEVEL)
    return pd.DataFrame(table)[forecasts.volatility.notna()]


def with_error(gaps: pd.DataFrame) -> str:
    """The mean over series of each one's mean. All that happens in one month counts as one observation."""
    parts = ((gaps - gaps.mean()) / gaps.count() / gaps.shape[1]).sum(axis=1)
    error = np.sqrt((parts.groupby(pd.DatetimeIndex(parts.index).to_period("M")).sum() ** 2).sum())
    return f"{gaps.mean().mean():.3f} ({error:.3f})"


def row(ours: dict[str, pd.DataFrame], theirs: dict[str, pd.DataFrame]) -> dict[str, Any]:
    gaps = pd.concat({name: ours[name] - theirs[name] for name in ours}, axis=1, sort=True)
    long, short = (gaps.xs(side, axis=1, level=1) for side in ("long", "short"))
    return {
        "series": len(ours),
        "long": with_error(long),
        "better on": int((long.mean() < 0).sum()),
        "without 2020": with_error(long[pd.DatetimeIndex(long.index).year != 2020]),
        "short": with_error(short),
        "1% VaR passed": f"{np.mean([each['hits'].mean() for each in ours.values()]):.2f}",
        "auto_model's": f"{np.mean([theirs[name]['hits'].mean() for name in ours]):.2f}",
    }


def cases() -> Iterator[tuple[str, dict[str, Any]]]:
    """Each choice of inputs, with the model of each series that has them."""
    vix, series = load("modern/vix"), {name: (since(y), bars) for name, (_, y, bars) in assets().items()}
    with_bars = {name: (y, bars) for name, (y, bars) in series.items() if bars is not None}
    yield "returns", {name: gf.pretrained_model(y) for name, (y, _) in series.items()}
    yield "bars", {name: gf.pretrained_model(y, bars) for name, (y, bars) in with_bars.items()}
    yield "VIX", {name: gf.pretrained_model(y, implied=vix) for name, (y, _) in series.items()}
    yield "both", {name: gf.pretrained_model(y, bars, vix) for name, (y, bars) in with_bars.items()}


def against_auto(**options: Any) -> None:
    kinds = {name: kind for name, (kind, _, _) in assets().items()}
    auto = {name: judged(gf.auto_model(since(y)), **options) for name, (_, y, _) in assets().items()}
    groups = {"all": list(kinds), **pd.Series(list(kinds)).groupby(list(kinds.values())).agg(list)}
    groups["US stocks and funds"] = [*groups["us_stocks"], *groups["sectors"], *US_FUNDS]
    for label, models in cases():
        ours = {name: judged(model, **options) for name, model in models.items()}
        chosen = {
            group: {name: ours[name] for name in names if name in ours} for group, names in groups.items()
        }
        table = pd.DataFrame({group: row(own, auto) for group, own in chosen.items() if own}).T
        print(f"\n{label}\n{table.to_string()}", flush=True)


def short_history() -> None:
    """Each forecast rests on 100 to 225 returns, or on 250 to 375; `auto_model` still has 1,000."""
    series = {name: y for name, (_, y, _) in assets().items()}
    auto = {name: judged(gf.auto_model(since(y))) for name, y in series.items()}
    for window in (100, 250):
        ours = {
            name: judged(gf.pretrained_model(since(y, window=window)), window) for name, y in series.items()
        }
        print(window, row(ours, auto))


def verdicts() -> None:
    """On each series' last ten years, of which the training saw the first few."""
    vix, found = load("modern/vix"), {}
    for name, (_, whole, bars) in assets().items():
        y = whole.iloc[-(WINDOW + 2520) :]
        models = {
            "auto_model": gf.auto_model(y),
            "returns": gf.pretrained_model(y),
            "all inputs": gf.pretrained_model(y, bars, vix),
        }
        for label, model in models.items():
            verdict = gf.backtest(model, WINDOW, REFIT_EVERY, progress=False).verdict(seed=0)
            found[label, name] = {"rejected": verdict.pvalue < 0.05, "finding": verdict.sentence}
    table = pd.DataFrame(found).T
    print((100 * table["rejected"].groupby(level=0).mean()).round().to_string())
    for word in ("cluster", "too many|too often", "too few|too seldom", "larger|deeper|beyond the ES"):
        print(word, table["finding"].str.contains(word).groupby(level=0).sum().to_dict())


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    {
        "one-day": against_auto,
        "ten-day": lambda: against_auto(horizon=10, simulations=4000),
        "verdicts": verdicts,
        "short-history": short_history,
    }[sys.argv[1] if sys.argv[1:] else "one-day"]()
