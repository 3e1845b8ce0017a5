"""The components of a GARCH-MIDAS, and its weights."""

import pandas as pd

from garchflex.plots import _style
from garchflex.support.types import Axes


def midas_components(components: pd.DataFrame, ax: Axes | None) -> Axes:
    ax = _style.axes(ax, (9.0, 4.0))
    dates = _style.time_axis(ax, components.index)
    ax.plot(dates, components.prod(axis=1) ** 0.5, color=_style.GREY, linewidth=0.6, label="Volatility")
    ax.plot(dates, components["long_run"] ** 0.5, color=_style.VERMILION, label="Long-run volatility")
    ax.set(ylabel="Volatility", ylim=(0, None))
    _style.legend_above(ax)
    return ax


def midas_weights(weights: pd.DataFrame, ax: Axes | None) -> Axes:
    ax = _style.axes(ax)
    for position, (name, column) in enumerate(weights.items()):
        ax.plot(column.dropna(), marker=".", label=_style.literal(name), **_style.curve(position))
    ax.set(xlabel="Lag, in the covariate's own periods", ylabel="Weight", ylim=(0, None))
    ax.locator_params(axis="x", integer=True)
    _style.legend_above(ax)
    return ax
