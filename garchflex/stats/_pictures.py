"""What the shape plot takes. `garchflex.plots` draws it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

from garchflex.stats._approximate import Approximation
from garchflex.stats._result import Fit
from garchflex.stats._scaling import Scaling
from garchflex.support.drawing import draw
from garchflex.support.types import Axes


def _points(fits: Any) -> pd.DataFrame:
    if hasattr(fits, "params"):
        fits = {"Fit": fits}
    if isinstance(fits, Mapping):
        fits = pd.DataFrame({name: getattr(fit, "params", fit) for name, fit in fits.items()}).T
    if not isinstance(fits, pd.DataFrame) or not {"chi", "xi"} <= set(fits.columns):
        raise ValueError(
            "Pass a result of fit_gld, a dict of them, or a DataFrame with the columns chi and xi"
        )
    return fits


def plot_shapes(
    fits: Fit | Approximation | Mapping[str, Fit | Approximation] | pd.DataFrame | None = None,
    ax: Axes | None = None,
) -> Axes:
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
    return draw("draw_shapes", pd.DataFrame(columns=["chi", "xi"]) if fits is None else _points(fits), ax)


def plot_scaling(result: Scaling, ax: Axes | None = None) -> Axes:
    """Draw the path that the shape takes across horizons on the shape plot.

    Parameters
    ----------
    result : Scaling
        From :func:`scaling`. Its exponent goes in the title.
    ax : Axes, optional
        Where to draw; a new figure by default.

    Returns
    -------
    Axes
    """
    if not isinstance(result, Scaling):
        raise ValueError("Pass the result of garchflex.stats.scaling(returns)")
    return draw("draw_scaling", result.table, result.exponent, ax)
