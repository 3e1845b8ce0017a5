"""Pictures of spillovers."""

import numpy as np
import pandas as pd

from garchflex.plots import _style
from garchflex.support.types import Axes


def _draw_flows(table: pd.DataFrame, ax: Axes | None) -> Axes:
    names, values = table.columns[:-1], table.to_numpy()
    given, received, order = values[-2, :-1], values[:-2, -1], np.argsort(-values[-1, :-1], kind="stable")
    ax, places = _style.axes(ax, (6.5, 1.6 + 0.32 * names.size)), np.arange(names.size)
    ax.barh(places - 0.19, given[order], 0.38, color=_style.BLUE, label="To the others")
    ax.barh(places + 0.19, received[order], 0.38, color=_style.SKY, label="From the others")
    ax.set_yticks(places, [_style.literal(name) for name in names[order]])
    ax.set(ylim=(names.size - 0.4, -0.6), xlabel="Share of forecast error variance (%)")
    return ax


def draw_connectedness(table: pd.DataFrame, total: float, rolling: pd.Series | None, ax: Axes | None) -> Axes:
    if rolling is None:
        ax = _draw_flows(table, ax)
    else:
        ax = _style.axes(ax, (10.0, 4.0))
        dates = _style.time_axis(ax, rolling.index)
        ax.plot(dates, rolling.to_numpy(), color=_style.BLUE, linewidth=1, label="Rolling window")
        ax.axhline(total, color=_style.GREY, linewidth=1, linestyle="--", label=f"Whole sample, {total:.1f}%")
        ax.set_ylabel("Total connectedness (%)")
    _style.legend_above(ax)
    return ax
