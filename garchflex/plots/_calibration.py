"""Whether the probability integral transform (PIT) is uniform, as it is under a right model."""

from __future__ import annotations

import numpy as np
from scipy import stats

from garchflex.inputs.limits import MOST_BINS
from garchflex.inputs.options import check_count, check_level, is_short
from garchflex.plots import _style
from garchflex.plots._inputs import forecasts_of, labelled
from garchflex.support.types import Axes, Values


def _share_limits(count: int, probability: Values) -> Values:
    """The 95% interval for the share of `count` dates that see an event of this probability."""
    return np.array(stats.binom.interval(0.95, count, probability)) / count


def pit(result: object, bins: int = 20, *, ax: Axes | None = None) -> Axes:
    """Draw a histogram of the PIT, with the exact binomial band for one bar under a right model.

    High bars at the ends mean that the forecasts are too narrow, and a hump that they are too wide.

    Parameters
    ----------
    result : fitted result, backtest or Predictive
    bins : int
        The number of bars.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    bins, values = check_count("bins", bins, 2, MOST_BINS), forecasts_of(result).pit()
    heights, edges = np.histogram(values, bins, (0, 1), density=True)
    ax = _style.axes(ax)
    ax.axhspan(*bins * _share_limits(values.size, 1 / bins), **_style.POINTWISE_BAND)
    ax.axhline(1, color=_style.GREY, linewidth=1, label="Uniform")
    ax.bar(edges[:-1], heights, 1 / bins, align="edge", fill=False, edgecolor=_style.BLUE, label="Observed")
    ax.set(xlim=(-0.01, 1.01), xlabel="Probability integral transform", ylabel="Density")
    _style.legend_above(ax)
    return ax


def pvalue_discrepancy(
    results: object, level: float | None = None, side: str = "long", *, ax: Axes | None = None
) -> Axes:
    """Draw the share of dates beyond the forecast quantile, less its probability, at each probability.

    A curve above zero means too many violations. The band is the exact binomial one for the shortest
    sample. It holds at each probability alone, so a right model may leave it here and there.

    Parameters
    ----------
    results : fitted result, backtest or Predictive, or a dict of them
    level : float, optional
        Show only tail probabilities up to this, in (0, 0.5]. By default the whole distribution is shown.
    side : {"long", "short"}
        The tail from which probability is counted.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    short, grid = is_short(side), np.linspace(0, 1.0 if level is None else check_level(level), 401)
    samples = [(name, np.sort(forecasts_of(each)._pit(short))) for name, each in labelled(results)]
    ax = _style.axes(ax)
    for position, (name, values) in enumerate(samples):
        shares = np.searchsorted(values, grid, side="right") / values.size
        ax.plot(grid, shares - grid, label=name, linewidth=1.2, **_style.curve(position))
    limits = _share_limits(min(values.size for _, values in samples), grid) - grid
    ax.fill_between(grid, *limits, **_style.POINTWISE_BAND)
    ax.axhline(0, color=_style.GREY, linewidth=1, zorder=1)
    ax.set(
        xlim=(0, grid[-1]),
        xlabel=f"Forecast probability, from the {'right' if short else 'left'} tail",
        ylabel="Observed share less probability",
    )
    _style.legend_above(ax)
    return ax
