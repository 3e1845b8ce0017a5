"""What risk measures ask of a fitted model, whatever its kind."""

from abc import ABC, abstractmethod

import pandas as pd

from garchflex._types import Array, Rng, Values
from garchflex.predictive import Predictive, Rows


class Forecaster(ABC):
    returns: pd.Series
    params: Array
    # The position after the estimation sample's last.
    stop: int
    # Why the parameters are not a checked estimate, if they are not.
    failure: str | None = None

    @abstractmethod
    def rows(self, params: Array) -> Rows:
        """Forecasts for each date from the start of the estimation sample to the end of the data."""

    @abstractmethod
    def next_row(self, params: Array, x: Values = None) -> Rows:
        """The forecast for the date after the data. `x` holds regressors for the dates ahead."""

    @abstractmethod
    def simulate(
        self, horizon: int, paths: int, rng: Rng, draws: Array | None = None, x: Values = None
    ) -> Array:
        """Returns on the dates after the data, one row a path.

        `draws` replaces the model's standardised shocks, for a bootstrap.
        """

    @abstractmethod
    def covariance(self) -> Array | None:
        """The covariance of the parameters; None if they were not estimated."""

    @abstractmethod
    def allows(self, params: Array) -> bool:
        """Whether `params` describe a valid model."""

    def has_finite_mean(self, horizon: int) -> bool:
        """Whether the return `horizon` dates ahead has a mean, and so an expected shortfall."""
        return True

    def predictive(self) -> Predictive:
        return Predictive._from_rows(self.returns, self.rows(self.params))
