"""The distribution of each date's return given the dates before it: the one thing that every model yields."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from math import comb
from typing import NamedTuple

import numpy as np
import pandas as pd
from arch.univariate import Distribution as ArchDistribution
from numpy.typing import ArrayLike
from scipy import special

from garchflex.alerts.accepting import marked
from garchflex.alerts.issuing import RiskWarning, warn_of
from garchflex.alerts.record import Alert, as_note
from garchflex.core.forecast_checks import MEMORY, ForecastCheck, gain_checks, volatility_checks
from garchflex.distributions import distribution_of
from garchflex.distributions.arch_interface import valid_shape
from garchflex.distributions.base import Distribution, columns
from garchflex.distributions.pool import PoolDistribution
from garchflex.inputs.checks import as_series, check_finite, check_same_index
from garchflex.inputs.dates import where
from garchflex.inputs.limits import MOST_MOMENT
from garchflex.inputs.options import check_count, check_level, is_short
from garchflex.support.tables import Summary
from garchflex.support.types import Array, Flags, Values


class Rows(NamedTuple):
    """Consecutive dates' returns as mean + volatility * z, where z follows `dist`."""

    mean: Array
    volatility: Array
    dist: Distribution
    # One vector for all dates, or a column for each.
    shape: Array

    def select(self, which: slice) -> Rows:
        return Rows(
            self.mean[which].copy(), self.volatility[which].copy(), self.dist, columns(self.shape, which)
        )

    def shapes(self) -> Array:
        """A column for each date."""
        return self.shape if self.shape.ndim == 2 else np.repeat(self.shape[:, None], self.mean.size, axis=1)

    def logpdf(self, returns: Array) -> Array:
        with np.errstate(all="ignore"):  # a volatility that has collapsed is reported in words
            z = (returns - self.mean) / self.volatility
            values = self.dist.logpdf(z, self.shape) - np.log(self.volatility)
        return np.where(self.volatility == 0, -np.inf, values)

    def _located(self, formula: Callable[[Array, Array, bool], Array], level: float, short: bool) -> Array:
        count = self.shape.shape[1] if self.shape.ndim == 2 else 1
        return self.mean + self.volatility * formula(np.full(count, level), self.shape, short)

    def value_at_risk(self, level: float, short: bool) -> Array:
        return self._located(self.dist.tail_quantile, level, short)

    def expected_shortfall(self, level: float, short: bool) -> Array:
        return self._located(self.dist.tail_mean, level, short)

    def at_levels(self, levels: Sequence[float], short: bool) -> tuple[Array, Array]:
        """The VaR and the ES of a single date, at each level."""
        if self.shape.ndim == 2:
            measures = self.value_at_risk, self.expected_shortfall
            var, es = (np.concatenate([measure(level, short) for level in levels]) for measure in measures)
            return var, es
        formulas = self.dist.tail_quantile, self.dist.tail_mean
        var, es = (
            self.mean + self.volatility * each(np.array(levels), self.shape, short) for each in formulas
        )
        return var, es

    def level_checks(self, level: float) -> list[ForecastCheck]:
        """Where the distribution is a sample too small to have a tail at this level."""
        if not np.count_nonzero(scant := level * self.dist.sample_size(self.shape) <= 1 + 1e-9):
            return []
        on = np.broadcast_to(scant, self.mean.shape)
        what = f"The {100 * level:g}% VaR and ES are both just the most extreme residual"
        advice = (
            f"That understates the tail. This level needs more than {int(1 / level + 1e-9)} residuals: use a "
            'longer window or history, or "evt".'
        )
        return [ForecastCheck("beyond-residuals", what, on, advice)]


def join_rows(parts: Sequence[Rows]) -> Rows:
    return Rows(
        np.concatenate([part.mean for part in parts]),
        np.concatenate([part.volatility for part in parts]),
        parts[0].dist,
        np.ascontiguousarray(np.hstack([part.shapes() for part in parts])),
    )


def pool_rows(parts: Sequence[Rows], weights: Array) -> Rows:
    """The mixture of several forecasts for the same dates. `weights` is [part, date]."""
    means = np.array([part.mean for part in parts])
    volatilities = np.array([part.volatility for part in parts])
    mean = np.sum(weights * means, axis=0)
    volatility = np.sqrt(np.sum(weights * (volatilities**2 + (means - mean) ** 2), axis=0))
    blocks = [
        np.vstack([weight, (part.mean - mean) / volatility, part.volatility / volatility, part.shapes()])
        for weight, part in zip(weights, parts, strict=True)
    ]
    dist = PoolDistribution([part.dist for part in parts], [len(part.shape) for part in parts])
    return Rows(mean, volatility, dist, np.vstack(blocks))


def normal_scores(below: pd.Series, above: pd.Series) -> Array:
    """The normal quantile of each PIT, from its two ends, so that it is accurate in both tails."""
    return np.asarray(np.where(below < 0.5, special.ndtri(below), -special.ndtri(above)))


class Assets(NamedTuple):
    """What a portfolio's forecasts cannot show of its assets. Each array ends where the forecasts do.

    Its volatility rightly jumps with its weights and its holidays, so the assets' are judged in its place.
    """

    checks: list[ForecastCheck]
    # Whether each date is a trading day; None for periods of several.
    trading: Flags | None


class Predictive:
    """The distribution of each date's return, given the returns before that date.

    Every figure is a Series on the index of `returns`, and its row t is the forecast *for* t. Dates
    before the model's first forecast, such as those lost to lags, hold NaN.

    Usually this comes from :func:`garchflex.risk.predictive` or a backtest. To judge forecasts made
    elsewhere, build one directly.

    Parameters
    ----------
    returns : Series or array_like
        The realised returns.
    mean, volatility : float, Series or array_like
        Each date's forecast mean and standard deviation.
    distribution : arch Distribution
        The distribution of the standardised return.
    parameters : array_like, optional
        Its shape: one vector, or one row for each date.

    Examples
    --------
    >>> import garchflex as gf
    >>> y = gf.datasets.load("sp500")
    >>> volatility = y.pow(2).ewm(alpha=0.06).mean().shift(1).pow(0.5)
    >>> own = gf.Predictive(y[250:], 0.0, volatility[250:], gf.Normal())
    >>> print(f"{own.value_at_risk(0.01).iloc[-1]:.2f}")
    -4.20
    """

    # The alerts about the fits behind these forecasts.
    _alerts: tuple[Alert, ...] = ()
    # The shocks just before the first forecast, against which the first volatilities are judged.
    _earlier: Array = np.empty(0)
    _assets: Assets | None = None

    def __init__(
        self,
        returns: ArrayLike,
        mean: ArrayLike,
        volatility: ArrayLike,
        distribution: ArchDistribution,
        parameters: ArrayLike | None = None,
    ) -> None:
        self._returns, self._first = as_series(returns, "returns").copy(), 0  # with its own index
        check_finite(self._returns, "returns")
        dist = distribution_of(distribution)
        if parameters is not None and np.ndim(parameters) == 2:
            shape = np.column_stack([valid_shape(dist, row) for row in np.asarray(parameters)])
            if shape.shape[1] != self._returns.size:
                raise ValueError(f"parameters has {shape.shape[1]} rows for {self._returns.size} returns")
        else:
            shape = valid_shape(dist, parameters)
        self._rows = Rows(self._per_date(mean, "mean"), self._per_date(volatility, "volatility"), dist, shape)
        check_finite(self.mean, "mean")
        check_finite(self.volatility, "volatility")
        if not (self._rows.volatility > 0).all():
            raise ValueError(
                f"volatility must be positive; its least value is {self._rows.volatility.min():g}"
            )

    @classmethod
    def _from_rows(cls, returns: pd.Series, rows: Rows, alerts: Sequence[Alert] = ()) -> Predictive:
        """`rows` are the forecasts for the last dates of `returns`."""
        predictive = cls.__new__(cls)
        predictive._returns, predictive._rows, predictive._alerts = returns, rows, tuple(alerts)
        predictive._first = returns.size - rows.mean.size
        return predictive

    def _after(self, position: int) -> Predictive:
        """The dates from `position` on that have a forecast."""
        first = max(position, self._first)
        rows = self._rows.select(slice(first - self._first, None))
        return Predictive._from_rows(self._returns.iloc[first:], rows, self._alerts)._following(self)

    def _following(self, longer: Predictive) -> Predictive:
        """Remember the shocks of the earlier dates in `longer`, which ends where these forecasts do."""
        shocks = longer._residuals()
        self._earlier = shocks[: shocks.size - self._rows.mean.size][-MEMORY:].copy()
        self._assets = longer._assets
        return self

    def _residuals(self) -> Array:
        return np.concatenate([self._earlier, self._returns.to_numpy()[self._first :] - self._rows.mean])

    def _volatility_checks(self) -> list[ForecastCheck]:
        if self._assets is None:
            return volatility_checks(self._rows.volatility, self._residuals()[:-1])
        own = (check._replace(on=check.on[-self._rows.mean.size :]) for check in self._assets.checks)
        return [check for check in own if check.on.any()]

    def _checks(self, level: float = 0.01) -> list[ForecastCheck]:
        """Where the volatility collapses or explodes, or either side's VaR at this level is a gain."""
        rows, checks = self._rows, self._volatility_checks()
        for short in (False, True):
            # Quantiles can be slow, and a small mean cannot outweigh a tail.
            if ((-rows.mean if short else rows.mean) > 0.3 * rows.volatility).any():
                checks += gain_checks(rows.value_at_risk(level, short), level, short)
        return checks

    def _as_alerts(self, checks: Sequence[ForecastCheck]) -> list[Alert]:
        return marked([check.alert(self._returns, self._first) for check in checks], self._alerts)

    def _volatility_alerts(self) -> list[Alert]:
        return self._as_alerts(self._volatility_checks())

    def _notes(self) -> list[Alert]:
        return marked([*self._alerts, *self._as_alerts(self._checks())])

    def _shocks(self) -> Array:
        """The standardised returns of the dates that have a forecast."""
        return self._standardised(self._returns, "returns")

    def __len__(self) -> int:
        return len(self._returns)

    def __repr__(self) -> str:
        index = self._returns.index
        return f"Predictive({self._rows.dist.name}, {len(self) - self._first} forecasts, up to {index[-1]})"

    def _repr_html_(self) -> str:
        index, last = self._returns.index, self._after(len(self) - 5)
        span = f"{len(self) - self._first}, {where(index, self._first)} to {where(index, -1)}"
        table = pd.DataFrame(
            {
                "return": last.returns,
                "mean": last.mean,
                "volatility": last.volatility,
                "1% VaR": last._value_at_risk(0.01, "long"),
                "2.5% ES": last.expected_shortfall(0.025),
            }
        )
        facts = [("Distribution", self._rows.dist.name), ("Forecasts", span)]
        notes = ["The last dates, for a long position.", *map(as_note, self._notes())]
        return Summary("Predictive", facts, [table], notes).as_html()

    def _series(self, values: Values, name: str) -> pd.Series:
        full = np.full(len(self), np.nan)
        full[self._first :] = values
        return pd.Series(full, index=self._returns.index.view(), name=name, copy=False)

    def _per_date(self, values: Values, name: str) -> Array:
        if np.ndim(values) == 0:
            return np.full(len(self) - self._first, float(values))
        series = as_series(values, name)
        if isinstance(values, pd.Series | pd.DataFrame):
            check_same_index(self._returns.index, series.index, "returns", name)
        elif series.size != len(self):
            raise ValueError(
                f"{name} must be one number, or one for each of the {len(self)} dates; got {series.size}"
            )
        return np.array(series.to_numpy()[self._first :])

    def _standardised(self, values: Values, name: str) -> Array:
        with np.errstate(all="ignore"):  # a volatility that has collapsed is reported in words
            return (self._per_date(values, name) - self._rows.mean) / self._rows.volatility

    @property
    def alerts(self) -> tuple[Alert, ...]:
        """What is doubtful about the fits behind these forecasts, and about the forecasts themselves."""
        return tuple(self._notes())

    @property
    def returns(self) -> pd.Series:
        """The realised returns."""
        return self._returns.copy()

    @property
    def mean(self) -> pd.Series:
        """The conditional mean."""
        return self._series(self._rows.mean, "mean")

    @property
    def volatility(self) -> pd.Series:
        """The conditional standard deviation."""
        return self._series(self._rows.volatility, "volatility")

    @cached_property
    def _higher_moments(self) -> tuple[Values, Values]:
        return self._rows.dist.skewness_and_kurtosis(self._rows.shape)

    @property
    def skewness(self) -> pd.Series:
        """The conditional skewness: inf or -inf where one tail's third moment diverges, nan where both do.

        It is nan too for a copula's portfolio, as is the kurtosis.
        """
        return self._series(self._higher_moments[0], "skewness")

    @property
    def kurtosis(self) -> pd.Series:
        """The conditional kurtosis, which is 3 for the normal distribution; inf where it diverges."""
        return self._series(self._higher_moments[1], "kurtosis")

    def _value_at_risk(self, level: float, side: str) -> pd.Series:
        return self._series(self._rows.value_at_risk(check_level(level), is_short(side)), "value_at_risk")

    def value_at_risk(self, level: float = 0.01, side: str = "long") -> pd.Series:
        """The return beyond which the tail of probability `level` lies; negative for a long position.

        One that is a gain draws a warning, as does a level beyond the residuals of historical simulation.

        Parameters
        ----------
        level : float
            The probability of the tail.
        side : {"long", "short"}
            A long position loses in the lower tail, and a short one in the upper.

        Returns
        -------
        Series
            A value for each date.
        """
        figures = self._value_at_risk(level, side)
        gains = gain_checks(figures.to_numpy()[self._first :], level, is_short(side))
        warn_of(self._as_alerts(gains + self._rows.level_checks(level)), RiskWarning)
        return figures

    def expected_shortfall(self, level: float = 0.025, side: str = "long") -> pd.Series:
        """The mean return beyond the value at risk.

        Parameters
        ----------
        level : float
            The probability of the tail.
        side : {"long", "short"}
            A long position loses in the lower tail, and a short one in the upper.

        Returns
        -------
        Series
            A value for each date.
        """
        figures = self._rows.expected_shortfall(check_level(level), is_short(side))
        warn_of(self._as_alerts(self._rows.level_checks(level)), RiskWarning)
        return self._series(figures, "expected_shortfall")

    def cdf(self, x: ArrayLike) -> pd.Series:
        """The probability of a return at or below `x`, which is one number or one for each date.

        Parameters
        ----------
        x : float or array_like
            A return, or one for each date.

        Returns
        -------
        Series
            A value for each date.
        """
        return self._series(self._rows.dist.cdf(self._standardised(x, "x"), self._rows.shape), "cdf")

    def sf(self, x: ArrayLike) -> pd.Series:
        """The probability of a return above `x`, accurate far into the right tail.

        Parameters
        ----------
        x : float or array_like
            A return, or one for each date.

        Returns
        -------
        Series
            A value for each date.
        """
        return self._series(self._rows.dist.sf(self._standardised(x, "x"), self._rows.shape), "sf")

    def ppf(self, q: ArrayLike) -> pd.Series:
        """The quantile at probability `q`, which is one number or one for each date.

        Parameters
        ----------
        q : float or array_like

        Returns
        -------
        Series
            A value for each date.
        """
        mean, volatility, dist, shape = self._rows
        probabilities = self._per_date(q, "q")
        if ((probabilities < 0) | (probabilities > 1)).any():
            raise ValueError("q must be a probability, between 0 and 1")
        shared = np.ndim(q) == 0 and shape.ndim == 1
        return self._series(
            mean + volatility * dist.ppf(probabilities[: 1 if shared else None], shape), "ppf"
        )

    def pit(self) -> pd.Series:
        """The cdf at the realised return: uniform if the model is right, 0 or 1 outside its support.

        Returns
        -------
        Series
            A value for each date.
        """
        return self._pit(False)

    def _pit(self, from_above: bool) -> pd.Series:
        return self._series(self._rows.dist.pit(self._shocks(), self._rows.shape, from_above), "pit")

    def logpdf(self) -> pd.Series:
        """The log-density at the realised return; -inf outside a bounded support.

        Returns
        -------
        Series
            A value for each date.
        """
        return self._series(self._rows.logpdf(self._returns.to_numpy()[self._first :]), "logpdf")

    def lower_partial_moment(
        self, threshold: ArrayLike = 0.0, order: int = 1, side: str = "long"
    ) -> pd.Series:
        """E[max(threshold - r, 0)**order]; order 0 gives the probability of falling below the threshold.

        A short position's is E[max(r - threshold, 0)**order]. It is inf where the tail is too heavy.

        Parameters
        ----------
        order : int
        threshold : float or array_like
            In the units of the returns.
        side : {"long", "short"}
            A long position loses in the lower tail, and a short one in the upper.

        Returns
        -------
        Series
            A value for each date.
        """
        order, short = check_count("order", order, 0, MOST_MOMENT), is_short(side)
        _, volatility, dist, shape = self._rows
        z = self._standardised(threshold, "threshold")
        beyond = dist.upper_moment if short else dist.lower_moment
        with np.errstate(invalid="ignore"):
            terms = [
                comb(order, k) * (-1) ** k * z ** (order - k) * beyond(k, z, shape) for k in range(order + 1)
            ]
            values = np.where(
                np.isinf(terms[-1]), np.inf, np.maximum((-1) ** (order * short) * sum(terms), 0.0)
            )
        return self._series(values * volatility**order, "lower_partial_moment")

    def excess_tail_probability(self, threshold: ArrayLike) -> pd.Series:
        """P(r > threshold) - P(r < -threshold), for a non-negative threshold in the returns' units.

        Parameters
        ----------
        threshold : float or array_like

        Returns
        -------
        Series
            A value for each date.
        """
        if (self._per_date(threshold, "threshold") < 0).any():
            raise ValueError("threshold is a distance from zero, and cannot be negative")
        return (self.sf(threshold) - self.cdf(-np.asarray(threshold, dtype=float))).rename(
            "excess_tail_probability"
        )
