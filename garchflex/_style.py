"""What all pictures share. matplotlib is imported only when one is drawn."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from garchflex._types import Array, Values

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


def draw_density(sample: Array, pdf: Callable[[Array], Values], name: str, label: str, ax: Any) -> Any:
    """A fitted density on a log scale, against a histogram whose bins widen towards the tails."""
    ax = axes(ax, (6.0, 4.0))
    centre, width = np.median(sample), np.subtract(*np.quantile(sample, [0.75, 0.25])) or sample.std()
    low, high = np.arcsinh((np.array([sample.min(), sample.max()]) - centre) / width)
    edges = centre + width * np.sinh(np.linspace(low, high, int(np.clip(np.sqrt(sample.size) / 1.5, 8, 45))))
    edges[[0, -1]] = sample.min(), sample.max()
    heights, grid = (
        np.histogram(sample, edges, density=True)[0],
        centre + width * np.sinh(np.linspace(low, high, 400)),
    )
    ax.plot(
        (edges[1:] + edges[:-1])[heights > 0] / 2,
        heights[heights > 0],
        "o",
        color=GREY,
        markersize=4,
        label="Sample",
    )
    ax.plot(grid, pdf(grid), color=BLUE, label=name)
    ax.set(
        xlabel=label,
        ylabel="Density (log scale)",
        yscale="log",
        ylim=(heights[heights > 0].min() / 30, 3 * heights.max()),
    )
    ax.legend(frameon=False)
    return ax


def draw_qq(sample: Array, ppf: Callable[[Array], Values], name: str, label: str, ax: Any) -> Any:
    ax = axes(ax, (4.5, 4.5))
    ax.plot(ppf((np.arange(sample.size) + 0.5) / sample.size), np.sort(sample), ".", color=BLUE, markersize=4)
    ax.axline((np.median(sample),) * 2, slope=1, color=GREY, linewidth=1)
    ax.set(xlabel=f"{name} quantile", ylabel=label)
    return ax
