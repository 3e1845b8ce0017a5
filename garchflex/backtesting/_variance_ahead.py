"""A model's expected variance on the dates after every origin of a rolling study."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from garchflex.alerts.issuing import RiskWarning, muted
from garchflex.alerts.record import Alert
from garchflex.backtesting._refit_alerts import failure_alerts, gathered, reasons
from garchflex.backtesting._windows import Window, schedule
from garchflex.backtesting.rolling import Study, WindowResult, collect, origins_of, run_block
from garchflex.backtesting.variance import forecast_variance
from garchflex.core.forecast_checks import beyond_one_date, volatility_alerts
from garchflex.core.forecaster import MeasureRefitter, Refit, Refitter
from garchflex.inputs.checks import check_enough
from garchflex.inputs.screening import alerts_between
from garchflex.support.types import Array, Rng

# Origins times paths times dates that are simulated at once.
_CELLS = 500_000


class Forecasts(NamedTuple):
    # [half, origin, date ahead]. The halves are independent simulations, and equal where there is a formula.
    variances: Array
    # Those that hold at any horizon, and those that hold beyond one date.
    alerts: list[Alert]
    later: list[Alert]


class Run(NamedTuple):
    """Neighbouring origins under one fit. Each is known by the position of the first date after it."""

    fit: Refit
    window: Window
    starts: range


class Entrant:
    """A model with its fit options."""

    def __init__(self, model: Any, options: dict[str, Any], study: Study, horizon: int) -> None:
        self._model, self._study, self._horizon = model, study, horizon
        self.refitter: Refitter | None = None
        self._direct: MeasureRefitter | None = model._measure_refitter()
        if self._direct and self._direct.is_alone:
            model._check(**options)
            self.series: pd.Series = self._direct.measure
            check_enough(study.window - self._direct.hold_back, len(model.parameter_names))
            return
        self.refitter = refitter = model._refitter(**options)
        self.series = refitter.returns
        check_enough(study.window - refitter.hold_back, refitter.estimated())
        if horizon > 1 and refitter.cannot_simulate:
            raise ValueError(
                f"it cannot forecast beyond one date: {refitter.cannot_simulate}. Pass horizons=1."
            )

    def _of_measure(self, windows: list[Window]) -> tuple[list[WindowResult], Array, list[Alert]]:
        """As `_of_returns`, for a model of a measure alone."""
        assert self._direct is not None
        model, size, outcomes, parts = self._model, windows[0].stop, list[WindowResult](), []
        alerts, failures, good = dict[int, list[Alert]](), dict[int, str](), None
        for window in windows:
            try:
                fit = self._direct.refit(window.first, window.stop)
            except ValueError as error:
                if good is None:
                    raise
                failures[window.stop] = str(error)
                outcomes.append((Refit(np.empty(0), str(error)), None))
            else:
                good, alerts[window.stop] = (fit, window.first, window.stop), list(fit.alerts)
                outcomes.append((fit, None))
            assert good is not None
            values, own = self._direct.one_date(*good, range(window.stop, window.end))
            parts.append(values)
            alerts.setdefault(window.stop, []).extend(own)
        variances, index = np.concatenate(parts), self.series.index
        found = [*alerts_between(model._data_alerts, 0), *gathered(index, alerts, len(windows))]
        found += failure_alerts(reasons(index, failures), len(windows), 0)
        found += volatility_alerts(self.series, size, variances**0.5, self.series.to_numpy()[:-1] ** 0.5)
        return outcomes, variances, found

    def _of_returns(
        self, refitter: Refitter, windows: list[Window]
    ) -> tuple[list[WindowResult], Array, list[Alert]]:
        """The fits, the forecasts of one date, and the alerts."""
        outcomes = [each for window in windows for each in run_block(refitter, [window])]
        daily = collect(refitter, windows, outcomes, self._study)
        return outcomes, forecast_variance(daily.predictive), list(daily._notes())

    def _ahead(self, run: Run) -> tuple[Callable[[int, int, Rng], Array], int, list[Alert]]:
        """A function that forecasts from the run's origins; the dates with a finite mean; any explosion."""
        refitter, horizon, sample = self._direct or self.refitter, self._horizon, (run.fit, *run.window[:2])
        assert refitter is not None
        ahead = partial(refitter.variances_ahead, *sample, run.starts)
        if isinstance(refitter, MeasureRefitter):
            return ahead, horizon, refitter.explosions(*sample)
        first = refitter.period(*sample, run.starts[0], min(horizon, self.series.size - run.starts[0]))
        finite = horizon
        if not first.has_finite_mean(horizon):
            finite = next(k for k in range(1, horizon) if not first.has_finite_mean(k + 1))
        return ahead, finite, first.explosions()

    def forecasts(self, paths: int, seed: int, advance: Callable[[int], object]) -> Forecasts:
        """From the last date of the first window on. Where there is no forecast it is infinite."""
        study, size, horizon, half = self._study, self.series.size, self._horizon, paths // 2
        starts = range(study.window, size)
        windows = schedule(starts, size, study.refit_every, study.scheme)
        outcomes, tomorrow, alerts = (
            self._of_returns(self.refitter, windows) if self.refitter else self._of_measure(windows)
        )
        variances, later = np.full((2, len(starts), horizon), np.inf), dict[int, list[Alert]]()
        longest = max(_CELLS // (half * horizon), 1)
        for run in _runs(windows, outcomes, starts, longest) if horizon > 1 else ():
            own = variances[:, run.starts[0] - study.window : run.starts.stop - study.window]
            # Every model gets the same stream, so that much of the noise leaves their differences.
            rng = np.random.default_rng([seed, run.starts[0]])
            with muted(RiskWarning):
                ahead, finite, explosions = self._ahead(run)
                later[run.window.stop], before = beyond_one_date(explosions), rng.bit_generator.state
                if finite > 1:
                    own[:, :, :finite] = ahead(horizon, half, rng)[:, :finite]
                if rng.bit_generator.state != before:  # it simulated, so the second half needs its own draws
                    own[1, :, :finite] = ahead(horizon, half, rng)[:, :finite]
            advance(len(run.starts))
        variances[:, len(starts) - tomorrow.size :, 0] = tomorrow
        variances[np.isnan(variances)] = np.inf
        return Forecasts(variances, alerts, gathered(self.series.index, later, len(windows)))


def _runs(windows: list[Window], outcomes: list[WindowResult], starts: range, longest: int) -> Iterator[Run]:
    for window, group in groupby(origins_of(windows, outcomes, starts), lambda origin: origin.window):
        origins = list(group)
        for first in range(0, len(origins), longest):
            some = origins[first : first + longest]
            yield Run(some[0].fit, window, range(some[0].start, some[-1].start + 1))
