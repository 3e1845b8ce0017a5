"""What risk measures ask of a fitted model, and backtests of an unfitted one, whatever its kind."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from arch.univariate.volatility import VolatilityProcess

from garchflex.alerts.accepting import marked
from garchflex.alerts.record import Alert
from garchflex.core.fit_checks import for_all_dates, for_later_dates
from garchflex.core.forecast_checks import ForecastCheck, volatility_alerts
from garchflex.core.moments_ahead import Moments, simulated_moments
from garchflex.core.nesting import UNKNOWN, Traits
from garchflex.core.predictive import Predictive, Rows
from garchflex.distributions.base import Distribution
from garchflex.inputs.checks import future_regressors
from garchflex.inputs.screening import DataAlert
from garchflex.mean.linear import LinearMean
from garchflex.support.types import Array, Flags, Rng, Values
from garchflex.volatility.growth import Outlook

# A distribution, and its shape.
Shocks = tuple[Distribution, Array]


class Exposure(NamedTuple):
    """One of the models whose weighted returns make up a forecaster's own."""

    # As `Forecaster.simulate`.
    simulate: Callable[..., Array]
    weight: float
    # Its next date, with the distribution of the shocks that drive it.
    tomorrow: Rows
    # Whether that date's return is taken as known.
    settled: bool = False


class Estimation(NamedTuple):
    """How the parameters were estimated, so that it can be done again on other returns."""

    model: Any
    # For its `_refitter`.
    options: Mapping[str, Any]
    # The position of the sample's first return, lags included.
    first: int
    # The parameters are those of the returns times this.
    scale: float = 1.0


class GARCHParts(NamedTuple):
    """What other families and diagnostics may ask of a GARCH model."""

    # None for a mean that only its own code can run.
    mean: LinearMean | None
    process: VolatilityProcess
    dist: Distribution
    # The variance model's parameters, and the distribution's.
    params: Array
    shape: Array
    # What plain arch multiplied the returns by.
    scale: float
    # The highest power of the volatility in a return.
    return_power: float
    # Whether all but any fixed parameters maximise the likelihood.
    is_maximum: bool


class Forecaster(ABC):
    returns: pd.Series
    params: Array
    # The position after the estimation sample's last.
    stop: int
    # Why the parameters are not a checked estimate, if they are not.
    failure: str | None = None
    # Why they are doubtful even so.
    alerts: Sequence[Alert] = ()
    # Whether a forecast needs regressors for the dates ahead.
    needs_regressors = False
    # The number of estimated AR and MA coefficients in the mean.
    arma_order = 0
    # How many paths a forecast simulates by default, at a short horizon.
    usual_paths = 250_000
    # Whether `simulate` takes `draws`.
    can_resample = True
    # Whether `simulate_at` is quick enough for paths as long as a sample.
    has_quick_quantiles = True
    # Whether some of the next date's returns are given, so that its mean is worth showing, and may be a gain.
    is_stressed = False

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
    def variances_after(self, row: int, shocks: Array) -> Array:
        """The variance that would have followed this row of `rows`, had its shock been each of `shocks`."""

    @abstractmethod
    def covariance(self) -> Array | None:
        """The covariance of the parameters; None if they were not estimated."""

    @abstractmethod
    def allows(self, params: Array) -> bool:
        """Whether `params` describe a valid model."""

    def moments_ahead(
        self, horizon: int, paths: int, rng: Rng, x: Values = None, variance_x: Values = None
    ) -> Moments:
        """The next date's are exact. The later ones are simulated, unless the family knows better."""
        future_regressors(variance_x, (), horizon, "variance_x")
        mean, volatility = self.next_row(self.params, x)[:2]
        if horizon == 1:
            return Moments(mean, volatility**2, volatility**2)
        moments = simulated_moments(lambda count: self.simulate(horizon, count, rng), horizon, paths)
        moments.mean[0] = mean[0]
        moments.variance[0] = moments.residual_variance[0] = volatility[0] ** 2
        return moments

    def gradient(self, measure: Callable[[Rows], Array], steps: Array, next_date: bool) -> Array | None:
        """[parameter, date]: a figure's derivatives, if there is a quicker way than to forecast for each."""
        return None

    def garch_parts(self) -> GARCHParts | None:
        """None unless the model is a mean, a variance model and a distribution."""
        return None

    def given(self, variance_x: Values, horizon: int) -> "Forecaster":
        """The same, knowing the variance regressors of the dates ahead."""
        future_regressors(variance_x, (), horizon, "variance_x")
        return self

    def at(self, params: Array) -> "Forecaster":
        """The same history under other parameters."""
        twin = copy.copy(self)
        twin.params = params
        vars(twin).pop("outlook", None)
        return twin

    def estimation(self) -> Estimation:
        raise ValueError(
            "This result cannot be bootstrapped: its model cannot simulate a sample from its residuals. Use "
            "gf.risk.confidence_interval."
        )

    def exposures(self, x: Values = None) -> list[Exposure]:
        """`x` holds the next date's regressors."""
        return [Exposure(self.simulate, 1.0, self.next_row(self.params, x))]

    def weighted_squares(self, total: float) -> float:
        """The mean weighted sum of the `exposures`' squared returns, if the next date's return is `total`."""
        return total * total

    def size_of_returns(self) -> float:
        """A standard deviation that shows their units: for a portfolio, its wildest asset's."""
        return float(self.returns.std())

    def next_errors(self, level: float, short: bool) -> tuple[float, float]:
        """The Monte Carlo errors of the VaR and the ES of `next_row`, which is exact for most models."""
        return 0.0, 0.0

    def contributions(self, level: float, short: bool) -> pd.DataFrame:
        raise ValueError(
            "Contributions are a portfolio's. Fit gf.DCC or gf.CopulaGARCH, and pass the result's "
            "portfolio(weights)."
        )

    def simulate_at(self, probabilities: Callable[[], Array]) -> Array | None:
        """As `simulate`, with each shock at its own date's quantile, for a copula.

        None where the next date's distribution may stand in for the later ones'.
        """
        return None

    def parameter_alerts(self) -> list[Alert]:
        """Those that the parameters show by themselves, however they were found."""
        return []

    def explosions(self) -> list[Alert]:
        """Why forecasts grow without limit with the horizon, if they do."""
        return []

    @cached_property
    def outlook(self) -> Outlook | None:
        """None for a model whose volatility always has a mean."""
        return None

    def has_finite_mean(self, horizon: int, shocks: Shocks | None = None) -> bool:
        """Whether the return `horizon` dates ahead has a mean, and so an expected shortfall.

        `shocks` drive the model in place of its own.
        """
        if (outlook := self.outlook) and shocks:
            outlook = outlook._replace(dist=shocks[0], shapes=[shocks[1]])
        return outlook is None or outlook.has_finite_mean(horizon)

    def all_alerts(self) -> list[Alert]:
        failure = [Alert("not-converged", self.failure, series=self.returns.name)] if self.failure else []
        return marked([*failure, *self.alerts])

    def notes(self) -> list[Alert]:
        """Every alert about the fit, and about its forecasts for any later dates in the data."""
        return marked(self.all_alerts() + self.alerts_after_sample())

    def alerts_after_sample(self) -> list[Alert]:
        return self.later_alerts() if self.stop < self.returns.size else []

    def later_alerts(self, tomorrow: Rows | None = None) -> list[Alert]:
        """Where the volatility collapses or explodes after the estimation sample, up to `tomorrow`."""
        forecasts = self.predictive()
        volatility = forecasts._rows.volatility[self.stop - forecasts._first :]
        shocks = forecasts._residuals()
        if tomorrow is None:
            shocks = shocks[:-1]
        else:
            volatility = np.append(volatility, tomorrow.volatility)
        raised = for_later_dates(self.alerts) if self.stop < self.returns.size else []
        return marked(raised + volatility_alerts(self.returns, self.stop, volatility, shocks), self.alerts)

    def nests(self, other: "Forecaster") -> bool:
        """Whether `other` is this model with restrictions, and both are at maximum likelihood."""
        return False

    def traits(self) -> Traits:
        """What rules out that it is a special case of another model, or another of it."""
        return UNKNOWN

    def in_sample(self, params: Array) -> Predictive:
        """The forecasts for the estimation sample alone."""
        rows = self.rows(params)
        first = self.returns.size - rows.mean.size
        return Predictive._from_rows(
            self.returns.iloc[first : self.stop], rows.select(slice(self.stop - first))
        )

    def predictive(self) -> Predictive:
        return Predictive._from_rows(self.returns, self.rows(self.params), for_all_dates(self.all_alerts()))


class Refit(NamedTuple):
    params: Array
    # Why the parameters are not a checked estimate, if they are not.
    failure: str | None
    # Whatever lets the model start its next fit, or make its forecasts, faster.
    memory: Any = None
    alerts: Sequence[Alert] = ()


class Refitter(ABC):
    """A model with its fit options, ready to be fitted to one window after another."""

    returns: pd.Series
    names: Sequence[str]
    description: str
    # Observations that a window spends on lags.
    hold_back = 0
    data_alerts: Sequence[DataAlert] = ()
    # Why its `forecaster` cannot simulate the dates ahead, if it cannot.
    cannot_simulate: str | None = None
    # Why it cannot do so with shocks drawn from the residuals.
    cannot_resample: str | None = None
    # For a portfolio, which of the dates are its trading days.
    trading: Flags | None = None

    def estimated(self) -> int:
        """How many parameters a refit estimates."""
        return len(self.names)

    @abstractmethod
    def refit(self, first: int, stop: int, previous: Refit | None) -> Refit:
        """Fit the returns from `first` up to `stop`, reading none after them.

        `previous` is a successful fit of a nearby, earlier window.
        """

    @abstractmethod
    def rows(self, fit: Refit, first: int, stop: int, end: int) -> Rows:
        """Forecasts up to `end`, from the start of the window that gave `fit`."""

    def ahead(self, fit: Refit, first: int, stop: int, start: int, end: int) -> Rows:
        """The same, from `start` on, which is not before `stop`."""
        return self.rows(fit, first, stop, end).select(slice(start - end, None))

    def alerts_ahead(self, fit: Refit, first: int, stop: int, end: int) -> list[Alert]:
        """About the forecasts from `stop` up to `end`, where only the model can see what is wrong."""
        return []

    def asset_checks(self, fit: Refit, first: int, stop: int, start: int, end: int) -> list[ForecastCheck]:
        """For a portfolio, where a held asset's volatility breaks down among the dates of `ahead`."""
        return []

    def period(self, fit: Refit, first: int, stop: int, end: int, horizon: int) -> Forecaster:
        """The `forecaster` that is to simulate so many dates from `end`."""
        return self.forecaster(fit, first, stop, end)

    def variances_ahead(
        self, fit: Refit, first: int, stop: int, ends: range, horizon: int, paths: int, rng: Rng
    ) -> Array:
        """[end, date ahead]: what each end's `period` expects, up to the end of the data."""
        rows = np.zeros((len(ends), horizon))
        for row, end in zip(rows, ends, strict=True):
            dates = min(horizon, self.returns.size - end)
            row[:dates] = self.period(fit, first, stop, end, dates).moments_ahead(dates, paths, rng).variance
        return rows

    def forecaster(self, fit: Refit, first: int, stop: int, end: int) -> Forecaster:
        """The model at `fit`, as if the data ended where `rows` do. It need not repeat the fit's alerts."""
        raise ValueError(f"{self.description} cannot be simulated from a refit")


class MeasureRefitter(ABC):
    """A model that forecasts a measure of the variance directly, on one window after another."""

    measure: pd.Series
    hold_back: int
    # Whether it has no returns, and so no `Refitter`.
    is_alone: bool

    @abstractmethod
    def refit(self, first: int, stop: int) -> Refit: ...

    @abstractmethod
    def one_date(self, fit: Refit, first: int, stop: int, dates: range) -> tuple[Array, list[Alert]]:
        """The forecast for each of these dates, from the one before it."""

    @abstractmethod
    def explosions(self, fit: Refit, first: int, stop: int) -> list[Alert]: ...

    @abstractmethod
    def variances_ahead(
        self, fit: Refit, first: int, stop: int, ends: range, horizon: int, paths: int, rng: Rng
    ) -> Array:
        """As a `Refitter`'s."""
