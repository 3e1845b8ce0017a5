"""The result of any family that is not arch's."""

from __future__ import annotations

import copy
from dataclasses import asdict
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchflex.forecaster import Forecaster
from garchflex.models.lags import Split
from garchflex.models.likelihood_fit import Fitted
from garchflex.models.series_result import SeriesResult
from garchflex.models.standalone_forecaster import StandaloneForecaster
from garchflex.predictive import Predictive
from garchflex.support.inputs import later_returns
from garchflex.support.screening import screen_later
from garchflex.support.types import Array
from garchflex.support.warnings import DoubtWarning, warn_of


class StandaloneResult(SeriesResult):
    """A fitted model. Its paths are NaN outside the estimation sample.

    Attributes
    ----------
    model
        The model, with its data.
    nobs : int
        The size of the estimation sample.
    """

    def __init__(self, model: Any, fitted: Fitted, sample: tuple[int, int]) -> None:
        """`sample` includes the returns that serve only as lags."""
        self.model, self.nobs = model, sample[1] - sample[0] - int(model._mean_lags.longest)
        self._report = fitted.report.with_data(model._data_doubts, sample[0])
        self._fitted, self._sample = fitted._replace(report=self._report, memory=None), sample
        self._theta, self._covariance, _, self._details, _ = fitted

    @property
    def _forecaster(self) -> Forecaster:
        return StandaloneForecaster(self.model, self._fitted, self._sample)

    def _estimate(self) -> dict[str, Any]:
        details = {"numbers": dict(self._details.numbers), "tables": dict(self._details.tables)}
        return {
            "params": self._theta,
            "covariance": self._covariance,
            "sample": list(self._sample),
            "report": asdict(self._report),
            "details": {"method": self._details.method, **details},
        }

    @property
    def _y(self) -> Array:
        return np.array(self.model.y.to_numpy()[slice(*self._sample)])

    def _split(self) -> Split:
        split: Split = self.model._mean_lags.split(self._theta, self._y, self._y.size)
        return split

    @cached_property
    def _inside(self) -> Predictive:
        rows, stop = self.model._forecasts(self._theta, self._y, self._y.size), self._sample[1]
        return Predictive._from_rows(self.model.y.iloc[stop - self.nobs : stop], rows)

    @property
    def num_params(self) -> int:
        """The number of free parameters, which is what AIC and BIC count."""
        return self._theta.size - len(self._report.fixed)

    @property
    def shape(self) -> pd.DataFrame:
        """The parameters of each date's law."""
        *own, lags_part = self._split()
        paths = self.model._shape_paths(*own)
        if self.model._location:
            paths[self.model._location] = paths[self.model._location] + lags_part
        return pd.DataFrame({name: self._on_all_dates(path, name) for name, path in paths.items()})

    def extend(self, y: ArrayLike) -> Self:
        """The same fit, with the returns `y` added after its data. Nothing is estimated again.

        The estimates and summary are as before; risk figures and forecasts run on to the new end.
        It warns of the fit's doubts again, and of a volatility that collapses or explodes on the new dates.
        """
        self.model._require("extend")
        model = copy.copy(self.model)
        later = later_returns(model.y, y)
        model._data_doubts += screen_later(model.y, later)
        model._returns = pd.concat([model.y, later])
        longer = type(self)(model, self._fitted, self._sample)
        warn_of([*self._report.reasons, *longer._forecaster.faults_ahead()], DoubtWarning)
        return longer
