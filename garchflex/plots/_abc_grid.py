"""What ARCLD's approximate Bayesian computation (ABC) learnt from the data."""

from __future__ import annotations

from typing import Any

import numpy as np

from garchflex.plots import _style
from garchflex.support.types import Panels, SeveralAxes


def abc_grid(result: object, *, ax: SeveralAxes = None) -> Panels:
    """Draw each parameter's accepted ABC draws against its prior, and mark the estimate.

    Where the accepted draws span the prior's interval, the ABC step has learnt nothing of that parameter.

    Parameters
    ----------
    result : ARCLD result
        From ``method="grid"`` or ``"indirect"``.
    ax : sequence of matplotlib Axes, optional
        One for each row of ``result.abc_intervals``.

    Returns
    -------
    array of matplotlib Axes
    """
    fit: Any = result
    if getattr(fit, "abc_intervals", None) is None:
        raise ValueError('Only an ARCLD fit by method="grid" or "indirect" has an ABC grid')
    count = len(fit.abc_intervals)
    panels = _style.panels(ax, count, (7.5, 0.4 + 1.45 * count), sharex=False)
    for panel, (name, ends) in zip(panels, fit.abc_intervals.iterrows(), strict=True):
        panel.axvspan(ends["prior_lower"], ends["prior_upper"], label="Prior, 5% to 95%", **_style.BAND)
        highest = np.max(panel.hist(fit.grid[name], "sqrt", color=_style.GREY, edgecolor="white")[0])
        panel.plot(
            ends[["abc_lower", "abc_upper"]],
            [1.15 * highest] * 2,
            "|-",
            color=_style.BLUE,
            label="Accepted, 5% to 95%",
        )
        panel.axvline(fit.params[name], label="Estimate", **_style.curve(1))
        panel.set(xlabel=name, ylabel="Accepted", ylim=(0, 1.3 * highest))
        panel.locator_params(axis="y", integer=True, nbins=4)
    _style.legend_above(panels[0])
    return panels
