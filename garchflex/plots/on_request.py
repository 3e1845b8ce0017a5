"""The pictures that results ask for by name, and the command line's report."""

import io
from collections.abc import Callable, Mapping
from typing import Any, cast

import pandas as pd

from garchflex.inputs.options import check_number, choose
from garchflex.plots import _style
from garchflex.plots._breaks import variance_breaks
from garchflex.plots._connectedness import draw_connectedness
from garchflex.plots._midas import midas_components, midas_weights
from garchflex.plots._paths import violations
from garchflex.plots._shapes import draw_scaling, draw_shapes
from garchflex.plots._style import draw_density, draw_qq, matplotlib
from garchflex.support.types import Figure

__all__ = [
    "as_png",
    "draw_connectedness",
    "draw_density",
    "draw_qq",
    "draw_scaling",
    "draw_shapes",
    "matplotlib",
    "midas_components",
    "midas_weights",
    "paths",
    "variance_breaks",
    "violations",
]

_WIDTH_INCHES, _DOTS_PER_INCH = 9.0, 150
_DATES_A_YEAR = {"d": 252, "w": 52, "m": 12}
_MOST_IN_LEGEND = 8


def as_png(draw: Callable[..., Any], height: float, panels: int) -> bytes:
    # Without pyplot, so that no window system is needed.
    figure = matplotlib("figure").Figure((_WIDTH_INCHES, height), layout="constrained")
    draw(ax=_style.stack(figure, panels))
    for ax in figure.axes:
        ax.label_outer()
    figure.align_ylabels()
    figure.savefig(image := io.BytesIO(), format="png", dpi=_DOTS_PER_INCH, metadata={"Software": None})
    return image.getvalue()


def paths(tables: Mapping[str, Any], annualize: str | None, scale: float | None) -> Figure:
    if scale is None and annualize is not None:
        scale = _DATES_A_YEAR[choose("annualize", annualize, _DATES_A_YEAR)]
    if scale is not None and check_number("scale", scale) <= 0:
        raise ValueError(f"scale must be above 0; got {scale:g}")
    *others, (name, volatility) = tables.items()
    last = (f"Annualized {name.lower()}", volatility * scale**0.5) if scale else (name, volatility)
    panels = _style.panels(None, len(tables), (9.0, 5.0))
    for panel, (title, values) in zip(panels, (*others, last), strict=True):
        table = pd.DataFrame(values)
        dates = _style.time_axis(panel, table.index)
        for position, (label, column) in enumerate(table.items()):
            known, style = column.notna().to_numpy(), _style.curve(position)
            style.update(linewidth=0.8, linestyle="-")
            panel.plot(dates[known], column[known], label=_style.literal(label), **style)
        panel.set_ylabel(title)
    if 1 < table.shape[1] <= _MOST_IN_LEGEND:
        _style.legend_above(panels[0])
    _style.date_last_only(panels, None)
    return cast(Figure, panels[0].figure)
