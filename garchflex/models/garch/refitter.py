"""Refitting arch's models window after window, without building a result for each."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from arch.univariate import FixedVariance

from garchflex import arch_private as _arch
from garchflex.alerts.record import Alert
from garchflex.core.estimate import Estimate, single_stage
from garchflex.core.forecaster import Forecaster, Refit, Refitter
from garchflex.core.predictive import Rows
from garchflex.core.report import Report
from garchflex.mean.linear import LinearMean
from garchflex.models.garch import FAMILY
from garchflex.models.garch.checks import fit_alerts
from garchflex.models.garch.estimation.assembly import GARCHLikelihood
from garchflex.models.garch.estimation.fit import estimate
from garchflex.models.garch.estimation.restarts import settles
from garchflex.models.garch.likelihood import (
    Origin,
    has_regressors,
    labelled_returns,
    likelihood_of,
    linear_rows,
    mean_of,
)
from garchflex.models.garch.result import FixedResult
from garchflex.numerics.optimiser.search import Search
from garchflex.support.types import Array, Rng

_PLAN_OPTIONS = ("starting_values", "fixed", "variance_targeting", "method", "tol", "options")


class ArchRefitter(Refitter):
    def __init__(self, model: Any, init: str = "backcast", backcast: Any = None, **options: Any) -> None:
        if unknown := [name for name in options if name not in _PLAN_OPTIONS]:
            raise ValueError(
                f"{unknown[0]} has no use in a backtest. Its fit options are init, backcast, "
                f"{', '.join(_PLAN_OPTIONS)}."
            )
        model._require_data()
        self._model, self._plan = model, model._plan(**options)
        self._initial = model._initial_values(init, backcast)
        self.returns, self.names = labelled_returns(model), _arch.parameter_names(model)
        self.hold_back, self.data_alerts = _arch.hold_back(model), model._data_alerts
        self.description = f"{model.name} - {model.volatility.name} - {model.distribution.name}"
        if has_regressors(model):
            self.cannot_simulate = "its regressors for the dates ahead are not known when a period starts"
        elif isinstance(model.volatility, FixedVariance):
            self.cannot_simulate = "its variances for the dates ahead are not known when a period starts"

    def _origin(self, first: int, stop: int) -> Origin:
        return Origin(first + self.hold_back, stop, *self._initial)

    def _likelihood(self, first: int, stop: int) -> GARCHLikelihood:
        return likelihood_of(self._model, self._origin(first, stop))

    def _move(self, likelihood: GARCHLikelihood, first: int, stop: int) -> bool:
        """Put an earlier window's likelihood on this one, in place. False if the model does not allow it."""
        return likelihood.slide_to(mean_of(self._model, first + self.hold_back, stop), self._initial[1])

    def _slide(
        self, first: int, stop: int, earlier: Estimate, likelihood: GARCHLikelihood
    ) -> tuple[Estimate, GARCHLikelihood] | None:
        """Reuse the last window's set-up if possible: it takes as long as a warm-started search."""
        plan = self._plan
        if earlier.contested or len(earlier.stages) > 1 or plan.variance_targeting:
            return None
        try:
            if not self._move(likelihood, first, stop):
                return None
            search = Search(earlier.stages[0].problem, plan.settings)
            return (single_stage(search), likelihood) if settles(likelihood, search, earlier) else None
        except ValueError:  # a fit from the start will say what is wrong with this window
            return None

    def refit(self, first: int, stop: int, previous: Refit | None) -> Refit:
        if previous and (slid := self._slide(first, stop, *previous.memory)):
            found, likelihood = slid
        else:
            likelihood = self._likelihood(first, stop)
            found = estimate(likelihood, self._plan, previous.memory[0] if previous else None)
        alerts: Sequence[Alert] = () if found.failure else fit_alerts(self._model, likelihood, found)
        if not found.failure and any(stage.root is None for stage in found.stages):
            # Only without a definite curvature can standard errors be missing.
            alerts = Report.of(found, found.covariance("robust"), self.names, self._plan.fixed, alerts).alerts
        return Refit(found.theta, found.failure, (found, likelihood), alerts)

    def rows(self, fit: Refit, first: int, stop: int, end: int) -> Rows:
        likelihood = fit.memory[1] if fit.memory else self._likelihood(first, stop)
        return linear_rows(self._model, likelihood, fit.params, first + self.hold_back, end)

    def _up_to(self, first: int, stop: int, end: int) -> Any:
        return _arch.up_to(self._model, end)._at(self._origin(first, stop))

    def forecaster(self, fit: Refit, first: int, stop: int, end: int) -> Forecaster:
        made: Forecaster = FAMILY.forecaster(FixedResult(self._up_to(first, stop, end), fit.params, math.nan))
        return made

    def variances_ahead(
        self, fit: Refit, first: int, stop: int, ends: range, horizon: int, paths: int, rng: Rng
    ) -> Array:
        """[end, date ahead]: what each end's `forecaster` expects, but in one pass."""
        model = self._up_to(first, stop, ends[-1])
        forecast = partial(model.forecast, fit.params, horizon, ends[0] - 1)
        with suppress(ValueError):  # some models have no formula beyond one date
            return np.asarray(forecast().variance)
        likelihood, theta = self._likelihood(first, stop), fit.params

        def draw(size: tuple[int, int]) -> Array:
            return likelihood.dist.draw(rng, math.prod(size), theta[likelihood.blocks.shape]).reshape(size)

        mean = mean_of(model, first + self.hold_back, None)
        if type(mean) is not LinearMean or _arch.longest_lag(model):  # shocks pass on through the mean
            return np.asarray(forecast(method="simulation", simulations=paths, rng=draw).variance)
        residuals = mean.residuals(theta[likelihood.blocks.mean])
        pasts = (residuals[: end - first - self.hold_back] for end in ends)
        return np.array(
            [
                likelihood.filter.continued(theta, past, draw((paths, horizon)))[1].mean(axis=0)
                for past in pasts
            ]
        )
