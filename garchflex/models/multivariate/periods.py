"""Simulating a portfolio from its refits, for a backtest over periods."""

import numpy as np

from garchflex.core.forecaster import Forecaster, Refit
from garchflex.core.report import GIVEN
from garchflex.models.multivariate import NO_SHOCKS_TO_DRAW
from garchflex.models.multivariate.ahead import Agenda
from garchflex.models.multivariate.fitted import Fitted, Stage
from garchflex.models.multivariate.forecaster import PortfolioForecaster
from garchflex.models.multivariate.refitter import PortfolioRefitter
from garchflex.models.multivariate.weights import Schedule


class SimulatingRefitter(PortfolioRefitter):
    cannot_resample = NO_SHOCKS_TO_DRAW

    def period(self, fit: Refit, first: int, stop: int, end: int, horizon: int) -> Forecaster:
        """With the days on which each asset really trades in the period, and the weights really held."""
        ahead, whole = self._dates[end : end + horizon], self._whole_fit(first, stop)
        date, weights = ahead[0], self._holdings.weights[ahead]
        if np.delete(weights.any(axis=0) & self._ready[date], list(whole.memory.margins)).any():
            # An asset has come in since the fit, so this period gets a fit of its own.
            first, stop = first + end - stop if first else 0, end
            fit = whole = self._whole_fit(first, stop)
        if fit.failure:
            raise ValueError(fit.failure)
        margins, dates = whole.memory.margins, [self._dates[first], self._dates[stop], date]
        assets, size = list(margins), dates[1] - dates[0]
        fitted = Fitted(self._form, self._table.iloc[dates[0] : date, assets], [], size)
        fitted.margins = [
            self._margins[k].forecaster(own, *self._counts[dates, k].tolist()) for k, own in margins.items()
        ]
        fitted.stage = Stage(fit.params, None, self._options.method, self._shrinks(len(assets), size))
        fitted.report = GIVEN
        trades = self._table.iloc[ahead, assets].notna().to_numpy()
        agenda, held = Agenda(trades, weights[:, assets], np.arange(horizon)), weights[:, assets].any(axis=0)
        position = self._position._replace(schedule=Schedule(held[None].astype(float), None))
        return PortfolioForecaster(fitted, position, agenda=agenda)
