"""The ES of given distributions, with no fit."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np

from garchflex.inputs.limits import listed
from garchflex.inputs.options import check_flag, is_short
from garchflex.plots import _style
from garchflex.plots._inputs import curve_levels
from garchflex.stats.given import DistributionLike, given
from garchflex.support.types import Axes

_LEVELS = tuple(np.geomspace(0.001, 0.5, 60))


def shortfall_curves(
    laws: DistributionLike | Mapping[str, DistributionLike],
    levels: Iterable[float] | None = None,
    side: str = "long",
    *,
    beyond_var: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw each distribution's ES against the level.

    Parameters
    ----------
    laws : a distribution, or a dict of them
        A distribution is a frozen scipy distribution, which keeps its own location and scale, or a family and
        its shape, such as ``("apd", [0.3, 1])``, which has mean 0 and variance 1. One whose tail has no mean
        is refused.
    levels : sequence of float, optional
        Two or more tail probabilities, in (0, 0.5]. By default from 0.001 to 0.5.
    side : {"long", "short"}
    beyond_var : bool
        Draw the distance from the VaR to the ES, which is what Komunjer (2007) calls expected shortfall.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    probabilities, short = np.array(curve_levels(_LEVELS if levels is None else levels)), is_short(side)
    beyond_var, curves = check_flag("beyond_var", beyond_var), []
    if not (named := listed("laws", laws.items()) if isinstance(laws, Mapping) else [("ES", laws)]):
        raise ValueError("The dict of distributions is empty")
    for label, dist in named:
        name = f"laws[{label!r}]" if isinstance(laws, Mapping) else "laws, if not a dict,"
        var, es = given(name, dist).risk(probabilities, short)
        if not np.isfinite(es).all():
            raise ValueError(f"{name} has no ES: its tail has no mean")
        curves.append((_style.literal(label), np.abs(es - var) if beyond_var else es))
    ax = _style.axes(ax)
    for position, (label, values) in enumerate(curves):
        ax.plot(probabilities, values, label=label, **_style.curve(position))
    _style.level_axis(ax, probabilities[0], probabilities[-1])
    ax.set_ylabel("Mean distance beyond the VaR" if beyond_var else "Expected shortfall")
    if isinstance(laws, Mapping):
        ax.legend(frameon=False)
    return ax
