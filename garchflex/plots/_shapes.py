"""The shape plot: every generalized lambda distribution as a point in one rectangle."""

import numpy as np
import pandas as pd

from garchflex.plots import _style
from garchflex.stats.shape import to_chi_xi
from garchflex.support.types import Axes

# What `approximate` gives for the normal distribution.
_NORMAL_XI = 0.3661
_ORDINALS = {1: "mean", 2: "variance", 3: "skewness", 4: "kurtosis"}


def draw_shapes(points: pd.DataFrame, ax: Axes | None) -> Axes:
    ax = _style.axes(ax, (7.5, 5.0))
    for corners, shade, label, place in (
        (([-1, 0, 1], [1, 0.5, 1]), "#FFFFFF", "unbounded", (0, 0.985)),
        (([-1, 0, 1], [0, 0.5, 0]), "#DDDDDD", "bounded", (0, 0.08)),
        (([-1, 0, -1], [0, 0.5, 1]), "#F0F0F0", "bounded\nabove", (-0.7, 0.73)),
        (([1, 0, 1], [0, 0.5, 1]), "#F0F0F0", "bounded\nbelow", (0.7, 0.73)),
    ):
        ax.fill(*corners, facecolor=shade, edgecolor="#BBBBBB", linewidth=0.6)
        ax.text(place[0], place[1], label, ha="center", va="top", color="#555555", fontsize=9, clip_on=True)
    gaps = np.sinh(np.linspace(-5, 5, 401))
    for order, name in _ORDINALS.items():
        chi, xi = to_chi_xi(np.maximum(gaps, 0) - 1 / order, np.maximum(-gaps, 0) - 1 / order)
        ax.plot(chi, xi, "--", color=_style.GREY, linewidth=0.8)
        ax.text(
            chi[240],
            xi[240],
            name,
            fontsize=8,
            color="#555555",
            ha="center",
            va="center",
            clip_on=True,
            bbox={"facecolor": "white", "edgecolor": "none", "pad": 1},
        )
    ax.plot(0, _NORMAL_XI, "*", color="black", markersize=10, label="Normal")
    if len(points) > len(_style.COLOURS):
        ax.plot(
            points["chi"], points["xi"], "o", color=_style.BLUE, markersize=4, label=f"{len(points)} fits"
        )
    else:
        for (row, point), colour, marker in zip(
            points.iterrows(), _style.COLOURS, _style.MARKERS, strict=False
        ):
            ax.plot(point["chi"], point["xi"], marker, color=colour, label=_style.literal(row))
    ax.set(xlim=(-1, 1), ylim=(0, 1), xlabel="Asymmetry, chi", ylabel="Steepness, xi")
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def draw_scaling(table: pd.DataFrame, exponent: float, ax: Axes | None) -> Axes:
    ax = draw_shapes(table.rename(index="Horizon {}".format), ax)
    ax.plot(table["chi"], table["xi"], color=_style.GREY, linewidth=0.8, zorder=1.5)
    ax.set_title(f"Scaling exponent {exponent:.3f}")
    return ax
