"""Paths of returns beyond the next date.

Fed its own draws, the one-day equation would run away, and later ranges and implied volatilities are unknown.
So a threshold GARCH takes over from the next date's volatility, with the coefficients of the block "ahead".
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from garchflex.models.pretrained.history import DISTRIBUTION, Coefficients, History, shape_of
from garchflex.models.pretrained.state import CAP
from garchflex.support.types import Array, Rng

# The mean size of a shock of unit variance, for tails like those of daily returns.
_MEAN_SIZE = 0.74
# With responses up to this, and a persistence up to 0.98, the variance cannot grow without limit.
_MOST_RESPONSE = 0.15


class ThresholdGARCH(NamedTuple):
    """How the volatility, less the calendar's part, moves on from an origin, or from each of many."""

    level: Array
    persistence: float
    # To a shock's size, and to its sign.
    response: Array
    asymmetry: Array

    @classmethod
    def at(cls, scale: Array, features: Mapping[str, Array], ahead: Mapping[str, float]) -> "ThresholdGARCH":
        level = ahead["level"] + sum(
            ahead[name] * features[name] for name in ("size_60", "size_250", "kurtosis")
        )
        response = np.clip(
            ahead["response"] + ahead["clustering"] * features["own_clustering"], 0, _MOST_RESPONSE
        )
        asymmetry = np.clip(
            ahead["asymmetry"] + ahead["leverage"] * features["own_leverage"], -response, response
        )
        return cls(scale * np.exp(level), ahead["persistence"], response, asymmetry)

    def after(self, volatility: Array, z: Array) -> Array:
        z = np.clip(z, -CAP, CAP)
        factor = self.persistence + self.response * (np.abs(z) - _MEAN_SIZE) - self.asymmetry * z
        return np.asarray((1 - self.persistence) * self.level + factor * volatility)


def steps(
    history: History, coefficients: Coefficients, size: tuple[int, int], rng: Rng, draws: Array | None = None
) -> Iterator[tuple[Array, Array]]:
    """Each date's returns and volatilities, by path. `size` is (paths, dates)."""
    (paths, dates), past = size, history.scale.size - 1
    features = {name: values[-1] for name, values in history.features.items()}
    recursion = ThresholdGARCH.at(history.scale[-1], features, coefficients["ahead"])
    tomorrow = history.rows(coefficients)
    calendar = {name: values[past:] for name, values in history.calendar.items()}
    # The last days' direction soon ceases to skew the shocks.
    later = features | calendar | {"trend_2": features["trend_2"] * 0.5 ** (np.arange(dates) / 2)}

    def value_of(block: str, given: Mapping[str, Array]) -> Array:
        terms = (value * given[name] for name, value in coefficients[block].items() if name in given)
        return sum(terms, np.zeros(dates))

    has_bars = "bars" in history.active and history.active["bars"][-1]
    factors = np.exp(value_of("scale", calendar) + (value_of("bars", calendar) if has_bars else 0.0))
    shapes, means = shape_of(value_of("tails", later), value_of("skew", later)), value_of("mean", later)
    plain = np.full(paths, tomorrow.volatility[-1] / factors[0])
    for date in range(dates):
        z = DISTRIBUTION.draw(rng, paths, shapes[:, date].copy()) if draws is None else draws[:, date]
        volatility = factors[date] * plain
        yield volatility * (means[date] + z), volatility
        plain = recursion.after(plain, z)
