"""How a result below `plots` offers a picture of itself: by name, as pandas finds its plotting backend."""

import importlib
from typing import Any

from garchflex.support.types import Axes


def draw(picture: str, *arguments: Any, **options: Any) -> Axes:
    pictures = importlib.import_module("garchflex.plots.on_request")
    drawn: Axes = getattr(pictures, picture)(*arguments, **options)
    return drawn
