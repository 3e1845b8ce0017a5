"""All the features of one stretch of returns, and the equations that turn them into a forecast."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from garchflex.core.predictive import Rows
from garchflex.distributions.student import HansenDistribution
from garchflex.models.pretrained.features import (
    Days,
    Implied,
    implied_features,
    quarterly_echo,
    range_features,
    weekday_effect,
)
from garchflex.models.pretrained.state import CAP, SCALE, WARM_UP, WIDE_CAP, features_of, states_of
from garchflex.support.types import Array, Flags

DISTRIBUTION = HansenDistribution()
# The blocks of coefficients that returns alone serve, one for each equation.
EQUATIONS = ("scale", "tails", "skew", "mean")
# The blocks that add to the scale's equation on the dates that have their inputs.
LAYERS = {"bars": {"bars"}, "implied": {"implied"}, "lagged": {"implied"}, "both": {"bars", "implied"}}
# By block, and then by feature.
Coefficients = Mapping[str, Mapping[str, float]]

# Far wider than any series in training needed.
LOG_SCALES, LOG_DEGREES, SKEWS = (-2.5, 2.5), (-0.7, 4.0), (-0.6, 0.6)
FEWEST_DEGREES = 2.1


class Inputs(NamedTuple):
    """What comes with the returns. The arrays start with them, and `days` runs on over the dates ahead."""

    days: Days
    # False where the days are only row numbers.
    is_dated: bool = True
    ranges: Array | None = None
    implied: Implied | None = None
    same_close: bool | None = None

    def since(self, first: int) -> "Inputs":
        return self._replace(
            days=self.days[first:], ranges=None if self.ranges is None else self.ranges[first:]
        )


class History:
    """Its arrays have an element for each date after the warm-up, and one for the next date."""

    def __init__(self, returns: Array, inputs: Inputs, ahead: int = 1) -> None:
        self.states = states_of(returns)
        self.scale, size = self.states[:, SCALE], len(self.states)
        # Returns in multiples of the scale.
        self.shocks = np.append(returns[WARM_UP:], np.nan) / self.scale
        sizes, days = np.abs(self.shocks), inputs.days[WARM_UP : returns.size + ahead]

        def padded(values: Array) -> Array:
            return np.append(values, np.full(ahead - 1, np.nan))

        # These alone are known beyond the next date.
        self.calendar = dict.fromkeys(("weekday", "earnings", "range_earnings"), np.zeros(days.size))
        if inputs.is_dated:
            self.calendar["weekday"] = weekday_effect(padded(np.minimum(sizes, CAP)), days)
            self.calendar["earnings"] = quarterly_echo(
                padded(np.clip(np.minimum(sizes, WIDE_CAP) - 2.5, 0, 4)), days
            )
        self.features = features_of(self.states)
        # By layer, the dates to which it applies.
        self.active: dict[str, Flags] = {}
        if inputs.ranges is not None:
            ranges = np.append(inputs.ranges[WARM_UP : returns.size], np.nan)
            found, self.active["bars"], self.relative_ranges = range_features(
                ranges, np.minimum(sizes, CAP) * self.scale, self.scale
            )
            self.features |= found
            if inputs.is_dated:
                surprises = np.sqrt(np.clip(self.relative_ranges - 1.5, 0, 3))
                self.calendar["range_earnings"] = np.maximum(quarterly_echo(padded(surprises), days), 0) ** 2
        if inputs.implied is not None:
            previous = inputs.days[WARM_UP - 1 : returns.size]
            read = implied_features(inputs.implied, self.shocks, days[:size], previous, inputs.same_close)
            self.closes_with, self.implied_logs = read.closes_with, read.logs
            self.active |= {"implied": read.current, "lagged": read.lagged}
            self.features |= read.features
        if inputs.ranges is not None and inputs.implied is not None:
            self.active["both"] = self.active["bars"] & self.active["implied"]
        self.features |= {name: values[:size] for name, values in self.calendar.items()}

    def term(self, block: str, feature: str) -> Array:
        """What that coefficient multiplies."""
        values = self.features[feature]
        return np.where(self.active[block], values, 0.0) if block in LAYERS else values

    def added(self, coefficients: Coefficients, blocks: Iterable[str]) -> Array:
        terms = (
            value * self.term(block, name) for block in blocks for name, value in coefficients[block].items()
        )
        return sum(terms, np.zeros(self.scale.size))

    def rows(self, coefficients: Coefficients) -> Rows:
        log_scale = self.added(coefficients, ["scale", *self.active])
        return rows_of(self.scale, log_scale, *(self.added(coefficients, [block]) for block in EQUATIONS[1:]))


def shape_of(tails: Array, skew: Array) -> Array:
    return np.array([FEWEST_DEGREES + np.exp(np.clip(tails, *LOG_DEGREES)), np.clip(skew, *SKEWS)])


def rows_of(scale: Array, log_scale: Array, tails: Array, skew: Array, mean: Array) -> Rows:
    """From the value of each equation."""
    volatility = scale * np.exp(np.clip(log_scale, *LOG_SCALES))
    return Rows(mean * volatility, volatility, DISTRIBUTION, shape_of(tails, skew))
