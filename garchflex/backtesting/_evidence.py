"""What a backtest's tests read: the returns, their VaR and ES, and perhaps their whole distribution."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from garchflex.backtesting._events import BASEL_DATES
from garchflex.core.predictive import Predictive, normal_scores
from garchflex.inputs.options import is_short
from garchflex.support.types import Array, Flags


class Figures(NamedTuple):
    var: pd.Series
    es: pd.Series | None


class WholeDistribution(NamedTuple):
    forecasts: Predictive
    pit: pd.Series
    # Each tail is measured from its own end, so that a large gain does not round to a PIT of 1.
    tail: pd.Series
    normals: Array


class Evidence(NamedTuple):
    returns: pd.Series
    figures: dict[float, Figures]
    side: str
    dist: WholeDistribution | None = None
    horizon: int = 1
    # For a portfolio, which of the dates are its trading days.
    trading: Flags | None = None
    # The dates before these that a backtest has no forecast for, since its first fits failed.
    missing: int = 0

    @classmethod
    def of(cls, predictive: Predictive, levels: list[float], side: str, horizon: int) -> Evidence:
        forecasts = predictive._after(0)
        below, above = forecasts.pit(), forecasts._pit(from_above=True)
        dist = WholeDistribution(
            forecasts, below, above if is_short(side) else below, normal_scores(below, above)
        )
        figures = {
            level: Figures(forecasts._value_at_risk(level, side), forecasts.expected_shortfall(level, side))
            for level in levels
        }
        trading = forecasts._assets and forecasts._assets.trading
        own = None if trading is None else trading[-len(forecasts) :]
        return cls(forecasts.returns, figures, side, dist, horizon, own)

    @property
    def trading_days(self) -> Flags:
        """Every date, unless a portfolio marks some as its trading days."""
        if self.trading is not None and self.trading.any():
            return self.trading
        return np.ones(self.returns.size, dtype=bool)

    @property
    def basel_dates(self) -> Flags:
        """Those that the traffic light counts: the last 250 trading days."""
        trading = self.trading_days
        return np.asarray(trading & (np.cumsum(trading[::-1])[::-1] <= BASEL_DATES))

    @property
    def basel_window(self) -> str:
        """The same in words."""
        counted = self.basel_dates
        unit = self.unit if counted[counted.argmax() :].all() else "trading day"
        return f"last {counted.sum()} {unit}s"

    @property
    def unit(self) -> str:
        """What one forecast is for."""
        return "date" if self.horizon == 1 else "period"

    def as_long(self, values: pd.Series) -> Array:
        return np.asarray(-values if is_short(self.side) else values)
