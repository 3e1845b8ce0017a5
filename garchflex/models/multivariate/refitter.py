"""Refitting the margins and their dependence window after window, for a backtest of a portfolio."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from garchflex.alerts.record import Alert
from garchflex.core.estimate import Estimate
from garchflex.core.forecast_checks import ForecastCheck
from garchflex.core.forecaster import Forecaster, Refit, Refitter
from garchflex.core.plan import Plan
from garchflex.core.predictive import Rows, join_rows
from garchflex.core.report import GIVEN
from garchflex.inputs.screening import DataAlert, alerts_between
from garchflex.inputs.words import listing
from garchflex.models.multivariate import NO_SHOCKS_TO_DRAW
from garchflex.models.multivariate.dependence import DependenceForm
from garchflex.models.multivariate.fitted import (
    Fitted,
    Stage,
    chosen_method,
    dependence_alerts,
    is_wide,
    likelihood_of,
)
from garchflex.models.multivariate.forecaster import Position, period_forecaster
from garchflex.models.multivariate.holdings import Holdings
from garchflex.models.multivariate.margins import (
    about,
    asset_checks,
    model_of,
    naming_column,
    of_column,
    weighed,
)
from garchflex.models.multivariate.panel import check_sample, long_absences
from garchflex.models.multivariate.state import State
from garchflex.models.specs import Spec

# A margin is fitted to no fewer returns, unless the window itself is hardly longer.
_FEWEST = 100


class _Memory(NamedTuple):
    # By the asset's position, for those that the window can fit.
    margins: dict[int, Refit]
    found: Estimate | None


class Options(NamedTuple):
    method: str
    plan: Plan
    shrink: bool | None
    seed: int | None


def _margin_refitter(spec: Spec, column: pd.Series, seed: int | None) -> Refitter:
    model = model_of(spec, column)
    refitter: Refitter = model._refitter(**spec.fit_options(model, seed))
    if refitter.returns.size != column.size:
        counts = (
            f"its margin has {refitter.returns.size} returns, but a backtest needs all its {column.size}. To "
            "leave dates out, drop them from the table."
        )
        raise ValueError(about(column.name, counts))
    return refitter


class PortfolioRefitter(Refitter):
    cannot_resample = NO_SHOCKS_TO_DRAW
    # The last window that had to be fitted again, which usually serves the next call too.
    _latest: tuple[tuple[int, int], Refit] | None = None

    def __init__(
        self,
        form: DependenceForm,
        table: pd.DataFrame,
        specs: Sequence[Spec],
        position: Position,
        options: Options,
        alerts: Sequence[DataAlert],
    ) -> None:
        self._form, self._table, self._position, self._options = form, table, position, options
        self._margins = [
            _margin_refitter(spec, table[name].dropna(), options.seed)
            for spec, name in zip(specs, table, strict=True)
        ]
        self.cannot_simulate = next(filter(None, (each.cannot_simulate for each in self._margins)), None)
        seen = table.notna().to_numpy()
        # [date, asset]: how many returns it has before that date.
        self._counts = np.vstack([np.zeros(seen.shape[1], dtype=int), np.cumsum(seen, axis=0)])
        late = (long_absences(seen)[0] > 0) | (self._counts[-1] < _FEWEST)
        self._ready = ~late | (self._counts[:-1] >= _FEWEST)
        usable = seen & self._ready
        self._holdings = Holdings.of(position.schedule, table, usable)
        own = list(self._holdings.alerts)
        if (waited := ((position.schedule.on(table.index) != 0) & seen & ~usable).any(axis=0)).any():
            message = f"{listing(table.columns[waited])} count only once they have {_FEWEST} returns to fit."
            own.append(Alert("unlisted-asset", message))
        self.returns, self.trading, self.names = self._holdings.returns, self._holdings.trading, form.names
        self.data_alerts = (*alerts, *map(DataAlert, own))
        self._dates = np.append(self._holdings.dates, self._holdings.dates[-1] + 1).tolist()

    def _weighed(self, alerts: list[Alert]) -> list[Alert]:
        return weighed(alerts, self._position.schedule.rows, self._table.std()) if alerts else []

    def _shrinks(self, assets: int, dates: int) -> bool:
        return is_wide(assets, dates) if self._options.shrink is None else self._options.shrink

    def _margin_rows(self, margins: dict[int, Refit], first: int, stop: int, end: int) -> dict[int, Rows]:
        """These positions are among all the table's dates."""
        counts = self._counts[[first, stop, end]]
        return {k: self._margins[k].rows(fit, *counts[:, k].tolist()) for k, fit in margins.items()}

    def _state(self, margins: dict[int, Refit], first: int, stop: int, end: int) -> State:
        forecasts = list(self._margin_rows(margins, first, stop, end).values())
        shrink = self._shrinks(len(margins), stop - first)
        return State(self._form, self._table.iloc[first:end, list(margins)], forecasts, stop - first, shrink)

    def refit(self, first: int, stop: int, previous: Refit | None) -> Refit:
        first, stop, alerts = self._dates[first], self._dates[stop], list[Alert]()
        counts = self._counts[stop] - self._counts[first]
        assets = np.flatnonzero(counts >= min(_FEWEST, (stop - first) // 2)).tolist()
        if len(assets) < 2:
            raise ValueError(f"Fewer than two assets have {_FEWEST} returns in the window")
        memory: _Memory = previous.memory if previous else _Memory({}, None)
        if list(memory.margins) != assets:
            check_sample(self._table.iloc[first:stop, assets])
        margins = {}
        for k in assets:
            name, own = self._table.columns[k], self._counts[[first, stop], k].tolist()
            with naming_column(name):
                margins[k] = fit = self._margins[k].refit(own[0], own[1], memory.margins.get(k))
            if fit.failure:
                return Refit(np.empty(0), about(name, fit.failure))
            alerts += [
                of_column(name, alert)
                for alert in (*alerts_between(self._margins[k].data_alerts, *own), *fit.alerts)
            ]
        state = self._state(margins, first, stop, stop)
        likelihood = likelihood_of(state, chosen_method(self._options.method, len(assets)))
        found = likelihood.maximise(
            self._options.plan, memory.found if list(memory.margins) == assets else None
        )
        alerts += dependence_alerts(state, found, self._table.columns[assets])
        return Refit(found.theta, found.failure, _Memory(margins, found), self._weighed(alerts))

    def _whole_fit(self, first: int, stop: int) -> Refit:
        """A backtest keeps only the parameters of the dependence, so the margins' are found again."""
        latest = self._latest
        if latest is None or latest[0] != (first, stop):
            latest = self._latest = (first, stop), self.refit(first, stop, None)
        if latest[1].memory is None:
            raise ValueError(latest[1].failure)
        return latest[1]

    def asset_checks(self, fit: Refit, first: int, stop: int, start: int, end: int) -> list[ForecastCheck]:
        margins = (fit.memory or self._whole_fit(first, stop).memory).margins
        first, stop, start, end = (self._dates[each] for each in (first, stop, start, end))
        forecasts = self._margin_rows(margins, first, stop, end)
        return asset_checks(self._table.iloc[first:end], forecasts, self._holdings.weights[start:end])

    def ahead(self, fit: Refit, first: int, stop: int, start: int, end: int) -> Rows:
        """Here `start` may lie inside the window too."""
        margins = (fit.memory or self._whole_fit(first, stop).memory).margins
        weights, assets = self._holdings.weights[self._dates[start] : self._dates[end]], list(margins)
        holds_unfitted = np.delete(weights, assets, axis=1).any(axis=1)
        if start >= stop and holds_unfitted.any():
            # An asset has come in since the fit, so its first date gets a fit of its own.
            entry = int(np.searchsorted(self._dates, self._dates[start] + holds_unfitted.argmax()))
            later = first + entry - stop if first else 0
            if entry == stop or (fresh := self.refit(later, entry, None)).failure:
                held = self._table.columns[np.asarray(weights.any(axis=0))]
                names = held.difference(self._table.columns[assets])
                raise ValueError(
                    f"{listing(names)} cannot be fitted on the window before a date on which it is held"
                )
            parts = [self.ahead(fit, first, stop, start, entry)] if entry > start else []
            return join_rows([*parts, self.ahead(fresh, later, entry, entry, end)])
        state = self._state(margins, self._dates[first], self._dates[stop], self._dates[end])
        usable = state.shocks.gaps.seen[len(state.shocks.scores) - len(weights) :]
        return state.at(fit.params).rows(weights[:, assets] * usable, *self._position[1:])

    def alerts_ahead(self, fit: Refit, first: int, stop: int, end: int) -> list[Alert]:
        counts = self._counts[[self._dates[each] for each in (first, stop, end)]]
        return self._weighed(
            [
                of_column(self._table.columns[k], alert)
                for k, own in fit.memory.margins.items()
                for alert in self._margins[k].alerts_ahead(own, *counts[:, k].tolist())
            ]
        )

    def rows(self, fit: Refit, first: int, stop: int, end: int) -> Rows:
        inside = self.ahead(fit, first, stop, first, stop)
        return inside if end == stop else join_rows([inside, self.ahead(fit, first, stop, stop, end)])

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
        return period_forecaster(fitted, self._position, trades, weights[:, assets])
