"""The result of any family that is not arch's."""

from __future__ import annotations

import copy
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchflex.core.forecaster import Forecaster
from garchflex.core.lags import Split
from garchflex.core.likelihood_fit import Fitted
from garchflex.core.predictive import Predictive
from garchflex.core.series_result import SeriesResult
from garchflex.inputs.added import screen_added
from garchflex.inputs.checks import later_returns
from garchflex.support.types import Array


def stored_estimate(fitted: Fitted, sample: tuple[int, int]) -> dict[str, Any]:
    details = {"numbers": dict(fitted.details.numbers), "tables": dict(fitted.details.tables)}
    return {
        "params": fitted.theta,
        "covariance": fitted.covariance,
        "sample": list(sample),
        "report": fitted.report.stored(),
        "details": {"method": fitted.details.method, **details},
    }


class StandaloneResult(SeriesResult):
    """A fitted model. Its paths are NaN outside the estimation sample.

    Attributes
    ----------
    model
        The model, with its data.
    """

    def __init__(self, model: Any, fitted: Fitted, sample: tuple[int, int]) -> None:
        """`sample` includes the returns that serve only as lags."""
        self.model = model
        self._report = fitted.report.with_data(model, sample[0])
        self._fitted, self._sample = fitted._replace(report=self._report, memory=None), sample
        self._theta, self._covariance, _, self._details, _ = fitted

    @property
    def nobs(self) -> int:
        """The size of the estimation sample."""
        return self._sample[1] - self._sample[0] - int(self.model._mean_lags.longest)

    @property
    def _forecaster(self) -> Forecaster:
        forecaster: Forecaster = self.model._forecaster_class(
            self.model, self._fitted._replace(report=self._report), self._sample
        )
        return forecaster

    def _estimate(self) -> dict[str, Any]:
        return stored_estimate(self._fitted._replace(report=self._report), self._sample)

    @property
    def _y(self) -> Array:
        return np.array(self.model.y.to_numpy()[slice(*self._sample)])

    def _split(self) -> Split:
        split: Split = self.model._mean_lags.split(self._theta, self._y, self._y.size)
        return split

    @cached_property
    def _inside(self) -> Predictive:
        first, stop = self._sample
        rows = self.model._from(first)._forecasts(self._theta, self._y, self._y.size)
        return Predictive._from_rows(self.model.y.iloc[stop - self.nobs : stop], rows)

    @property
    def num_params(self) -> int:
        """The number of free parameters, which is what AIC and BIC count."""
        return self._theta.size - len(self._report.fixed)

    @property
    def shape(self) -> pd.DataFrame:
        """The parameters of each date's distribution."""
        *own, lags_part = self._split()
        paths = self.model._from(self._sample[0])._shape_paths(*own)
        if self.model._location:
            paths[self.model._location] = paths[self.model._location] + lags_part
        return pd.DataFrame({name: self._on_all_dates(path, name) for name, path in paths.items()})

    def extend(self, y: ArrayLike) -> Self:
        """The same fit, with the returns `y` added after its data. Nothing is estimated again.

        The estimates and summary are as before; risk figures and forecasts run on to the new end.
        It warns of the fit's alerts again, and of a volatility that collapses or explodes on the new dates.

        Parameters
        ----------
        y : Series or array_like
            The returns that follow the data.

        Returns
        -------
        Result
        """
        return self._carried_to(self._longer_model(y))

    def _longer_model(self, y: ArrayLike) -> Any:
        self.model._require("extend")
        model = copy.copy(self.model)
        later = later_returns(model.y, y)
        model._original, model._data_alerts = screen_added(model, model.y, later, y)
        model._returns = pd.concat([model.y, later])
        return model

    def _carried_to(self, model: Any) -> Self:
        return type(self)(model, self._fitted._replace(report=self._report), self._sample)._after_extending(
            self
        )
