"""Which of several models is best across many series."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import reduce

import numpy as np
import pandas as pd

from garchflex.alerts.record import Alert
from garchflex.backtesting._proxy import matched
from garchflex.backtesting._result import Backtest
from garchflex.backtesting.scores import eligibility_of, scores_of
from garchflex.backtesting.variance import VARIANCE_LOSSES, variance_losses
from garchflex.support.types import Values

LOSSES = ("fz0", "tick", "log", *VARIANCE_LOSSES)


def _mean_losses(
    backtests: Mapping[Hashable, Backtest], level: float, side: str, loss: str, proxy: Values
) -> tuple[pd.Series, list[Alert]]:
    """Over the dates that all forecast: inf for a broken model, and empty if there are no such dates.

    With them come the alerts about the proxy.
    """
    forecasts = {name: each.predictive._after(0) for name, each in backtests.items()}
    shared = reduce(pd.Index.intersection, (each._returns.index for each in forecasts.values()))
    if shared.empty:
        return pd.Series(dtype=float), []
    means, returns, alerts = [], None, list[Alert]()
    for name, each in forecasts.items():
        each = each._after(int(each._returns.index.isin(shared).argmax()))
        on = each._returns.index.isin(shared)
        if returns is None:
            returns = each._returns[on]
            measure, alerts = matched(proxy, returns, backtests[name].horizon)
        if not np.allclose(each._returns[on], returns, rtol=1e-6, atol=0):
            raise ValueError(
                f"{name!r} models other returns than the rest, or in other units, so it cannot be ranked"
            )
        with np.errstate(all="ignore"):
            if loss in VARIANCE_LOSSES:
                losses = variance_losses(each, measure, on)[loss]
            else:
                losses = scores_of(each, level, side)[1][loss][on]
            broken = eligibility_of(name, each, losses, level, loss).disqualifying
        means.append(np.inf if broken else losses.mean())
    return pd.Series(means, dtype=float), alerts


def ranking(
    specs: pd.Index,
    by_series: Iterable[tuple[Hashable, Mapping[Hashable, Backtest]]],
    level: float,
    side: str,
    loss: str,
    proxies: Mapping[Hashable, Values] | None,
) -> tuple[pd.DataFrame, Sequence[Hashable], list[Alert]]:
    """A row for each of `specs`, in order; the series that it rests on; and alerts about their proxies."""
    found, alerts = {}, []
    for name, backtests in by_series:
        if proxies is not None and name not in proxies:
            raise ValueError(f"proxy has no column for the series {name!r}")
        try:
            found[name], own = _mean_losses(backtests, level, side, loss, proxies and proxies[name])
        except ValueError as error:
            if proxies is None:
                raise
            raise ValueError(f"{name!r}: {error}") from None
        alerts += [alert._with(series=name)._after(f"{name!r}:") for alert in own]
    used = [name for name, means in found.items() if len(means)]
    if not used:
        message = "No series has dates that every specification forecast, so none can be ranked."
        if found:  # every backtest ran, so their periods must start on different dates
            message += " Periods coincide only if the windows differ by a multiple of the horizon."
        raise ValueError(message)
    means = pd.DataFrame([found[name] for name in used]).set_axis(specs, axis=1)
    sound = means.replace(np.inf, np.nan).dropna()
    # A change of units shifts the FZ0 loss and the log score, but scales the tick loss and the squared error.
    excess = sound.sub(sound.mean(axis=1), axis=0)
    if loss in ("tick", "mse"):
        excess = excess.div(sound.mean(axis=1), axis=0)
    table = pd.DataFrame(
        {
            "mean_rank": means.rank(axis=1).mean(),
            "excess_loss": excess.mean(),
            "wins": (means.eq(means.min(axis=1), axis=0) & np.isfinite(means)).sum(),
            "broken": np.isinf(means).sum(),
        }
    )
    return table, used, alerts
