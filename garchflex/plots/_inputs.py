"""What the plots take: one result, or several by name."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from garchflex.backtesting import Assessment
from garchflex.core.predictive import Predictive
from garchflex.inputs.dates import where
from garchflex.inputs.options import check_levels
from garchflex.plots._style import literal
from garchflex.risk import predictive


def forecasts_of(result: object) -> Predictive:
    """The dates that have a forecast."""
    if isinstance(result, Assessment):
        raise ValueError(
            "An Assessment has no distribution to draw; use plots.violations or plots.traffic_light"
        )
    forecasts = predictive(result)._after(0)
    if (broken := ~np.isfinite(forecasts.mean + forecasts.volatility)).any():
        raise ValueError(f"The forecast for {where(broken.index, int(broken.argmax()))} is not finite")
    return forecasts


def curve_levels(levels: Iterable[float]) -> list[float]:
    if len(ordered := sorted(check_levels(levels))) < 2:
        raise ValueError("A curve needs at least two levels")
    return ordered


def labelled(results: object) -> list[tuple[str, Any]]:
    """Each result with its label in a legend."""
    if isinstance(results, list | tuple):
        raise ValueError('Pass several results as a dict, such as {"gtl": first, "t": second}')
    if not isinstance(results, Mapping):
        return [("Model", results)]
    if not results:
        raise ValueError("The dict of results is empty")
    return [(literal(name), result) for name, result in results.items()]
