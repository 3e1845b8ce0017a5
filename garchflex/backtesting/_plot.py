"""The picture of a backtest."""

from typing import Any

from garchflex import _style
from garchflex._options import is_short
from garchflex.predictive import Predictive


def plot_risk(predictive: Predictive, level: float, side: str, ax: Any) -> Any:
    forecasts = predictive._after(0)
    returns, var, es = (
        forecasts.returns,
        forecasts.value_at_risk(level, side),
        forecasts.expected_shortfall(level, side),
    )
    hit = (returns > var if is_short(side) else returns < var).to_numpy()
    ax = _style.axes(ax, (10.0, 4.0))
    dates = _style.time_axis(ax, returns.index)
    ax.plot(dates, returns, ".", color=_style.GREY, markersize=2, label="Return")
    ax.plot(dates, var, color=_style.BLUE, linewidth=0.6, label=f"{100 * level:g}% VaR")
    ax.fill_between(dates, var, es, color=_style.SKY, alpha=0.7, linewidth=0.5, label="VaR to ES")
    label = f"{hit.sum()} violation{'s' * int(hit.sum() != 1)} ({level * hit.size:.1f} expected)"
    ax.plot(dates[hit], returns[hit], "x", color=_style.VERMILION, markersize=5, label=label)
    ax.set_ylabel("Return")
    _style.legend_above(ax)
    return ax
