"""The shape plot: every generalized lambda law as a point in one rectangle."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from garchflex import _style
from garchflex.stats._scaling import Scaling
from garchflex.stats._shape import to_chi_xi

# What `approximate` gives for the normal law.
_NORMAL_XI = 0.3661
_ORDINALS = {1: "mean", 2: "variance", 3: "skewness", 4: "kurtosis"}


def _points(fits: Any) -> pd.DataFrame:
    if hasattr(fits, "params"):
        fits = {"Fit": fits}
    table = (
        pd.DataFrame({name: getattr(fit, "params", fit) for name, fit in fits.items()}).T
        if isinstance(fits, Mapping)
        else fits
    )
    if not isinstance(table, pd.DataFrame) or not {"chi", "xi"} <= set(table.columns):
        raise ValueError(
            "Pass a result of fit_gld, a dict of them, or a DataFrame with the columns chi and xi"
        )
    return table


def plot_shapes(fits: Any = None, ax: Any = None) -> Any:
    """Draw the (chi, xi) plane with its support regions, moment lines and the normal's point.

    A moment exists below its line.

    Parameters
    ----------
    fits : Fit, dict of Fit, or DataFrame, optional
        Results of :func:`fit_gld` to mark. Up to seven are named in the legend.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    points = pd.DataFrame(columns=["chi", "xi"]) if fits is None else _points(fits)
    ax = _style.axes(ax, (7.5, 5.0))
    for corners, shade, label, place in (
        (([-1, 0, 1], [1, 0.5, 1]), "#FFFFFF", "unbounded", (0, 0.985)),
        (([-1, 0, 1], [0, 0.5, 0]), "#DDDDDD", "bounded", (0, 0.08)),
        (([-1, 0, -1], [0, 0.5, 1]), "#F0F0F0", "bounded\nabove", (-0.7, 0.73)),
        (([1, 0, 1], [0, 0.5, 1]), "#F0F0F0", "bounded\nbelow", (0.7, 0.73)),
    ):
        ax.fill(*corners, facecolor=shade, edgecolor="#BBBBBB", linewidth=0.6)
        ax.text(*place, label, ha="center", va="top", color="#555555", fontsize=9, clip_on=True)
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
        for (name, point), colour, marker in zip(points.iterrows(), _style.COLOURS, "os^Dv<>", strict=False):
            ax.plot(point["chi"], point["xi"], marker, color=colour, label=_style.literal(name))
    ax.set(xlim=(-1, 1), ylim=(0, 1), xlabel="Asymmetry, chi", ylabel="Steepness, xi")
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def plot_scaling(result: Scaling, ax: Any = None) -> Any:
    """Draw the path that the shape takes across horizons on the shape plot. Returns the axes.

    `result` comes from :func:`scaling`. Its exponent is in the title.
    """
    if not isinstance(result, Scaling):
        raise ValueError("Pass the result of garchflex.stats.scaling(returns)")
    ax = plot_shapes(result.table.rename(index="Horizon {}".format), ax)
    ax.plot(result.table["chi"], result.table["xi"], color=_style.GREY, linewidth=0.8, zorder=1.5)
    ax.set_title(f"Scaling exponent {result.exponent:.3f}")
    return ax
