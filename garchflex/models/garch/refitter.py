"""Refitting arch's models window after window, without building a result for each."""

import math
from collections.abc import Sequence
from typing import Any

from arch.univariate import FixedVariance

from garchflex import arch_private as _arch
from garchflex.alerts.record import Alert
from garchflex.core.estimate import Estimate, single_stage
from garchflex.core.forecaster import Forecaster, Refit, Refitter
from garchflex.core.predictive import Rows
from garchflex.core.report import Report
from garchflex.models.garch import FAMILY
from garchflex.models.garch.checks import fit_alerts
from garchflex.models.garch.estimation.assembly import GARCHLikelihood
from garchflex.models.garch.estimation.fit import estimate
from garchflex.models.garch.estimation.restarts import settles
from garchflex.models.garch.likelihood import Origin, labelled_returns, likelihood_of, linear_rows, mean_of
from garchflex.models.garch.result import FixedResult
from garchflex.numerics.optimiser.search import Search
from garchflex.volatility import variance_regressors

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
        if _arch.regressor_names(model) or variance_regressors(model.volatility):
            self.cannot_simulate = "its regressors for the dates ahead are not known when a period starts"
        elif isinstance(model.volatility, FixedVariance):
            self.cannot_simulate = "its variances for the dates ahead are not known when a period starts"

    def _likelihood(self, first: int, stop: int) -> GARCHLikelihood:
        return likelihood_of(self._model, Origin(first + self.hold_back, stop, *self._initial))

    def _slide(
        self, first: int, stop: int, earlier: Estimate, likelihood: GARCHLikelihood
    ) -> tuple[Estimate, GARCHLikelihood] | None:
        """Reuse the last window's set-up if possible: it takes as long as a warm-started search."""
        plan, mean = self._plan, mean_of(self._model, first + self.hold_back, stop)
        if earlier.contested or len(earlier.stages) > 1 or plan.variance_targeting:
            return None
        try:
            if not likelihood.slide_to(mean, self._initial[1]):
                return None
            search = Search(earlier.stages[0].problem, plan.settings)
            return (single_stage(search), likelihood) if settles(likelihood, search, earlier) else None
        except ValueError:  # a fit from the start will say what is wrong with this window
            return None

    def refit(self, first: int, stop: int, previous: Refit | None) -> Refit:
        if not (previous and (slid := self._slide(first, stop, *previous.memory))):
            likelihood = self._likelihood(first, stop)
            slid = estimate(likelihood, self._plan, previous.memory[0] if previous else None), likelihood
        found, likelihood = slid
        alerts: Sequence[Alert] = () if found.failure else fit_alerts(self._model, likelihood, found)
        if not found.failure and any(stage.root is None for stage in found.stages):
            # Only without a definite curvature can standard errors be missing.
            alerts = Report.of(found, found.covariance("robust"), self.names, self._plan.fixed, alerts).alerts
        return Refit(found.theta, found.failure, (found, likelihood), alerts)

    def rows(self, fit: Refit, first: int, stop: int, end: int) -> Rows:
        likelihood = fit.memory[1] if fit.memory else self._likelihood(first, stop)
        return linear_rows(self._model, likelihood, fit.params, first + self.hold_back, end)

    def forecaster(self, fit: Refit, first: int, stop: int, end: int) -> Forecaster:
        model = _arch.up_to(self._model, end)._at(Origin(first + self.hold_back, stop, *self._initial))
        made: Forecaster = FAMILY.forecaster(FixedResult(model, fit.params, math.nan))
        return made
