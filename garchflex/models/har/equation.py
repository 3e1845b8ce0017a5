"""The HAR equation: its regressors, its forecasts for the next date, and its paths beyond."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from garchflex.alerts.record import Alert
from garchflex.mean.moving_average import largest_root
from garchflex.support.types import Array, Values
from garchflex.volatility.growth import ROUNDING, explosive

# No forecast in levels is below this share of the mean over the longest lag.
FLOOR = 0.1


class Variant(NamedTuple):
    column: str
    # From the measure and that column, to a quantity in the measure's units.
    quantity: Callable[[Array, Array], Array]
    # Whether, in levels, the term is that quantity times the measure.
    interacts: bool = False


VARIANTS = {
    "jump": Variant("bipower", lambda variance, bipower: np.maximum(variance - bipower, 0.0)),
    "semivariance": Variant("semivariance_down", lambda _, negative: negative),
    "quarticity": Variant("quarticity", lambda _, quarticity: np.sqrt(quarticity), True),
}


class Equation(NamedTuple):
    lags: tuple[int, ...]
    log: bool
    variants: tuple[str, ...]

    @property
    def coefficients(self) -> list[str]:
        return ["Const", *(f"measure[{lag}]" for lag in self.lags), *self.variants]

    @property
    def names(self) -> list[str]:
        return [*self.coefficients, "smearing"] if self.log else self.coefficients

    @property
    def is_linear(self) -> bool:
        return not self.log and not any(VARIANTS[name].interacts for name in self.variants)

    def quantities(self, table: Array) -> Array:
        """[k, date]: the measure, then each variant's quantity, from the columns that the user gave."""
        own = (VARIANTS[name].quantity(table[:, 0], table[:, k]) for k, name in enumerate(self.variants, 1))
        return np.array([table[:, 0], *own])

    def regressors(self, means: Array, last: Array) -> Array:
        """[coefficient, case], from the measure's mean over each lag, and the last date's quantities."""
        if self.log:
            means, terms = np.log(means), list(last[1:] / last[0])
        else:
            pairs = zip(self.variants, last[1:], strict=True)
            terms = [row * last[0] if VARIANTS[name].interacts else row for name, row in pairs]
        return np.array([np.ones(means.shape[1]), *means, *terms])


class History:
    """The quantities from the start of an estimation sample of `fitted` dates, and their regressors.

    The mean of the first values stands in for those before them, so every date has a forecast. So has the
    date after the last.
    """

    def __init__(self, equation: Equation, table: Array, fitted: int) -> None:
        self.equation, self.fitted, longest = equation, fitted, equation.lags[-1]
        self.values = equation.quantities(table)
        before = self.values[:, : min(longest, fitted)].mean(axis=1, keepdims=True)
        padded = np.hstack([np.repeat(before, longest, axis=1), self.values])
        self._past, sample = padded[0], self.values[0, :fitted]
        self._means = np.array(
            [np.convolve(padded[0, longest - lag :], np.ones(lag), "valid") / lag for lag in equation.lags]
        )
        self.regressors = equation.regressors(self._means, padded[:, longest - 1 :])
        # It keeps the floor above zero after a run of zeros.
        self._least = sample[sample > 0].min() if sample.any() else np.nan

    def _predict(self, theta: Array, regressors: Array, recent: Array) -> tuple[Array, Values]:
        linear = np.einsum("k,kt->t", theta[: len(regressors)], regressors)
        if self.equation.log:
            return theta[len(regressors)] * np.exp(linear), np.zeros(linear.size, dtype=bool)
        floor = FLOOR * np.maximum(recent, self._least)
        return np.maximum(linear, floor), linear < floor

    def forecasts(self, theta: Array) -> tuple[Array, Values]:
        """Each date's expected measure, and whether that is the floor."""
        return self._predict(theta, self.regressors, self._means[-1])

    def surprises(self, theta: Array) -> tuple[Array, Values]:
        """[k, date]: the sample's quantities over the forecast, on the dates off the floor; and those dates.

        They are scaled so that the measure's have a mean of 1.
        """
        expected, floored = self.forecasts(theta)
        floored = floored[: self.fitted]
        dates = np.flatnonzero(~floored | floored.all())
        ratios = self.values[:, dates] / expected[dates]
        return ratios / ratios[0].mean(), dates

    def paths(self, theta: Array, surprises: Array, picks: Values) -> tuple[Array, Array]:
        """[date, path]: the expected measures after the data, given the surprises that `picks` names.

        Also each date's share of paths on the floor.
        """
        lags, (dates, count) = np.array(self.equation.lags), picks.shape
        means = np.repeat(self._means[:, -1:], count, axis=1)
        last = np.repeat(self.values[:, -1:], count, axis=1)
        expected, drawn, floored = np.empty(picks.shape), np.empty(picks.shape), np.empty(dates)
        for date in range(dates):
            expected[date], binds = self._predict(theta, self.equation.regressors(means, last), means[-1])
            last = expected[date] * surprises[:, picks[date]]
            drawn[date], floored[date] = last[0], binds.mean()
            for row, lag in zip(means, lags, strict=True):
                row += (last[0] - (drawn if date >= lag else self._past)[date - lag]) / lag
        return expected, floored

    def explosion(self, theta: Array) -> Alert | None:
        equation = self.equation
        weights, count = np.zeros(equation.lags[-1]), len(equation.lags)
        for lag, coefficient in zip(equation.lags, theta[1:], strict=False):
            weights[:lag] += coefficient / lag
        for k, name in enumerate(() if equation.log else equation.variants, 1):
            if VARIANTS[name].interacts:  # for a large measure this term outweighs all others
                return explosive(f"its {name} term is positive") if theta[count + k] > 0 else None
            weights[0] += (
                theta[count + k] * self.values[k, : self.fitted].sum() / self.values[0, : self.fitted].sum()
            )
        if np.abs(weights).sum() < 1 - ROUNDING:
            return None
        # The roots of a very long lag are too costly, and a sum of 1 is the usual way to a unit root.
        root = largest_root(-weights) if weights.size <= 300 else weights.sum()
        return explosive(f"its measure has a root of {root:.4f}", root) if root > 1 - ROUNDING else None
