"""Figures that change from date to date."""

from __future__ import annotations

from typing import Any

import numpy as np

from garchflex.alerts.issuing import warn_inherited
from garchflex.backtesting import Assessment, Backtest
from garchflex.inputs.options import is_short
from garchflex.plots import _style
from garchflex.plots._inputs import forecasts_of
from garchflex.risk import predictive
from garchflex.support.types import Axes, Panels, SeveralAxes


def violations(result: object, level: float = 0.01, side: str = "long", *, ax: Axes | None = None) -> Axes:
    """Draw the returns with their VaR and ES, and mark the returns beyond the VaR.

    Parameters
    ----------
    result : fitted result, backtest, Predictive or Assessment
    level : float
        The tail probability of both figures, in (0, 0.5]. An Assessment that lacks 0.01 shows its lowest.
    side : {"long", "short"}
        The left tail or the right. An Assessment of a short position shows the right by default.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import garchflex as gf
    >>> result = gf.arch_model(gf.datasets.load("sp500"), vol="gjr", dist="t").fit()
    >>> ax = gf.plots.violations(result, level=0.01)
    """
    if isinstance(result, Assessment):
        level = result._level(None if level == 0.01 else level)
        side = result._check_side(side if is_short(side) else None)
        returns, (var, es) = result._evidence.returns, result._evidence.figures[level]
        warn_inherited(result.alerts)
    else:
        forecasts = predictive(result)._after(0)
        returns, var = forecasts.returns, forecasts.value_at_risk(level, side)
        es = forecasts.expected_shortfall(level, side)
    hit = (returns > var if is_short(side) else returns < var).to_numpy()
    ax = _style.axes(ax, (10.0, 4.0))
    dates = _style.time_axis(ax, returns.index)
    ax.plot(dates, returns, ".", color=_style.GREY, markersize=2, label="Return")
    ax.plot(dates, var, color=_style.BLUE, linewidth=0.6, label=f"{100 * level:g}% VaR")
    if es is not None:
        ax.fill_between(dates, var, es, color=_style.SKY, alpha=0.7, linewidth=0.5, label="VaR to ES")
    label = f"{hit.sum()} violation{'' if hit.sum() == 1 else 's'} ({level * hit.size:.1f} expected)"
    ax.plot(dates[hit], returns[hit], "x", color=_style.VERMILION, markersize=5, label=label)
    ax.set_ylabel("Return")
    _style.legend_above(ax)
    return ax


def traffic_light(assessment: Assessment, level: float | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw the number of exceptions in the 250 dates up to each date, over Basel's three zones.

    Parameters
    ----------
    assessment : Assessment
        From :func:`garchflex.backtesting.assess`, of at least 250 dates.
    level : float, optional
        One of its levels; by default 0.01, or else the lowest.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    if not isinstance(assessment, Assessment):
        raise ValueError(f"Expected the result of backtesting.assess; got a {type(assessment).__name__}")
    counts = assessment.traffic_light(level)["exceptions"]
    if counts.empty:
        raise ValueError("The traffic light through time needs at least 250 dates; assess a longer sample")
    yellow, red = assessment._zone_starts(level)
    ax, top = _style.axes(ax, (10.0, 3.0)), max(counts.max(), red) + 2
    zones = {
        f"Green: up to {yellow - 1}": (0, yellow, _style.GREEN),
        f"Yellow: {yellow} to {red - 1}": (yellow, red, "#F0E442"),
        f"Red: {red} or more": (red, top + 1, _style.VERMILION),
    }
    for label, (low, high, colour) in zones.items():
        ax.axhspan(low - 0.5, high - 0.5, color=colour, alpha=0.22, linewidth=0, label=label)
    dates, marker = _style.time_axis(ax, counts.index), "o" if counts.size == 1 else ""
    ax.plot(dates, counts, color="black", linewidth=1.2, drawstyle="steps-post", marker=marker)
    ax.set(ylabel=f"Exceptions in 250 {assessment._evidence.unit}s", ylim=(-0.5, top))
    ax.yaxis.set_major_locator(_style.matplotlib("ticker").MaxNLocator(integer=True))
    _style.legend_above(ax)
    return ax


def _mark_dates(ax: Axes, dates: Any, marker: str, label: str) -> None:
    """Along the bottom edge, whatever the vertical scale."""
    place: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "clip_on": False}
    ax.plot(dates, np.zeros(len(dates)), marker, color=_style.VERMILION, label=label, **place)


def higher_moments(result: object, *, ax: SeveralAxes = None) -> Panels:
    """Draw the conditional skewness and kurtosis of each date, with the normal distribution's as a grey line.

    Dates on which a moment does not exist are marked along the bottom.

    Parameters
    ----------
    result : fitted result, backtest or Predictive
    ax : two matplotlib Axes, optional

    Returns
    -------
    array of matplotlib Axes
        The skewness, then the kurtosis.
    """
    forecasts = forecasts_of(result)
    moments = (("Skewness", forecasts.skewness, 0), ("Kurtosis", forecasts.kurtosis, 3))
    panels = _style.panels(ax, 2, (9.0, 5.0))
    for panel, (name, values, normal) in zip(panels, moments, strict=True):
        dates, exists = _style.time_axis(panel, values.index), np.isfinite(values)
        panel.plot(dates, values.where(exists), color=_style.BLUE, linewidth=0.8)
        panel.axhline(normal, color=_style.GREY, linewidth=1, zorder=1)
        panel.set_ylabel(name)
        # Near the edge of its existence, a moment is large enough to flatten the rest of the path.
        sizes = values[exists].abs()
        if sizes.max() > 10 * max(sizes.median(), 1):
            panel.set_yscale("log" if normal else "symlog")
            panel.set_ylabel(f"{name} (log scale{'' if normal else ' beyond 2'})")
            panel.yaxis.set_major_formatter("{x:g}")
        if not exists.all():
            label = f"Does not exist, on {np.count_nonzero(~exists)} of {exists.size} dates"
            _mark_dates(panel, dates[~exists.to_numpy()], "|", label)
            _style.legend_above(panel)
    _style.date_last_only(panels, ax)
    return panels


def parameters(backtest: Backtest, *, ax: SeveralAxes = None) -> Panels:
    """Draw the parameters in force on each date of a backtest, and mark the refits that failed.

    Parameters
    ----------
    backtest : Backtest
        From :func:`garchflex.backtest`.
    ax : sequence of matplotlib Axes, optional
        One for each column of ``backtest.params``.

    Returns
    -------
    array of matplotlib Axes
    """
    if not isinstance(backtest, Backtest):
        raise ValueError(f"Expected the result of garchflex.backtest; got a {type(backtest).__name__}")
    if backtest.params.empty:
        raise ValueError("This backtest judged given forecasts, so it has no parameters to draw")
    index, count = backtest.predictive.returns.index, backtest.params.shape[1]
    in_force, failed = backtest.params.reindex(index).ffill(), index.isin(backtest.failures.index)
    panels = _style.panels(ax, count, (9.0, 0.6 + 1.15 * count))
    for panel, (name, values) in zip(panels, in_force.items(), strict=True):
        dates = _style.time_axis(panel, index)
        panel.plot(dates, values, color=_style.BLUE, linewidth=1, drawstyle="steps-post")
        panel.set_ylabel(_style.literal(name))
        if failed.any():
            _mark_dates(panel, dates[failed], "x", "Failed refit")
    if failed.any():
        _style.legend_above(panels[0])
    _style.date_last_only(panels, ax)
    return panels
