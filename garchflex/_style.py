"""What all pictures share. matplotlib is imported only when one is drawn."""

from typing import Any

import pandas as pd

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9"
GREY = "#8C8C8C"
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, "#000000")


def axes(ax: Any, size: tuple[float, float] = (8.0, 4.0)) -> Any:
    """The user's axes, or new ones."""
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("Plots need matplotlib: pip install matplotlib") from error
    ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def time_axis(ax: Any, index: pd.Index) -> pd.Index:
    """Label the horizontal axis, and give values for it that matplotlib can place."""
    index = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    dated = isinstance(index, pd.DatetimeIndex)
    ax.set_xlabel("Date" if dated else "Observation")
    ax.margins(x=0.01)
    return index if dated or index.dtype.kind in "iuf" else pd.RangeIndex(len(index))
