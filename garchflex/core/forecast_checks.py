"""Checks of forecasts, as opposed to estimates. They read only numbers, so they serve every model."""

import math
from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from garchflex.alerts.record import Alert, of_series
from garchflex.inputs.dates import where
from garchflex.support.types import Array

# How many earlier shocks say what is usual, and the fewest from which anything can be said.
MEMORY, _FEWEST = 1000, 30
# A volatility is suspect when it is this many times beyond every recent measure of the market,
_MARGIN = 4.0
# or this many times below the usual size, as after a run of stale prices.
_VANISHED = 50.0
# Nearer to the median than this, a positive mean alone makes the VaR a gain.
HIGHEST_TAIL = 0.25


class ForecastCheck(NamedTuple):
    """Something that is wrong with the forecasts `on` some dates."""

    code: str
    what: str
    on: NDArray[np.bool_]
    advice: str = "Do not use these forecasts: refit on recent data, or choose another variance model."
    # The asset, if it is one of a portfolio's.
    series: Hashable = None

    def in_words(self, first: str) -> Alert:
        """`first` is the first date that it concerns."""
        count = int(self.on.sum())
        dates = f"on {count} dates, the first at {first}" if count > 1 else f"at {first}"
        return Alert(self.code, f"{self.what} {dates}. {self.advice}", series=self.series)

    def alert(self, returns: pd.Series, first: int) -> Alert:
        """`on` starts at this position in the returns, and may reach the date after them."""
        index, position = returns.index, first + int(self.on.argmax())
        if position < index.size:
            alert = self.in_words(where(index, position))._with(date=index[position])
        else:
            alert = self.in_words(f"the date after {where(index, -1)}")
        return of_series([alert], returns.name)[0]


def _trailing_means(values: Array, count: int, *spans: int) -> Array:
    """[span, date]: the mean of so many values before each of the last `count` dates, up to the next.

    The first dates borrow the values after them.
    """
    lead = min(values.size, 60)
    sums = np.concatenate([[0.0], values[:lead][::-1], values]).cumsum()
    ends = np.arange(max(sums.size - count, lead), sums.size)
    lengths = np.minimum(ends, np.array(spans)[:, None])
    return np.asarray((sums[ends] - sums[ends - lengths]) / lengths)


def volatility_checks(volatility: Array, shocks: Array) -> list[ForecastCheck]:
    """`shocks` run up to the date before the last volatility's, and may start before the first's."""
    low, high = np.zeros(1), np.full(1, np.inf)
    with np.errstate(all="ignore"):
        if shocks.size >= _FEWEST:
            sizes = np.where(np.isfinite(shocks), np.abs(shocks), 0.0)
            spreads = np.sqrt(_trailing_means(sizes**2, volatility.size, MEMORY, 60, 5))
            usual = spreads[0]
            # One crash would inflate a mean square for months, so calm is measured by absolute sizes.
            calm = np.minimum(*_trailing_means(sizes, volatility.size, 60, 10)) * math.sqrt(math.pi / 2)
            low = np.maximum(np.minimum(usual, calm) / _MARGIN, usual / _VANISHED)
            high = np.where(usual > 0, _MARGIN * spreads.max(axis=0), np.inf)
    checks = [
        ForecastCheck(
            "volatility-collapse",
            "The volatility collapses far below the size of the returns",
            volatility <= low,
        ),
        ForecastCheck(
            "volatility-explosion",
            "The volatility explodes far beyond the size of the returns",
            ~(volatility < high),
        ),
    ]
    return [check for check in checks if check.on.any()]


def volatility_alerts(returns: pd.Series, first: int, volatility: Array, shocks: Array) -> list[Alert]:
    """The same in words, for volatilities from position `first` on. The last may be for the next date."""
    checks = volatility_checks(volatility, shocks) if volatility.size else []
    return [check.alert(returns, first) for check in checks]


def gain_checks(value_at_risk: Array, level: float, short: bool) -> list[ForecastCheck]:
    gains = value_at_risk < 0 if short else value_at_risk > 0
    if level > HIGHEST_TAIL or not gains.any():
        return []
    what = f"The {'short' if short else 'long'} {100 * level:g}% VaR is a gain, not a loss,"
    return [
        ForecastCheck(
            "var-is-gain",
            what,
            gains,
            "There the mean outweighs the volatility: check both, and the returns.",
        )
    ]


def beyond_one_date(explosions: Iterable[Alert]) -> list[Alert]:
    """What is harmless for one date is not for several."""
    opening = "Do not rely on these figures beyond one date."
    return [alert._with(severity="warning")._after(opening) for alert in explosions]
