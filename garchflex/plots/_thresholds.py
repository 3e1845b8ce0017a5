"""Where a sample's tail starts to follow the generalized Pareto distribution."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from garchflex.inputs.checks import as_series, check_finite
from garchflex.inputs.limits import MOST_LISTED, check_limit
from garchflex.numerics.special import pareto
from garchflex.plots import _style
from garchflex.stats.pareto import excesses_over
from garchflex.stats.sample import read_sample
from garchflex.support.types import Array, Axes, Panels, SeveralAxes, Values

_REACH = special.ndtri(0.975)


def _thresholds(values: Array, given: Values, fewest: int, count: int) -> Array:
    """By default, `count` of the values from the median up to the last that `fewest` exceed."""
    if given is None:
        ordered = np.sort(values)
        above = values.size - np.searchsorted(ordered, pareto.ties_end(ordered), side="right")
        usable = ordered[(above >= fewest) & (above <= values.size / 2)]
        if np.unique(usable).size < 2:
            raise ValueError(
                f"Too few observations: x needs two different values above its median that {fewest} others "
                f"exceed. It has {values.size} values in all."
            )
        ranks = np.geomspace(fewest, fewest + usable.size - 1, count).round().astype(int) - fewest
        return np.unique(usable[::-1][ranks])
    check_finite(chosen := as_series(given, "thresholds"), "thresholds")
    check_limit("thresholds", chosen.size, MOST_LISTED)
    if (thresholds := np.unique(chosen)).size < 2:
        raise ValueError("A curve needs at least two different thresholds")
    return thresholds


def _draw(ax: Axes, thresholds: Array, estimates: Array, errors: Array, label: str) -> None:
    ax.plot(thresholds, estimates, ".-", color=_style.BLUE, markersize=3, linewidth=1)
    low, high = estimates - _REACH * errors, estimates + _REACH * errors
    ax.fill_between(thresholds, low, high, **_style.POINTWISE_BAND)
    ax.set_ylabel(label)


def mean_excess(x: ArrayLike, thresholds: ArrayLike | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw the mean excess over each threshold, with a 95% pointwise band.

    Where the tail is generalized Pareto, the curve is a straight line of slope xi / (1 - xi). The band is
    too narrow where xi is 1/2 or more, since the excesses then have no variance.

    Parameters
    ----------
    x : Series or array_like
        The whole sample, as for :func:`garchflex.stats.fit_gpd`.
    thresholds : array_like, optional
        By default, values of the sample from its median up to the last that 10 exceed.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    values = read_sample(x)
    grid = _thresholds(values, thresholds, pareto.FEWEST_EXCESSES, 200)
    tails = (excesses_over(values, threshold) for threshold in grid)
    means, errors = np.array([(y.mean(), y.std(ddof=1) / np.sqrt(y.size)) for y in tails]).T
    _draw(ax := _style.axes(ax), grid, means, errors, "Mean excess")
    ax.set_xlabel("Threshold")
    _style.legend_above(ax)
    return ax


def _stable_parameters(values: Array, threshold: float) -> Array:
    excesses = excesses_over(values, threshold)
    xi, beta = pareto.fit_excesses(excesses)
    change = np.array([[1.0, 0.0], [-threshold, 1.0]])
    variances = np.diag(change @ pareto.covariance_of(excesses, xi, beta) @ change.T)
    return np.column_stack([change @ [xi, beta], np.sqrt(variances)])


def threshold_stability(
    x: ArrayLike, thresholds: ArrayLike | None = None, *, ax: SeveralAxes = None
) -> Panels:
    """Draw the estimates of xi and of beta - xi * threshold against the threshold, in two panels.

    Both are constant where the tail is generalized Pareto. The 95% pointwise bands have gaps where xi is
    -1/2 or less.

    Parameters
    ----------
    x : Series or array_like
        The whole sample, as for :func:`garchflex.stats.fit_gpd`.
    thresholds : array_like, optional
        By default, values of the sample from its median up to the last that 25 exceed.
    ax : two matplotlib Axes, optional

    Returns
    -------
    array of matplotlib Axes
    """
    values = read_sample(x)
    grid = _thresholds(values, thresholds, pareto.FEW_EXCESSES, 40)
    fits = np.array([_stable_parameters(values, threshold) for threshold in grid])
    panels = _style.panels(ax, 2, (6.5, 5.5))
    for position, label in enumerate(("Shape, xi", "beta - xi * threshold")):
        _draw(panels[position], grid, fits[:, position, 0], fits[:, position, 1], label)
    panels[1].set_xlabel("Threshold")
    _style.legend_above(panels[0])
    return panels
