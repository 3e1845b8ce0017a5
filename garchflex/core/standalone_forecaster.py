"""Forecasts from a fit of any family that is not arch's."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from garchflex.alerts.record import Alert
from garchflex.core.forecaster import Estimation, Forecaster
from garchflex.core.likelihood_fit import Fitted
from garchflex.core.moments_ahead import Moments
from garchflex.core.nesting import Traits, of_mean, together
from garchflex.core.predictive import Rows
from garchflex.core.report import GIVEN, NOT_ESTIMATED
from garchflex.inputs.checks import future_regressors
from garchflex.mean.linear import through_lags
from garchflex.support.types import Array, Rng, Values
from garchflex.volatility.growth import Outlook


class StandaloneForecaster(Forecaster):
    def __init__(self, model: Any, fitted: Fitted, sample: tuple[int, int]) -> None:
        self._model, self._mean_lags = model._from(sample[0]), model._mean_lags
        self._covariance, report = fitted.covariance, fitted.report
        self.returns, self.params, self.alerts = model.y, fitted.theta, report.alerts
        self.failure = report.message if report.failure else None
        self._unrestricted = report.maximum_likelihood and not report.fixed
        free = [name not in report.fixed for name in model.parameter_names[self._mean_lags.block]]
        self.arma_order = 0 if fitted.covariance is None else sum(free)
        self._report, self._details = report, fitted.details
        self.has_quick_quantiles = model._has_quick_quantiles
        first, self.stop = sample
        self._y, self._fitted = np.array(self.returns.to_numpy()[first:]), self.stop - first

    def _own(self) -> tuple[Array, ...]:
        own: tuple[Array, ...] = self._mean_lags.split(self.params, self._y, self._fitted)[:3]
        return own

    def rows(self, params: Array, y: Array | None = None) -> Rows:
        rows: Rows = self._model._forecasts(params, self._y if y is None else y, self._fitted)
        return rows

    def next_row(self, params: Array, x: Values = None) -> Rows:
        future_regressors(x, (), 1)
        return self.rows(params, np.append(self._y, 0.0)).select(slice(-1, None))

    def simulate(
        self, horizon: int, paths: int, rng: Rng, draws: Array | None = None, x: Values = None
    ) -> Array:
        self._model._require("forecast beyond one date")
        future_regressors(x, (), horizon)
        returns = self._model._continue(*self._own(), (paths, horizon), rng, draws)
        return through_lags(returns, self._mean_lags.polynomial(self.params), self._y)

    def moments_ahead(
        self, horizon: int, paths: int, rng: Rng, x: Values = None, variance_x: Values = None
    ) -> Moments:
        tomorrow = super().moments_ahead(1, paths, rng, x, variance_x)
        lags = self._mean_lags.polynomial(self.params)
        if horizon == 1:
            return tomorrow
        self._model._require("forecast beyond one date")
        own, left, sample = self._own()
        shocks = self._model._variances_ahead(own, left, sample, horizon, paths, rng)
        shocks[0] = tomorrow.variance[0]
        constant = self._model._rows(own, np.append(left, 0.0), sample).mean[-1]
        responses = through_lags(np.eye(1, horizon)[0], lags) if lags.size else np.ones(1)
        variance = np.convolve(shocks, responses**2)[:horizon]
        return Moments(through_lags(np.full(horizon, constant), lags, self._y), variance, shocks)

    def simulate_at(self, probabilities: Callable[[], Array]) -> Array | None:
        returns = self._model._continue_at(*self._own(), probabilities)
        if returns is None:
            return None
        return through_lags(returns, self._mean_lags.polynomial(self.params), self._y)

    def variances_after(self, row: int, shocks: Array) -> Array:
        (theta, y, sample), variances = self._own(), []
        y = y.copy()
        for value in self._model._rows(theta, y, sample).mean[row] + shocks:
            y[row] = value
            variances.append(self._model._rows(theta, y, sample).volatility[row + 1] ** 2)
        return np.array(variances)

    def parameter_alerts(self) -> list[Alert]:
        return list(self._model._parameter_alerts(self.params, self._y[: self._fitted]))

    def explosions(self) -> list[Alert]:
        return list(self._model._explosions(self.params, self._y[: self._fitted]))

    @cached_property
    def outlook(self) -> Outlook | None:
        outlook: Outlook | None = self._model._outlook(*self._own())
        return outlook

    def covariance(self) -> Array | None:
        return self._covariance

    def estimation(self) -> Estimation:
        self._model._require("be bootstrapped")
        if self._report.notes == GIVEN.notes:
            raise ValueError(NOT_ESTIMATED)
        values = dict(zip(self._model.parameter_names, self.params, strict=True))
        fixed = {name: values[name] for name in self._report.fixed}
        options = self._model._options_behind(self._details) | ({"fixed": fixed} if fixed else {})
        return Estimation(self._model, options, self.stop - self._fitted)

    def nests(self, other: Forecaster) -> bool:
        return self._unrestricted and bool(self._model._nests(other))

    def traits(self) -> Traits:
        lags = self._model.parameter_names[self._mean_lags.block]
        own = together(self._model._traits(), of_mean(2 if lags else int(self._model.mean != "zero")))
        return own.restricted() if self._report.fixed else own

    def allows(self, params: Array) -> bool:
        return self._model._violation(self._mean_lags.own(params)) is None
