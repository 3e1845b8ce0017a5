"""The plane of skewness and kurtosis, with what each distribution can reach of it."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import cycle

import numpy as np
from scipy import stats

from garchflex.distributions import ALIASES, DISTRIBUTIONS
from garchflex.inputs.options import check_number, choose, one_or_several
from garchflex.plots import _style
from garchflex.plots._inputs import forecasts_of, labelled
from garchflex.plots._reach import outline
from garchflex.support.types import Axes

_USUAL_CEILING, _LOWEST_CEILING = 12.0, 4.0


def _names(dists: str | Iterable[str]) -> list[str]:
    names = [choose("each of dists", dist, [*DISTRIBUTIONS, *ALIASES]) for dist in one_or_several(dists)]
    if not names:
        raise ValueError('dists is empty; name at least one distribution, such as "gtl"')
    return list(dict.fromkeys(ALIASES.get(name, name) for name in names))


def _sample_moments(result: object) -> tuple[float, float]:
    residuals = forecasts_of(result)._shocks()
    return stats.skew(residuals), stats.kurtosis(residuals, fisher=False)


def moment_regions(
    dists: str | Iterable[str] = ("gtl", "skewt", "apd", "tgc", "gc"),
    results: object = None,
    *,
    max_kurtosis: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the pairs of skewness and kurtosis that each distribution can reach, within the bounds of a fit.

    A distribution with two parameters has a region, a distribution with one a curve, and the normal a point.
    No distribution at all has a kurtosis below 1 + skewness**2.

    Parameters
    ----------
    dists : str or sequence of str
        Names, as for ``dist`` in :func:`garchflex.arch_model`.
    results : fitted result, backtest or Predictive, or a dict of them, optional
        Mark the sample skewness and kurtosis of their standardised residuals.
    max_kurtosis : float, optional
        The top of the picture, 4 or more. By default 12, or enough to show every result.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    points = [] if results is None else [(name, _sample_moments(each)) for name, each in labelled(results)]
    if max_kurtosis is None:
        max_kurtosis = max([_USUAL_CEILING, *(1.15 * kurtosis for _, (_, kurtosis) in points)])
    if check_number("max_kurtosis", max_kurtosis) < _LOWEST_CEILING:
        raise ValueError(f"max_kurtosis must be at least {_LOWEST_CEILING:g}; got {max_kurtosis:g}")
    outlines = {name: outline(name, max_kurtosis) for name in _names(dists)}
    ax = _style.axes(ax, (8.0, 5.0))
    for position, (name, (skewness, kurtosis)) in enumerate(outlines.items()):
        look = _style.curve(position)
        if skewness.size == 1:
            look |= {"marker": "*", "markersize": 10, "linestyle": "none"}
        elif (skewness[0], kurtosis[0]) == (skewness[-1], kurtosis[-1]):
            ax.fill(skewness, kurtosis, color=look["color"], alpha=0.07, linewidth=0)
        ax.plot(skewness, kurtosis, label=name, **look)
    widest = np.sqrt(max_kurtosis - 1)
    across = np.linspace(-widest, widest, 201)
    ax.fill_between(across, 1 + across**2, color="#E4E4E4", linewidth=0, label="No distribution")
    for (name, point), marker in zip(points, cycle(_style.MARKERS), strict=False):
        label = f"Residuals of {name}" if len(points) > 1 else "Residuals"
        ax.plot(*point, marker, color="black", markersize=5, label=label)
    ax.set(xlim=(-widest, widest), ylim=(0, max_kurtosis), xlabel="Skewness", ylabel="Kurtosis")
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return ax
