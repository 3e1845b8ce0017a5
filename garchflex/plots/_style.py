"""What all pictures share. matplotlib is imported only when one is drawn."""

import importlib
from collections.abc import Callable
from typing import Any, cast

import numpy as np
import pandas as pd
from scipy import special

from garchflex.support.types import Array, Axes, Panels, SeveralAxes, Values

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9"
GREY = "#8C8C8C"
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, "#000000")
BAND: dict[str, Any] = {"color": SKY, "alpha": 0.3, "linewidth": 0}
POINTWISE_BAND: dict[str, Any] = BAND | {"label": "95% pointwise band"}
MARKERS = "os^Dv<>"
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))


def matplotlib(part: str) -> Any:
    """One of matplotlib's modules."""
    try:
        return importlib.import_module(f"matplotlib.{part}")
    except ImportError as error:
        raise ImportError("Plots need matplotlib: pip install matplotlib") from error


def curve(position: int) -> dict[str, Any]:
    """The colour and dashes of one curve among several. The first 35 all differ."""
    return {"color": COLOURS[position % len(COLOURS)], "linestyle": _DASHES[position % len(_DASHES)]}


def literal(name: object) -> str:
    """A user's name as a label. matplotlib reads dollars as mathematics, and hides a leading underscore."""
    text = str(name).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def stack(figure: Any, count: int, *, sharex: bool = True) -> Panels:
    """An array of new axes, one above the other."""
    made: Panels = figure.subplots(count, sharex=sharex, squeeze=False)[:, 0]
    for ax in made:
        ax.spines[["top", "right"]].set_visible(False)
    return made


def panels(ax: SeveralAxes, count: int, size: tuple[float, float], *, sharex: bool = True) -> Panels:
    """An array of the user's `count` axes, or of new ones."""
    if ax is None:
        return stack(matplotlib("pyplot").figure(figsize=size, layout="constrained"), count, sharex=sharex)
    given = cast(Panels, np.ravel(np.array(ax, dtype=object)))
    if strangers := [each for each in given if not isinstance(each, matplotlib("axes").Axes)]:
        raise ValueError(f"ax must be matplotlib Axes; got a {type(strangers[0]).__name__}")
    if given.size != count:
        raise ValueError(f"This plot draws on {count} Axes, but ax holds {given.size}")
    return given


def axes(ax: Axes | None, size: tuple[float, float] = (6.5, 4.0)) -> Axes:
    """The user's axes, or new ones."""
    return panels(ax, 1, size)[0]


def legend_above(ax: Axes, columns: int = 4) -> None:
    """For a picture with no empty corner."""
    ax.legend(
        ncols=columns,
        frameon=False,
        loc="lower center",
        bbox_to_anchor=(0.5, 1.0),
        columnspacing=1.4,
        handletextpad=0.5,
    )


def level_axis(ax: Axes, lowest: float, highest: float) -> None:
    """Tail probabilities along the bottom, as percentages."""
    ax.set(xscale="log", xlabel="Level (log scale)")
    ticker = matplotlib("ticker")
    ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if highest < 1e3 * lowest else (1,)))
    ax.xaxis.set_major_formatter(lambda level, _: f"{100 * level:g}%")
    ax.xaxis.set_minor_formatter(ticker.NullFormatter())


def time_axis(ax: Axes, index: pd.Index) -> pd.Index:
    """Label the horizontal axis, and give values for it that matplotlib can place."""
    index = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    ax.margins(x=0.01)
    if not isinstance(index, pd.DatetimeIndex):
        ax.set_xlabel("Observation")
        return index if index.dtype.kind in "iuf" else pd.RangeIndex(len(index))
    dates = matplotlib("dates")
    # Full dates run into each other on any sample shorter than a few years.
    ax.xaxis.set_major_locator(locator := dates.AutoDateLocator(tz=index.tz))
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=index.tz))
    ax.set_xlabel("Date")
    return index


def date_last_only(panels: Panels, given: SeveralAxes) -> None:
    """Label only the bottom panel's time axis, unless the user gave the axes, which may have any layout."""
    if given is None:
        for panel in panels[:-1]:
            panel.set_xlabel("")
        panels[0].figure.align_ylabels(panels)


def draw_density(
    sample: Array, pdf: Callable[[Array], Values], name: str, label: str, ax: Axes | None
) -> Axes:
    """A fitted density on a log scale, against a histogram whose bins widen towards the tails."""
    centre, width = np.median(sample), np.subtract(*np.quantile(sample, [0.75, 0.25])) or sample.std()
    if not width > 0:
        raise ValueError("A histogram needs at least two different values")
    low, high = np.arcsinh((np.array([sample.min(), sample.max()]) - centre) / width)
    edges = centre + width * np.sinh(np.linspace(low, high, int(np.clip(np.sqrt(sample.size) / 1.5, 8, 45))))
    edges[[0, -1]] = sample.min(), sample.max()
    # A log scale cannot show an empty bin, and leaving it out would make the tail look too heavy.
    # So each joins its neighbour on the outer side.
    empty = np.flatnonzero(np.histogram(sample, edges)[0] == 0)
    edges = np.delete(edges, empty + (edges[empty] > centre))
    middles, heights = (edges[1:] + edges[:-1]) / 2, np.histogram(sample, edges, density=True)[0]
    grid = centre + width * np.sinh(np.linspace(low, high, 400))
    ax = axes(ax)
    ax.plot(middles, heights, "o", color=GREY, markersize=4, label="Sample")
    ax.plot(grid, pdf(grid), color=BLUE, label=name)
    limits = (heights.min() / 30, 3 * heights.max())
    ax.set(xlabel=label, ylabel="Density (log scale)", yscale="log", ylim=limits)
    legend_above(ax)
    return ax


def draw_qq(sample: Array, ppf: Callable[[Array], Values], name: str, label: str, ax: Axes | None) -> Axes:
    """The sorted sample against a distribution's quantiles, with a pointwise band for independent draws."""
    ordered, ranks = np.sort(sample), np.arange(1, sample.size + 1)
    quantiles, finite = ppf((ranks - 0.5) / sample.size), np.isfinite(ordered)
    # Each order statistic of a uniform sample follows a beta distribution.
    low, high = (ppf(special.betaincinv(ranks, ranks[::-1], probability)) for probability in (0.025, 0.975))
    ax = axes(ax, (5.0, 4.6))
    ax.plot(quantiles[finite], ordered[finite], ".", color=BLUE, markersize=4, zorder=3)
    ax.plot(quantiles[[0, -1]], quantiles[[0, -1]], color=GREY, linewidth=1)
    ax.set_ylim(ax.get_ylim())  # under a power tail, the band would dwarf the sample
    ax.fill_between(quantiles, low, high, **POINTWISE_BAND)
    if not finite.all():
        ax.plot(
            quantiles[~finite],
            ordered[~finite] > 0,
            "x",
            color=VERMILION,
            transform=ax.get_xaxis_transform(),
            clip_on=False,
            label=f"{np.count_nonzero(~finite)} given no probability",
        )
    ax.set(xlabel=f"{name} quantile", ylabel=label)
    ax.legend(frameon=False, loc="upper left")
    return ax
