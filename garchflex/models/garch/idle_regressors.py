"""Refits on windows in which a regressor says nothing, as a dummy does before its event."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from garchflex import arch_private as _arch
from garchflex.alerts.record import Alert
from garchflex.core.estimate import parameter_vector
from garchflex.core.forecaster import Refit
from garchflex.core.predictive import Rows
from garchflex.inputs.checks import redundant_columns
from garchflex.models.garch.refitter import ArchRefitter
from garchflex.volatility import variance_regressors, with_regressors


class RegressorRefitter(ArchRefitter):
    """A regressor that is zero or collinear in a window is left out of it, with a coefficient of NaN."""

    def __init__(self, model: Any, **options: Any) -> None:
        super().__init__(model, **options)
        self._options, self._smaller = options, dict[tuple[str, ...], ArchRefitter]()
        self._mean = pd.DataFrame(
            model.x, columns=_arch.regressor_names(model), index=range(self.returns.size)
        )
        # By their coefficients' names, which differ from the mean's even where the columns' do not.
        names = model.volatility._labels if variance_regressors(model.volatility) else []
        self._variance = pd.DataFrame(model.volatility.rows if names else None, self._mean.index, names)

    def _idle(self, first: int, stop: int) -> tuple[str, ...]:
        names = []
        for table, constants in ((self._mean, int(self._model.constant)), (self._variance, 1)):
            rows = table.to_numpy(float)[first + self.hold_back : stop]
            columns = np.column_stack([np.ones((len(rows), constants)), rows])
            names += [table.columns[k - constants] for k in redundant_columns(columns)]
        return tuple(name for name in names if self.names.index(name) not in self._plan.fixed)

    def _without(self, idle: tuple[str, ...]) -> ArchRefitter:
        if idle not in self._smaller:
            mean, variance = (
                each.drop(columns=list(idle), errors="ignore") for each in (self._mean, self._variance)
            )
            model, options = _arch.with_mean_regressors(self._model, mean), dict(self._options)
            if variance.shape != self._variance.shape:
                inner = copy.copy(model.volatility.inner)
                model.volatility = (
                    with_regressors(inner, variance, [*variance.columns]) if variance.size else inner
                )
            if (start := options.get("starting_values")) is not None:
                start = parameter_vector("starting_values", start, self.names)
                options["starting_values"] = start[self._kept(idle)]
            self._smaller[idle] = ArchRefitter(model, **options)
        return self._smaller[idle]

    def _kept(self, idle: Sequence[str]) -> list[int]:
        return [k for k, name in enumerate(self.names) if name not in idle]

    def _left_out(self, fit: Refit) -> tuple[str, ...]:
        return tuple(name for name, value in zip(self.names, fit.params, strict=True) if np.isnan(value))

    def refit(self, first: int, stop: int, previous: Refit | None) -> Refit:
        idle = self._idle(first, stop)
        if previous and set(self._left_out(previous)) != set(idle):
            previous = None
        if not idle:
            return super().refit(first, stop, previous)
        fit, params = self._without(idle).refit(first, stop, previous), np.full(len(self.names), np.nan)
        params[self._kept(idle)] = fit.params
        return fit._replace(params=params)

    def rows(self, fit: Refit, first: int, stop: int, end: int) -> Rows:
        if not (idle := self._left_out(fit)):
            return super().rows(fit, first, stop, end)
        return self._without(idle).rows(fit._replace(params=fit.params[self._kept(idle)]), first, stop, end)

    def alerts_ahead(self, fit: Refit, first: int, stop: int, end: int) -> list[Alert]:
        idle = self._left_out(fit)
        return [
            Alert(
                "idle-regressor",
                f"The regressor {name!r} first moves after this window, so these forecasts leave its effect "
                "out. Refit more often.",
            )
            for name in idle
            if name not in self._idle(first, end)
        ]
