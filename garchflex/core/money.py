"""From returns to the change in a position's value."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from garchflex.alerts.record import Alert
from garchflex.core.forecaster import Forecaster
from garchflex.core.predictive import Rows
from garchflex.inputs.options import check_number, choose
from garchflex.support.types import Array, Values

UNITS = ("percent-log", "log", "percent-simple", "simple")
# Standard deviations, as fractions of the price, outside which other units are the likelier story.
_CALMEST, _WILDEST = 0.0008, 0.2
# As a share of the ES.
_WIDEST_GAP = 0.02


class KnownUnits(str):
    """Those of returns that were made from prices, which are right however they look."""


class Money(NamedTuple):
    value: float
    units: str
    known: bool = False

    @classmethod
    def checked(cls, value: float | None, units: str | None) -> Money | None:
        if value is None:
            if units is not None:
                raise ValueError("units has no use without value=, the position's worth")
            return None
        if (worth := check_number("value", value)) <= 0:
            hint = ' For a short position pass its size, with side="short".' if worth else ""
            raise ValueError(f"value must be above 0; got {worth:g}.{hint}")
        if units is None:
            raise ValueError(
                f"value= needs units=, which are never guessed: one of {', '.join(map(repr, UNITS))}. "
                "Returns that garchflex reads from prices are 'percent-log' by default."
            )
        return cls(worth, choose("units", units, UNITS), isinstance(units, KnownUnits))

    @property
    def unit(self) -> float:
        """A return of 1, as a fraction."""
        return 0.01 if self.units.startswith("percent") else 1.0

    @property
    def is_log(self) -> bool:
        return self.units.endswith("log")

    def change(self, returns: Values) -> Values:
        """In value, for one date's return."""
        with np.errstate(over="ignore"):
            return self.value * (np.expm1(self.unit * returns) if self.is_log else self.unit * returns)

    def given_changes(self, forecaster: Forecaster, tomorrow: Rows) -> Array | None:
        """Each holding's change in value, if a stress gives the return of every one."""
        if not forecaster.is_stressed or tomorrow.volatility[0]:
            return None
        weights, parts = forecaster.contributions(0.5, False)[["weight", "expected_return"]].to_numpy().T
        return np.asarray(weights * self.change(parts / np.where(weights, weights, 1.0)))

    def slope(self, at: float) -> float:
        return self.unit * (self.value + float(self.change(at)) if self.is_log else self.value)

    def log_growth(self, sums: Array) -> Iterator[Array]:
        """Of each path's price, a date at a time. `sums` is [date, path]: the returns so far."""
        growth = before = np.zeros(sums.shape[1])
        for total in sums:
            if self.is_log:
                growth = self.unit * total
            else:
                with np.errstate(all="ignore"):
                    later = growth + np.log1p(np.maximum(self.unit * (total - before), -1.0))
                # A price that has reached zero stays there.
                growth, before = np.where(np.isfinite(growth), later, growth), total
            yield growth

    def changes(self, sums: Array) -> Iterator[Array]:
        """In value since the start, a date at a time."""
        for growth in self.log_growth(sums):
            with np.errstate(over="ignore"):
                change = self.value * np.expm1(growth)
            yield change

    def expected_shortfall(self, row: Rows, level: float, short: bool) -> float:
        """The mean change beyond one date's VaR, for a caller who knows that it exists."""
        mean, volatility, dist, _ = row
        linear = self.unit * float(row.expected_shortfall(level, short)[0])
        if not self.is_log:
            return self.value * linear
        exact = dist.tail_mean_of(lambda z: self.change(mean + volatility * z), level, row.shape, short)
        if exact is not None:
            return exact
        shape = np.ascontiguousarray(row.shapes()[:, 0])
        edge = float(dist.tail_quantile(np.array([level]), shape, short)[0])
        with np.errstate(all="ignore"):
            nodes, log_weights = dist.quadrature(shape, [edge])
            beyond = nodes > edge if short else nodes < edge
            x, log_weights = self.unit * (mean + volatility * nodes[beyond]), log_weights[beyond]
            # The linear part is exact, so only the curvature is integrated. Far out, exp(x) alone overflows.
            weights = np.exp(log_weights)
            curved = np.where(x > 1, np.exp(x + log_weights) - (1 + x) * weights, (np.expm1(x) - x) * weights)
        return self.value * (linear + float(curved.sum()) / level)

    def alerts(self, forecaster: Forecaster, tomorrow: Rows, level: float, short: bool) -> list[Alert]:
        if any(alert.code == "rates" for alert in forecaster.all_alerts()):
            raise ValueError(
                "Figures in money have no meaning for yields or spreads, whose changes are not a position's "
                "returns. Leave the value out, and multiply the VaR in basis points by the position's DV01. "
                "If you have turned them into returns, call y.attrs.clear() before the fit."
            )
        if alerts := self._unit_alerts(forecaster):
            return alerts
        if self.given_changes(forecaster, tomorrow) is not None:  # these are exact
            return []
        # To second order, this is what separates the sum of the holdings' changes from the sum's change.
        total = float(tomorrow.expected_shortfall(level, short)[0])
        gap = self.unit * abs(forecaster.weighted_squares(total) - total * total) / 2
        if not (self.is_log and gap > _WIDEST_GAP * (size := max(abs(total), float(tomorrow.volatility[0])))):
            return []
        return [
            Alert(
                "log-returns",
                "The weighted sum of log returns is taken as the portfolio's log return. With these weights "
                f"that is off by about {gap / (size or gap):.0%} of the next date's ES in money. Simple "
                "returns are exact: read the prices with simple=True.",
            )
        ]

    def _unit_alerts(self, forecaster: Forecaster) -> list[Alert]:
        if self.known:
            return []
        # Small weights must not pass for decimals, though large ones may be percentages.
        returns, in_percent = forecaster.returns, self.unit < 1
        size = self.unit * float(returns.std())
        if size < _CALMEST:
            size = max(size, self.unit * forecaster.size_of_returns())
        other = self.units.removeprefix("percent-") if in_percent else f"percent-{self.units}"
        opening = (
            f'With units="{self.units}", the returns have a standard deviation of {100 * size:.3g}% of the '
            "value a date."
        )
        advice = f'pass units="{other}": these figures are then far too'
        if size > _WILDEST and in_percent:
            text = f"{opening} If they are in basis points, divide them by 100."
        elif size > _WILDEST:
            text = f"{opening} If they are in percent, {advice} large."
        elif size < _CALMEST and in_percent:
            text = f"{opening} If they are decimals, {advice} small."
        elif not self.is_log and self.unit * returns.min() < -1:
            text = (
                f'With units="{self.units}", the return of {returns.min():.4g} loses more than the whole '
                "value. Check the units."
            )
        else:
            return []
        return [Alert("wrong-units", text)]
