"""Simulating a portfolio from its refits, for a backtest over periods."""

import numpy as np

from garchflex.forecaster import Forecaster, Refit
from garchflex.models.report import GIVEN
from garchflex.portfolio.fitted import Fitted, Stage
from garchflex.portfolio.forecaster import PortfolioForecaster
from garchflex.portfolio.refitter import PortfolioRefitter
from garchflex.portfolio.weights import Schedule


class SimulatingRefitter(PortfolioRefitter):
    cannot_resample = "a portfolio has no one series of shocks to draw from"
    # The last window fitted here, which usually serves the next period too.
    _latest: tuple[tuple[int, int], Refit] | None = None

    def _whole_fit(self, first: int, stop: int) -> Refit:
        """A backtest keeps only the parameters of the dependence, so the margins' are found again."""
        latest = self._latest
        if latest is None or latest[0] != (first, stop):
            latest = self._latest = (first, stop), self.refit(first, stop, None)
        if latest[1].failure:
            raise ValueError(latest[1].failure)
        return latest[1]

    def forecaster(self, fit: Refit, first: int, stop: int, end: int) -> Forecaster:
        """It holds the weights of the date at `end` throughout, since later ones are not yet known."""
        date, whole = self._dates[end], self._whole_fit(first, stop)
        if np.delete(self._holdings.weights[date], list(whole.memory.margins)).any():
            # An asset has come in since the fit, so this period gets a fit of its own.
            first, stop = first + end - stop if first else 0, end
            fit = whole = self._whole_fit(first, stop)
        margins, dates = whole.memory.margins, [self._dates[first], self._dates[stop], date]
        assets, size = list(margins), dates[1] - dates[0]
        fitted = Fitted(self._form, self._table.iloc[dates[0] : date, assets], [], size)
        fitted.margins = [
            self._margins[k].forecaster(own, *self._counts[dates, k].tolist()) for k, own in margins.items()
        ]
        fitted.stage = Stage(fit.params, None, self._options.method, self._shrinks(len(assets), size), GIVEN)
        # An asset whose market is closed on the first date is held all the same.
        weights = self._position.schedule.on(self._table.index)[date] * self._ready[date]
        return PortfolioForecaster(
            fitted, self._position._replace(schedule=Schedule(weights[None, assets], None))
        )
