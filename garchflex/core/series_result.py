"""The paths, the forecast and the summary of any result of one series that is not arch's."""

from __future__ import annotations

from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from arch.univariate.base import ARCHModelForecast

from garchflex.alerts.record import Alert
from garchflex.core.contract import Result
from garchflex.core.forecaster import Forecaster
from garchflex.core.predictive import Predictive
from garchflex.core.report import Details
from garchflex.core.simulation import moments_of
from garchflex.inputs.dates import where
from garchflex.support.drawing import draw_paths
from garchflex.support.tables import Summary
from garchflex.support.types import Array, Figure, Seed, Values


class SeriesResult(Result):
    _theta: Array
    _details: Details

    @property
    @abstractmethod
    def _forecaster(self) -> Forecaster: ...

    @cached_property
    def _inside(self) -> Predictive:
        """The forecasts for the estimation sample."""
        forecaster = self._forecaster
        return forecaster.in_sample(forecaster.params)

    @property
    def _dates(self) -> pd.Index:
        return self._forecaster.returns.index

    @property
    def params(self) -> pd.Series:
        """The parameters, by name."""
        return pd.Series(self._theta, index=self.model.parameter_names, name="params", copy=True)

    @property
    def nobs(self) -> int:
        """The size of the estimation sample."""
        return len(self._inside)

    def _later_alerts(self) -> list[Alert]:
        return self._forecaster.alerts_after_sample()

    def forecast(
        self, horizon: int = 1, *, seed: Seed = None, simulations: int | None = None
    ) -> ARCHModelForecast:
        """The mean and the variance of each of the next dates' returns, in arch's layout.

        Parameters
        ----------
        horizon : int
            The most dates ahead. The first is exact, and the others are simulated.
        seed : int or Generator, optional
            By default 0.
        simulations : int, optional
            The number of paths, as for :func:`garchflex.risk.forecast`.

        Returns
        -------
        ARCHModelForecast
            Its ``mean``, ``variance`` and ``residual_variance`` have one row, for the last date of the data,
            and a column for each horizon.
        """
        moments, dates = moments_of(self._forecaster, horizon, seed, simulations)[0], self._dates
        mean, variance, residual = (each[None] for each in moments)
        return ARCHModelForecast(dates, dates.size - 1, mean, variance, residual)

    def plot(self, annualize: str | None = None, scale: float | None = None) -> Figure:
        """Draw the standardised residuals and the conditional volatility, as arch does.

        Parameters
        ----------
        annualize : {"d", "w", "m"}, optional
            Annualize the volatility of daily, weekly or monthly returns.
        scale : float, optional
            The number of dates in a year, in place of `annualize`.

        Returns
        -------
        matplotlib Figure
        """
        paths = {"Standardised residual": self.std_resid, "Volatility": self.conditional_volatility}
        return draw_paths(paths, annualize, scale)

    def _on_all_dates(self, values: Values, name: str) -> pd.Series:
        full = np.full(self._dates.size, np.nan)
        stop = self._forecaster.stop
        full[stop - self.nobs : stop] = values
        # Before pandas 3, renaming a shared index would rename ours.
        return pd.Series(full, index=self._dates.view(), name=name)

    @cached_property
    def loglikelihood(self) -> float:
        """The exact log-likelihood at the parameters, however they were found."""
        return float(self._inside.logpdf().sum(skipna=False))

    @property
    def conditional_volatility(self) -> pd.Series:
        """Each date's standard deviation, given the dates before it."""
        return self._on_all_dates(self._inside.volatility, "cond_vol")

    @property
    def resid(self) -> pd.Series:
        """The returns less their conditional mean."""
        return self._on_all_dates(self._inside.returns - self._inside.mean, "resid")

    @property
    def std_resid(self) -> pd.Series:
        """The residuals over their conditional standard deviation."""
        return self._on_all_dates(self._inside._shocks(), "std_resid")

    @property
    def skewness(self) -> pd.Series:
        """Each date's conditional skewness."""
        return self._on_all_dates(self._inside.skewness, "skewness")

    @property
    def kurtosis(self) -> pd.Series:
        """Each date's conditional kurtosis, which is 3 for the normal distribution."""
        return self._on_all_dates(self._inside.kurtosis, "kurtosis")

    def _more_facts(self) -> list[tuple[str, str]]:
        return []

    def _more_tables(self) -> list[pd.DataFrame]:
        return []

    def summary(self) -> Summary:
        """The fit in tables, for ``print`` or a notebook. Estimates on a bound are marked (b).

        Returns
        -------
        Summary
        """
        dates = self._inside.returns.index
        facts: list[tuple[str, Any]] = [
            ("Method", self._details.method),
            ("Sample", f"{self.nobs} returns, {where(dates, 0)} to {where(dates, -1)}"),
            *self._likelihood_facts(),
            *self._more_facts(),
        ]
        return self._summary(self.model.name, facts, *self._more_tables())
