"""What results and portfolios ask of any model of many assets at its parameters."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from garchflex.alerts.record import Alert
from garchflex.core.forecaster import Forecaster, Shocks
from garchflex.core.predictive import Rows
from garchflex.core.report import Report
from garchflex.models.multivariate.joint import Joint
from garchflex.models.multivariate.margins import of_column
from garchflex.support.types import Array, Flags, Positions, Rng

# Paths times dates times assets that are simulated at once.
CHUNK = 4_000_000

# From an asset, and the steps on which it trades, to its simulated returns: [path, step].
Paths = Callable[[int, Positions | slice], Array]


class JointFit(ABC):
    """Its arrays are [date, asset], for the dates of `table`, with NaN where an asset has no forecast."""

    # It starts with the `fitted` dates of the estimation sample.
    table: pd.DataFrame
    fitted: int
    report: Report
    # Whether correlations were set from the sample, whose error a portfolio must then allow for.
    has_target = False

    @property
    def is_copula(self) -> bool:
        return False

    @cached_property
    def margins(self) -> Sequence[Forecaster]:
        """Each asset's own model, if the assets have any."""
        return ()

    @cached_property
    @abstractmethod
    def params(self) -> Array:
        """Any margins', then the joint ones."""

    @property
    @abstractmethod
    def mean(self) -> Array: ...

    @property
    @abstractmethod
    def volatility(self) -> Array: ...

    @property
    @abstractmethod
    def seen(self) -> Flags:
        """Where an asset has a return that the likelihood counts."""

    @property
    @abstractmethod
    def points(self) -> Array:
        """What each return is under `Joint`'s normal or t distribution; finite throughout."""

    @abstractmethod
    def asset_rows(self) -> Sequence[Rows]:
        """Each asset's forecasts, for its own dates."""

    @abstractmethod
    def states(self) -> Iterator[tuple[slice, Array]]:
        """A run of dates at a time: matrices that are the correlations once scaled to a unit diagonal."""

    @abstractmethod
    def on(self, date: int) -> Joint:
        """The forecast for this position in `table`."""

    @abstractmethod
    def correlation(self, date: int | None) -> Array:
        """None stands for the date after the data."""

    @cached_property
    @abstractmethod
    def tomorrow(self) -> Joint: ...

    @abstractmethod
    def tomorrow_at(self, params: Array) -> Joint: ...

    @abstractmethod
    def rows_at(self, params: Array, weights: Array, seed: int, scenarios: int) -> Rows:
        """A portfolio's forecasts for those of the last dates on which `weights` holds something."""

    @abstractmethod
    def paths(self, rng: Rng, count: int, steps: int, first: Array | None = None) -> Paths:
        """Simulate on from the data. `first` holds the first step's points, if they are given."""

    @abstractmethod
    def until(self, end: int) -> "JointFit":
        """With the same parameters and initial values, as if the table had only its first `end` dates.

        They may end inside the estimation sample. It need serve only `table`, `tomorrow` and `paths`.
        """

    @abstractmethod
    def allows(self, params: Array) -> bool: ...

    @abstractmethod
    def loglikelihood(self) -> float: ...

    @abstractmethod
    def portfolio_covariance(self, weights: Array) -> Array | None:
        """Of `params`, and then of the factor that stands for a target's error."""

    @property
    def order(self) -> Positions:
        """The order in which the assets get their random numbers."""
        return self.tomorrow.order

    @property
    def arma_terms(self) -> int:
        """The number of estimated AR and MA coefficients in all the means."""
        return sum(margin.arma_order for margin in self.margins)

    @property
    def usual_paths(self) -> int:
        """Each path costs in proportion to the assets, or more."""
        return max(2_500_000 // self.table.shape[1], 10_000)

    @property
    def joint_shocks(self) -> Shocks | None:
        """The distribution that drives the margins in place of their own, if one does."""
        return None

    def margin_slopes(self, weights: Array, steps: Array, next_date: bool) -> tuple[Array, Array] | None:
        """[margins' parameter, date]: the derivatives of a portfolio's mean and variance, if they are known.

        `weights` is for the last dates, or for the next. A step of 0 gives 0.
        """
        return None

    def driven(self, asset: int) -> Callable[..., Array]:
        """As `Forecaster.simulate`, for one asset whose shocks are given."""
        return self.margins[asset].simulate

    def simulate(self, rng: Rng, count: int, steps: int) -> Array:
        """[path, step, asset]: returns after the data."""
        paths, returns = self.paths(rng, count, steps), np.empty((count, steps, self.table.shape[1]))
        for asset in self.order.tolist():
            returns[:, :, asset] = paths(asset, slice(None))
        return returns

    def moments_ahead(self, horizon: int, paths: int, rng: Rng) -> tuple[Array, Array]:
        """The returns' means and covariance matrix on each date after the data."""
        assets = self.table.shape[1]
        sums, products = np.zeros((horizon, assets)), np.zeros((horizon, assets, assets))
        chunk = max(CHUNK // (horizon * assets), 1)
        for first in range(0, paths, chunk):
            returns = self.simulate(rng, min(chunk, paths - first), horizon)
            sums += returns.sum(axis=0)
            products += returns.transpose(1, 2, 0) @ returns.transpose(1, 0, 2)
        means = sums / paths
        return means, products / paths - means[:, :, None] * means[:, None]

    def each_margin(
        self, say: Callable[[Forecaster], Sequence[Alert]], among: Array | None = None
    ) -> list[Alert]:
        """What `say` gives for each margin, or each that has a weight, with the column's name."""
        return [
            of_column(self.table.columns[asset], alert)
            for asset, margin in enumerate(self.margins)
            if among is None or among[asset]
            for alert in say(margin)
        ]

    def explosions(self, among: Array | None = None) -> list[Alert]:
        return self.each_margin(lambda margin: margin.explosions(), among)
