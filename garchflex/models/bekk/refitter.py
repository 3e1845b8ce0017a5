"""Refitting a BEKK window after window, for a backtest of a portfolio."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from garchflex.core.forecast_checks import ForecastCheck
from garchflex.core.forecaster import Forecaster, Refit, Refitter
from garchflex.core.plan import Plan
from garchflex.core.predictive import Rows
from garchflex.core.report import GIVEN
from garchflex.inputs.screening import DataAlert
from garchflex.models.bekk.checks import column_alerts, fit_alerts
from garchflex.models.bekk.equations import Layout
from garchflex.models.bekk.fitted import BEKKFit
from garchflex.models.bekk.likelihood import BEKKLikelihood
from garchflex.models.multivariate import NO_SHOCKS_TO_DRAW
from garchflex.models.multivariate.forecaster import Position, period_forecaster
from garchflex.models.multivariate.holdings import Holdings
from garchflex.models.multivariate.margins import asset_checks
from garchflex.models.multivariate.panel import check_sample


class BEKKRefitter(Refitter):
    cannot_resample = NO_SHOCKS_TO_DRAW

    def __init__(
        self, layout: Layout, table: pd.DataFrame, position: Position, plan: Plan, alerts: Sequence[DataAlert]
    ) -> None:
        self._layout, self._table, self._position, self._plan = layout, table, position, plan
        self._holdings = holdings = Holdings.of(position.schedule, table, table.notna().to_numpy())
        self.returns, self.trading, self.names = holdings.returns, holdings.trading, layout.names
        self.hold_back, self.data_alerts = layout.lags, (*alerts, *map(DataAlert, column_alerts(table)))
        # From a position among the dates on which something is held, to one among all.
        self._dates = np.append(holdings.dates, holdings.dates[-1] + 1).tolist()

    def _at(self, fit: Refit, first: int, stop: int, end: int) -> BEKKFit:
        first, stop, end = (self._dates[each] for each in (first, stop, end))
        return BEKKFit(self._layout, self._table.iloc[first:end], stop - first, fit.params, GIVEN)

    def refit(self, first: int, stop: int, previous: Refit | None) -> Refit:
        check_sample(window := self._table.iloc[self._dates[first] : self._dates[stop]])
        likelihood = BEKKLikelihood(self._layout, window.to_numpy())
        found = likelihood.maximise(self._plan, previous.memory if previous else None)
        fit = Refit(found.theta, found.failure, found)
        return fit._replace(alerts=fit_alerts(self._at(fit, first, stop, stop)))

    def rows(self, fit: Refit, first: int, stop: int, end: int) -> Rows:
        weights = self._holdings.weights[self._dates[first + self.hold_back] : self._dates[end]]
        return self._at(fit, first, stop, end).rows_at(fit.params, weights)

    def asset_checks(self, fit: Refit, first: int, stop: int, start: int, end: int) -> list[ForecastCheck]:
        own = self._at(fit, first, stop, end)
        weights = self._holdings.weights[self._dates[start] : self._dates[end]]
        return asset_checks(own.table, dict(enumerate(own.asset_rows())), weights)

    def period(self, fit: Refit, first: int, stop: int, end: int, horizon: int) -> Forecaster:
        """With the weights really held in the period."""
        weights = self._holdings.weights[self._dates[end : end + horizon]]
        trades = np.ones(weights.shape, dtype=bool)
        return period_forecaster(self._at(fit, first, stop, end), self._position, trades, weights)
