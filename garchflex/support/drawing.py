"""How a result below `plots` offers a picture of itself: by name, as pandas finds its plotting backend."""

import importlib
from collections.abc import Mapping
from typing import Any

from garchflex.support.types import Axes, Figure


def draw(picture: str, *arguments: Any, **options: Any) -> Axes:
    pictures = importlib.import_module("garchflex.plots.on_request")
    drawn: Axes = getattr(pictures, picture)(*arguments, **options)
    return drawn


def draw_paths(paths: Mapping[str, Any], annualize: str | None, scale: float | None) -> Figure:
    """A panel for each, as arch's ``plot`` has them. The last is a volatility."""
    figure: Figure = importlib.import_module("garchflex.plots.on_request").paths(paths, annualize, scale)
    return figure
