"""Returns between the breaks in their variance."""

from __future__ import annotations

import numpy as np

from garchflex.diagnostics.breaks import VarianceBreaks
from garchflex.plots import _style
from garchflex.support.types import Axes


def variance_breaks(breaks: VarianceBreaks, *, ax: Axes | None = None) -> Axes:
    """Draw the returns, the breaks, and a band of three standard deviations for each regime.

    The picture is that of Aggarwal, Inclán and Leal (1999).

    Parameters
    ----------
    breaks : VarianceBreaks
        From :func:`garchflex.diagnostics.variance_breaks`.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import garchflex as gf
    >>> breaks = gf.diagnostics.variance_breaks(gf.datasets.load("sp500")["2009":])
    >>> gf.plots.variance_breaks(breaks).get_ylabel()
    'Return'
    """
    if not isinstance(breaks, VarianceBreaks):
        raise ValueError(
            f"Expected the result of gf.diagnostics.variance_breaks(returns); got a {type(breaks).__name__}"
        )
    ax, returns, regimes = _style.axes(ax, (9.0, 4.0)), breaks._returns, breaks.regimes
    dates = _style.time_axis(ax, returns.index)
    reach = 3 * np.repeat(regimes["volatility"].to_numpy(), regimes["nobs"].to_numpy())
    ax.plot(dates, returns.to_numpy(), color=_style.GREY, linewidth=0.5)
    for sign, label in ((1, "Mean ± 3 standard deviations"), (-1, None)):
        ax.step(dates, returns.mean() + sign * reach, where="post", color=_style.BLUE, label=label)
    for count, row in enumerate(breaks._rows):
        ax.axvline(dates[row], color=_style.VERMILION, ls=":", lw=1, label=None if count else "Break")
    ax.set_ylabel("Return")
    _style.legend_above(ax)
    return ax
