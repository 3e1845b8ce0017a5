"""Where the Gram-Charlier densities have a single mode."""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy import optimize

from garchflex.distributions.gram_charlier import GramCharlierDistribution
from garchflex.distributions.tgc import TGCDistribution
from garchflex.inputs.options import choose
from garchflex.plots import _style
from garchflex.plots._reach import outline
from garchflex.support.types import Array, Axes

# Each distribution, with a shape from which every ray crosses the edge of its unimodal region once.
_DISTRIBUTIONS = {"gc": (GramCharlierDistribution(), (0.0, 1.2)), "tgc": (TGCDistribution(), (0.0, 0.6))}
_RAYS, _FAR = 241, 3.0


@cache
def _edge(name: str) -> Array:
    """The two parameters around the region, which is its own mirror image."""
    dist, centre = _DISTRIBUTIONS[name]

    def last_inside(direction: Array) -> Array:
        reach = optimize.bisect(lambda r: dist.is_unimodal(centre + r * direction) - 0.5, 0, _FAR, xtol=1e-6)
        return np.asarray(centre + (reach - 2e-6) * direction)

    angles = np.linspace(0, np.pi, _RAYS)
    half = np.array([last_inside(each) for each in np.column_stack([np.sin(angles), np.cos(angles)])]).T
    return np.hstack([half, dist.mirror(half)[:, ::-1]])


def unimodal_regions(plane: str = "moments", *, ax: Axes | None = None) -> Axes:
    """Shade where the Gram-Charlier distribution and the transformed one have a single mode.

    A further line bounds the region in which the Gram-Charlier density is positive. These are Figures 1
    and 5 of Leon and Niguez (2021).

    Parameters
    ----------
    plane : {"moments", "parameters"}
        Skewness and kurtosis, as in :func:`moment_regions`, or theta1 and theta2. The Gram-Charlier
        distribution's two parameters are its skewness and its excess kurtosis.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    moments = choose("plane", plane, ("moments", "parameters")) == "moments"
    ax = _style.axes(ax, (6.5, 5.0))
    for position, (name, (dist, _)) in enumerate(_DISTRIBUTIONS.items()):
        edge = dist.skewness_and_kurtosis(_edge(name)) if moments else _edge(name)
        look = _style.curve(position)
        ax.fill(*edge, color=look["color"], alpha=0.12, linewidth=0)
        ax.plot(*edge, label=f"{name}, unimodal", **look)
    skewness, kurtosis = outline("gc", np.inf)
    ax.plot(skewness, kurtosis if moments else kurtosis - 3, ":", color=_style.GREY, label="gc, positive")
    ax.set(xlabel="Skewness" if moments else "theta1", ylabel="Kurtosis" if moments else "theta2")
    _style.legend_above(ax)
    return ax
