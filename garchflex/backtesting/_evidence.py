"""What a backtest's tests read: the returns, their VaR and ES at some levels, and perhaps the whole law."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from garchflex.predictive import Predictive
from garchflex.support.options import is_short
from garchflex.support.types import Array


def normal_scores(forecasts: Predictive) -> Array:
    """The normal quantile of each PIT, accurate in both tails."""
    return _normal_scores(forecasts.pit(), forecasts._pit(from_above=True))


def _normal_scores(below: pd.Series, above: pd.Series) -> Array:
    return np.asarray(np.where(below < 0.5, special.ndtri(below), -special.ndtri(above)))


class Figures(NamedTuple):
    var: pd.Series
    es: pd.Series | None


class WholeLaw(NamedTuple):
    forecasts: Predictive
    pit: pd.Series
    # Each tail is measured from its own end, so that a large gain does not round to a PIT of 1.
    tail: pd.Series
    normals: Array


class Evidence(NamedTuple):
    returns: pd.Series
    figures: dict[float, Figures]
    side: str
    law: WholeLaw | None = None
    horizon: int = 1

    @classmethod
    def of(cls, predictive: Predictive, levels: list[float], side: str, horizon: int) -> Evidence:
        forecasts = predictive._after(0)
        below, above = forecasts.pit(), forecasts._pit(from_above=True)
        law = WholeLaw(forecasts, below, above if is_short(side) else below, _normal_scores(below, above))
        figures = {
            level: Figures(forecasts._value_at_risk(level, side), forecasts.expected_shortfall(level, side))
            for level in levels
        }
        return cls(forecasts.returns, figures, side, law, horizon)

    @property
    def unit(self) -> str:
        """What one forecast is for."""
        return "date" if self.horizon == 1 else "period"

    def as_long(self, values: pd.Series) -> Array:
        return np.asarray(-values if is_short(self.side) else values)
