"""A HAR model on one window after another, which forecasts its measure with or without returns."""

from typing import Any

import numpy as np

from garchflex.alerts.record import Alert
from garchflex.core.forecaster import MeasureRefitter, Refit
from garchflex.models.har.estimation import fit_measure
from garchflex.models.har.results import floor_alerts_at
from garchflex.support.types import Array, Rng


class RollingRegression(MeasureRefitter):
    def __init__(self, model: Any) -> None:
        self._model, self._window = model, model._window
        self.measure, self.hold_back, self.is_alone = model.measure.iloc[:, 0], model.lags[-1], model._alone

    def refit(self, first: int, stop: int) -> Refit:
        fitted = fit_measure(self._window(first, stop, stop), "robust")
        return Refit(fitted.theta, None, alerts=fitted.report.alerts)

    def one_date(self, fit: Refit, first: int, stop: int, dates: range) -> tuple[Array, list[Alert]]:
        values, floored = self._window(first, stop, dates[-1]).forecasts(fit.params)
        held = dates[0] + np.flatnonzero(floored[-len(dates) :])
        return values[-len(dates) :], floor_alerts_at(self.measure.index, held)

    def explosions(self, fit: Refit, first: int, stop: int) -> list[Alert]:
        return list(filter(None, [self._window(first, stop, stop).explosion(fit.params)]))

    def variances_ahead(
        self, fit: Refit, first: int, stop: int, ends: range, horizon: int, paths: int, rng: Rng
    ) -> Array:
        model, theta, rows = self._model, fit.params, []
        surprises = self._window(first, stop, stop).surprises(theta)[0]
        if linear := model._equation.is_linear:
            surprises = surprises.mean(axis=1, keepdims=True)
        for end in ends:
            picks = (
                np.zeros((horizon, 1), int) if linear else rng.choice(surprises.shape[1], (horizon, paths))
            )
            rows.append(self._window(first, stop, end).paths(theta, surprises, picks)[0].mean(axis=1))
        return np.asarray(np.multiply(rows, 1.0 if self.is_alone else model._for_returns(theta)[1]))
