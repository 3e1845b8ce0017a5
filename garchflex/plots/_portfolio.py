"""Pictures of many assets."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from garchflex import risk
from garchflex.inputs.options import is_short
from garchflex.plots import _style
from garchflex.support.types import Axes

_MOST_LINES, _MOST_PAIRS, _MOST_BARS = 6, 1000, 20


def _draw_band(result: Any, ax: Axes | None) -> Axes:
    names = result.model.returns.columns
    first, second = np.triu_indices(names.size, 1)
    # Every pair of a wide panel would not fit in memory.
    chosen = np.random.default_rng(0).permutation(first.size)[:_MOST_PAIRS]
    paths = result.correlations(list(zip(names[first[chosen]], names[second[chosen]], strict=True)))
    # A holiday would otherwise change the pairs in the mean, and show as a spike.
    paths = paths.ffill().where(paths.bfill().notna()).dropna(how="all")
    ax = _style.axes(ax, (10.0, 4.0))
    dates = _style.time_axis(ax, paths.index)
    count = f"{chosen.size:,} of the {first.size:,}" if chosen.size < first.size else f"{first.size:,}"
    ax.plot(dates, paths.mean(axis=1), color=_style.BLUE, linewidth=1, label=f"Mean of {count} pairs")
    low, high = np.nanquantile(paths.to_numpy(), [0.1, 0.9], axis=1)
    ax.fill_between(dates, low, high, label="10% to 90% of the pairs", **_style.BAND)
    return ax


def _draw_lines(paths: pd.DataFrame, ax: Axes | None) -> Axes:
    ax = _style.axes(ax, (10.0, 4.0))
    dates = _style.time_axis(ax, paths.index)
    for position, pair in enumerate(paths.columns):
        values = paths.iloc[:, position].to_numpy()
        # Dashes are lost on a jagged path, so they serve only once the colours run out.
        style = _style.curve(position)
        if position < len(_style.COLOURS):
            style["linestyle"] = "-"
        seen, label = np.isfinite(values), " and ".join(map(_style.literal, pair))
        ax.plot(dates[seen], values[seen], linewidth=0.8, label=label, **style)
    return ax


def correlations(
    result: object, pairs: Sequence[tuple[Hashable, Hashable]] | None = None, ax: Axes | None = None
) -> Axes:
    """Draw each date's correlations, given the dates before it. A copula's are those of its own distribution.

    Parameters
    ----------
    result : fitted DCC or CopulaGARCH, or a portfolio of one
    pairs : sequence of pairs of names, optional
        A line each. By default every pair of up to four assets; for more, the pairs' mean, with a band from
        their 10% to their 90% quantile. Beyond 1,000 pairs, those are of a fixed random sample of them.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    assets: Any = getattr(result, "assets", result)
    if not hasattr(assets, "correlations"):
        raise ValueError(
            f"Expected a fitted DCC or CopulaGARCH, or a portfolio of one; got a {type(result).__name__}"
        )
    count = assets.model.returns.shape[1]
    if pairs is None and count * (count - 1) // 2 > _MOST_LINES:
        ax = _draw_band(assets, ax)
    else:
        ax = _draw_lines(assets.correlations(pairs), ax)
    ax.set_ylabel("Correlation")
    _style.legend_above(ax, 3)
    return ax


def contributions(result: object, level: float = 0.025, side: str = "long", ax: Axes | None = None) -> Axes:
    """Draw each asset's part of a portfolio's ES and VaR on the next date, the most responsible first.

    The bars are those of :func:`garchflex.risk.contributions`, so a hedge's point the other way. Of more than
    20 assets, those with the smallest parts share the last bar.

    Parameters
    ----------
    result : portfolio
        From the ``portfolio(weights)`` of a fitted :class:`garchflex.DCC` or :class:`garchflex.CopulaGARCH`.
    level : float
        The tail probability, in (0, 0.5].
    side : {"long", "short"}
        The left tail or the right.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    table = risk.contributions(result, level, side)
    held = table.loc[table["weight"] != 0, ["expected_shortfall", "value_at_risk"]]
    parts, names = held.to_numpy(), [_style.literal(name) for name in held.index]
    by_size = np.argsort(-np.abs(parts[:, 0]), kind="stable")
    shown, rest = np.split(by_size, [_MOST_BARS - (len(names) > _MOST_BARS)])
    shown = shown[np.argsort(parts[shown, 0] * (-1 if is_short(side) else 1), kind="stable")]
    bars, labels = parts[shown], [names[k] for k in shown]
    if rest.size:
        bars, labels = np.vstack([bars, parts[rest].sum(axis=0)]), [*labels, f"{rest.size} others"]
    ax, places = _style.axes(ax, (6.5, 1.6 + 0.32 * len(labels))), np.arange(len(labels))
    for k, (name, colour) in enumerate((("ES", _style.BLUE), ("VaR", _style.SKY))):
        label = f"{100 * level:g}% {name}, {bars[:, k].sum():.3g} in all"
        ax.barh(places + 0.38 * (k - 0.5), bars[:, k], 0.38, color=colour, label=label)
    ax.axvline(0, color=_style.GREY, linewidth=1)
    ax.set_yticks(places, labels)
    ax.set(ylim=(len(labels) - 0.4, -0.6), xlabel="Part of the return on the next date")
    _style.legend_above(ax)
    return ax
