"""The pictures that results ask for by name, and the command line's report."""

import io
from collections.abc import Callable
from typing import Any

from garchflex.plots import _style
from garchflex.plots._paths import violations
from garchflex.plots._shapes import draw_scaling, draw_shapes
from garchflex.plots._style import draw_density, draw_qq, matplotlib

__all__ = ["as_png", "draw_density", "draw_qq", "draw_scaling", "draw_shapes", "matplotlib", "violations"]

_WIDTH_INCHES, _DOTS_PER_INCH = 9.0, 150


def as_png(draw: Callable[..., Any], height: float, panels: int) -> bytes:
    # Without pyplot, so that no window system is needed.
    figure = matplotlib("figure").Figure((_WIDTH_INCHES, height), layout="constrained")
    draw(ax=_style.stack(figure, panels))
    for ax in figure.axes:
        ax.label_outer()
    figure.align_ylabels()
    figure.savefig(image := io.BytesIO(), format="png", dpi=_DOTS_PER_INCH, metadata={"Software": None})
    return image.getvalue()
