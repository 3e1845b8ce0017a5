"""The base of a family whose returns come with an auxiliary series: a measure of each date's variance."""

from __future__ import annotations

import copy
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchflex.alerts.record import Alert
from garchflex.core.auxiliary import auxiliary_table, columns_of, inherited_alerts, mismatch_alerts
from garchflex.core.fit_checks import measure_alerts
from garchflex.core.forecaster import Shocks
from garchflex.core.likelihood_fit import Estimator, Fitted
from garchflex.core.nesting import Traits, having
from garchflex.core.standalone import StandaloneModel
from garchflex.core.standalone_forecaster import StandaloneForecaster
from garchflex.core.standalone_result import StandaloneResult
from garchflex.inputs.added import Original
from garchflex.inputs.screening import DataAlert, announced
from garchflex.inputs.variances import variance_alerts
from garchflex.support.types import Array, Regressors


class MeasuredResult(StandaloneResult):
    """A fitted model of returns and a measure of their variance."""

    def extend(self, y: ArrayLike, measure: Regressors = None) -> Self:
        """The same fit, with the returns `y` and their `measure` added after its data.

        Nothing is estimated again. With dates, `measure` may hold earlier ones too, which are passed over.

        Parameters
        ----------
        y : Series or array_like
            The returns that follow the data.
        measure : Series, DataFrame or array_like
            Their dates' measures.

        Returns
        -------
        Result
        """
        if measure is None:
            raise ValueError(
                f"{type(self.model).__name__} needs the measure of the new dates too. Call its own result's "
                "extend(y, measure). Build a combination or a portfolio again on all the dates, and fit it "
                "with last_obs."
            )
        model, known = self._longer_model(y), self.model.y.size
        model._take_measure(measure, model.y.iloc[known:], y, self.model._data_alerts)
        return self._carried_to(model)


class MeasuredForecaster(StandaloneForecaster):
    def variances_after(self, row: int, shocks: Array) -> Array:
        return np.asarray(self._model._news_impact(*self._own(), row, shocks))

    def has_finite_mean(self, horizon: int, shocks: Shocks | None = None) -> bool:
        return bool(self._model._has_finite_mean(self._mean_lags.own(self.params), horizon, shocks))


Result = TypeVar("Result", bound=MeasuredResult)


class MeasuredModel(StandaloneModel[Result]):
    """A family's own methods get the returns alone, as in any other, and ask `_beside` for the measure."""

    _forecaster_class = MeasuredForecaster
    _way_out = "Check that the measure belongs to these returns, or use a longer sample"
    # The columns that it reads, the measure itself first.
    _columns: Sequence[str] = ("variance",)
    _may_be_zero = False
    _table: pd.DataFrame | None = None
    # The table's own, since refits read it often.
    _values: Array
    # The position of the first date that the family's own methods are given.
    _origin = 0

    @property
    def measure(self) -> pd.DataFrame:
        """The measure, in the column ``variance``, and any others that the model reads, on its dates."""
        if self._table is None:
            raise ValueError("This model was made without data")
        return self._table.copy()

    @abstractmethod
    def _rebound(self, estimator: Estimator) -> Estimator:
        """The same estimator, reading this model's measure."""

    @abstractmethod
    def _news_impact(self, theta: Array, y: Array, sample: Array, row: int, shocks: Array) -> Array:
        """As `Forecaster.variances_after`."""

    def _has_finite_mean(self, theta: Array, horizon: int, shocks: Shocks | None) -> bool:
        return True

    def _traits(self) -> Traits:
        # The estimates do not maximise the returns' likelihood, so no test holds within one family.
        return having(type(self).__name__, may_have=("a mean", "a moving mean"))

    def _take_measure(
        self,
        measure: Regressors,
        returns: pd.Series | None,
        y: ArrayLike | None,
        said: Sequence[DataAlert] = (),
    ) -> None:
        """Add the measure for `returns`, which were made from the user's `y`, after any that it holds.

        The alerts in `said` have warned before.
        """
        if measure is None:
            if returns is not None:
                raise ValueError(f"{type(self).__name__} needs a measure of each date's variance, besides y")
            return
        owner = None if self._returns is None else self._returns.name
        columns, known = columns_of(measure, self._columns, "measure", owner), self._table
        table = auxiliary_table(columns, "measure", returns, y, self._may_be_zero)
        self._table = table if known is None else pd.concat([known, table])
        self._values = self._table.to_numpy()
        variances, inherited = self._table.iloc[:, 0], inherited_alerts(columns)
        moves = None if self._returns is None else self._returns.to_numpy()
        if known is None:
            found = variance_alerts(variances, moves, "measure")
            if moves is not None and not found:
                found = mismatch_alerts(variances.to_numpy(), moves, "measure")
            alerts = announced(found, owner)
            self._data_alerts = tuple(dict.fromkeys([*self._data_alerts, *alerts, *inherited]))
            return
        # As with the returns, all the added values are judged afresh.
        self._original = (self._original or Original(len(known), self._data_alerts)).plus(inherited)
        found = variance_alerts(variances, moves, "measure", self._original.size)
        alerts = announced(found, owner, [*said, *self._data_alerts])
        of_returns = () if moves is None else self._data_alerts
        self._data_alerts = self._original.plus([*of_returns, *alerts]).alerts

    def _from(self, first: int) -> Self:
        twin = copy.copy(self)
        twin._origin = first + self._mean_lags.longest
        return twin

    def _beside(self, y: Array) -> Array:
        """[date, column], for the dates of `y`. Those after the model's returns are unknown, and so NaN."""
        assert self._returns is not None  # `y` would copy them, at every refit
        known = self._values[self._origin : min(self._origin + y.size, self._returns.size)]
        return np.vstack([known, np.full((y.size - len(known), known.shape[1]), np.nan)])

    def _recipe(self) -> tuple[str, dict[str, Any]]:
        return type(self).__name__, {"y": self._returns, "measure": self.measure, **self._all_arguments()}

    def _run(self, estimator: Estimator, first: int, stop: int, previous: Any = None) -> Fitted:
        window = self._from(first)
        if not np.ptp(self._values[window._origin : stop, 0]):
            raise ValueError(
                "measure is constant over the estimation sample, so it says nothing of the variance"
            )
        return super(MeasuredModel, window)._run(window._rebound(estimator), first, stop, previous)

    def _parameter_alerts(self, theta: Array, y: Array) -> list[Alert]:
        own, left, sample, _ = self._mean_lags.split(theta, y, y.size)
        values = self._beside(left)
        usual = np.median(values, axis=0)

        def volatility_after(factors: Array) -> float:
            probe = copy.copy(self)
            probe._values, probe._origin = np.vstack([values[: -factors.size], np.outer(factors, usual)]), 0
            return float(probe._rows(own, left, sample).volatility[-1])

        return measure_alerts(volatility_after, left.size, self._way_out) + self._explosions(theta, y)
