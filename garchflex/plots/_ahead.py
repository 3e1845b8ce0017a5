"""Risk on the dates after the data."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from garchflex import risk
from garchflex.alerts.issuing import RiskWarning
from garchflex.inputs.options import check_levels
from garchflex.plots import _style
from garchflex.plots._inputs import curve_levels
from garchflex.support.types import Array, Axes, Regressors, Seed

_LEVELS = tuple(np.geomspace(0.001, 0.1, 21))


def expected_shortfall(
    result: object,
    levels: Iterable[float] | None = None,
    side: str = "long",
    *,
    confidence: float = 0.95,
    x: Regressors = None,
    variance_x: Regressors = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the next date's ES against the level, with its confidence band, and the VaR.

    The band is the delta-method interval of :func:`garchflex.risk.confidence_interval` at each level.
    It reflects the estimation error of the parameters, and takes the model as given.

    Parameters
    ----------
    result : fitted result
        It needs a covariance, which a result of ``fix`` lacks.
    levels : sequence of float, optional
        Two or more tail probabilities, in (0, 0.5]. By default from 0.001 to 0.1.
    side : {"long", "short"}
    confidence : float
        The band's coverage at each level.
    x, variance_x : DataFrame, dict or array_like, optional
        The next date's regressors, if the model has any.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    levels = curve_levels(_LEVELS if levels is None else levels)
    given: dict[str, Any] = {"side": side, "x": x, "variance_x": variance_x}
    band = pd.concat(
        risk.confidence_interval(result, level, confidence=confidence, next_date=True, **given)
        for level in levels
    )
    var = risk.forecast(result, 1, levels, **given)["value_at_risk"]
    ax = _style.axes(ax)
    ax.plot(levels, band["estimate"], label="ES", **_style.curve(0))
    label = f"{100 * confidence:g}% band of the ES"
    ax.fill_between(levels, band["lower"], band["upper"], label=label, **_style.BAND)
    ax.plot(levels, var, label="VaR", **_style.curve(1))
    _style.level_axis(ax, levels[0], levels[-1])
    ax.set_ylabel("Return on the next date")
    ax.legend(frameon=False)
    return ax


def fan(
    result: object,
    horizon: int = 10,
    levels: float | Iterable[float] = (0.01, 0.05, 0.25),
    seed: Seed = None,
    *,
    method: str = "simulation",
    simulations: int | None = None,
    x: Regressors = None,
    variance_x: Regressors = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the quantiles of the cumulative return over the next dates.

    Each band runs from the long position's VaR to the short position's, as
    :func:`garchflex.risk.forecast` gives them.

    Parameters
    ----------
    result : fitted result
    horizon : int
        The most dates ahead.
    levels : float or sequence of float
        For each band, the probability on either side of it, in (0, 0.5].
    seed : int or Generator, optional
        Source of the draws.
    method, simulations, x, variance_x
        As for :func:`garchflex.risk.forecast`.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import garchflex as gf
    >>> result = gf.arch_model(gf.datasets.load("sp500"), vol="gjr", dist="t").fit()
    >>> ax = gf.plots.fan(result, horizon=10, seed=0)
    """
    levels = sorted({*check_levels(levels), 0.5})
    given: dict[str, Any] = {"method": method, "simulations": simulations, "x": x, "variance_x": variance_x}

    def quantiles(side: str) -> Array:
        """[level, dates ahead], from the last date of the data, when the sum is zero."""
        with warnings.catch_warnings():
            # That one is about the ES, which the fan does not show.
            warnings.filterwarnings("ignore", ".*no finite mean", RiskWarning)
            table = risk.forecast(result, horizon, levels, side, seed, **given)
        return np.pad(table["value_at_risk"].unstack("horizon").to_numpy(), ((0, 0), (1, 0)))

    lows, highs, steps = quantiles("long"), quantiles("short"), np.arange(horizon + 1)
    ax = _style.axes(ax)
    # Opaque shades, so that each band has the colour of its key in the legend.
    shades = _style.matplotlib("colors").LinearSegmentedColormap.from_list("fan", ["white", _style.BLUE])
    for position, level in enumerate(levels[:-1]):
        colour = shades(0.8 * (position + 1) / len(levels))
        label = f"{100 * level:g}% to {100 - 100 * level:g}%"
        ax.fill_between(steps, lows[position], highs[position], color=colour, linewidth=0, label=label)
    ax.plot(steps, lows[-1], color="black", linewidth=1, label="Median")
    ax.set(xlim=(0, horizon), xlabel="Dates ahead", ylabel="Cumulative return")
    ax.locator_params(axis="x", integer=True)
    _style.legend_above(ax)
    return ax
