"""The base of a family that is not arch's. It gives fitting, fixing, simulating, saving and backtests."""

from __future__ import annotations

import copy
import inspect
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Generic, Self, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchflex import arch_private as _arch
from garchflex.alerts.record import Alert
from garchflex.core.contract import Model
from garchflex.core.estimate import parameter_vector
from garchflex.core.fit_checks import below_normal, explosive_mean, flat_alerts, for_next_date
from garchflex.core.fit_options import plan_for
from garchflex.core.forecaster import Forecaster, Refit, Refitter
from garchflex.core.lags import Lags
from garchflex.core.likelihood_fit import Estimator, FamilyLikelihood, Fitted, LikelihoodEstimator
from garchflex.core.moments_ahead import simulated_moments
from garchflex.core.nesting import UNKNOWN, Traits
from garchflex.core.predictive import Rows
from garchflex.core.report import GIVEN, Details, Report
from garchflex.core.standalone_forecaster import StandaloneForecaster
from garchflex.core.standalone_result import StandaloneResult
from garchflex.inputs.checks import check_enough
from garchflex.inputs.limits import check_simulation
from garchflex.inputs.options import check_count, check_flag, choose, generator
from garchflex.inputs.screening import clean_returns
from garchflex.mean.linear import through_lags
from garchflex.numerics.optimiser.covariance import COVARIANCES
from garchflex.numerics.workers.parallel import repeatable
from garchflex.support.types import Array, Cutoff, Parameters, Rng, Seed, Values
from garchflex.volatility.growth import Outlook

Result = TypeVar("Result", bound=StandaloneResult)


class StandaloneModel(Model, Generic[Result]):
    """A model whose results are a `StandaloneResult`.

    A family's own methods see neither the lags of an AR mean nor their coefficients. `y` is then the returns
    less their lags' part, and `sample` that from which the initial values come.
    """

    name: str
    # Without the lags. A family that takes an AR mean puts its constant first.
    _own_names: Sequence[str]
    _result_class: type[Any] = StandaloneResult
    _forecaster_class: type[StandaloneForecaster] = StandaloneForecaster
    # What to do about a forecast that ignores the market.
    _way_out = 'Use a longer sample, or arch_model with vol="tgarch" and dist="t"'
    # The column of a result's `shape` that moves with the mean, if any does.
    _location: str | None = None
    _has_quick_quantiles = True

    def __init__(self, y: ArrayLike | None, mean: str, lags: int | Sequence[int] | None = None) -> None:
        self.mean, self._mean_lags = mean, Lags(mean, lags)
        if mean == "ar":
            self._require("take an AR mean")
        self._returns: pd.Series | None = None
        if y is not None:
            self._returns, self._data_alerts = clean_returns(y, may_be_levels=mean == "ar")

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in self._all_arguments().items())
        return f"{type(self).__name__}({arguments})"

    @property
    def y(self) -> pd.Series:
        """The returns, without leading and trailing NaN."""
        if self._returns is None:
            raise ValueError("This model was made without data, so it can only simulate")
        return self._returns.copy()

    @property
    def parameter_names(self) -> list[str]:
        """In order."""
        return self._mean_lags.names(self._own_names, None if self._returns is None else self._returns.name)

    @abstractmethod
    def _arguments(self) -> dict[str, Any]:
        """The constructor's arguments, other than the data and an AR mean's."""

    @abstractmethod
    def _violation(self, theta: Array) -> str | None:
        """Why the parameters define no model, if they do not."""

    @abstractmethod
    def _rows(self, theta: Array, y: Array, sample: Array) -> Rows:
        """Forecasts for each date of `y`."""

    @abstractmethod
    def _continue(
        self, theta: Array, y: Array, sample: Array, size: tuple[int, int], rng: Rng, draws: Array | None
    ) -> Array:
        """Returns on the dates after `y`; `size` is (paths, dates). `draws` are shocks for a bootstrap."""

    @abstractmethod
    def _likelihood(self, y: Array) -> FamilyLikelihood: ...

    def _sample_path(self, theta: Array, nobs: int, rng: Rng) -> dict[str, Values]:
        """The columns of `simulate`, from the model's long-run state, for a family that can simulate."""
        raise NotImplementedError

    def _from(self, first: int) -> Self:
        """The model to ask about returns that start at this position. Only auxiliary series differ."""
        return self

    def _continue_at(
        self, theta: Array, y: Array, sample: Array, probabilities: Callable[[], Array]
    ) -> Array | None:
        """As `Forecaster.simulate_at`."""
        return None

    def _variances_ahead(
        self, theta: Array, y: Array, sample: Array, horizon: int, paths: int, rng: Rng
    ) -> Array:
        """The expected square of the shock on each date after `y`."""
        return simulated_moments(
            lambda count: self._continue(theta, y, sample, (count, horizon), rng, None), horizon, paths
        ).variance

    def _shape_paths(self, theta: Array, y: Array, sample: Array) -> dict[str, Values]:
        rows = self._rows(theta, y, sample)
        return {
            parameter.name: path for parameter, path in zip(rows.dist.parameters, rows.shapes(), strict=True)
        }

    def _explosion(self, theta: Array, sample: Array) -> Alert | None:
        """Why forecasts of the variance grow without limit with the horizon, if they do."""
        return None

    def _outlook(self, theta: Array, y: Array, sample: Array) -> Outlook | None:
        """For the date after `y`; None for a model whose volatility always has a mean."""
        return None

    def _nests(self, other: Forecaster) -> bool:
        return False

    def _traits(self) -> Traits:
        return UNKNOWN

    def _options_behind(self, details: Details) -> dict[str, Any]:
        """Those of `fit` that choose the method which left these details."""
        return {}

    def _estimator(self, **options: Any) -> Estimator:
        """Check the options of `fit`, and bind them."""
        names = self.parameter_names
        cov_type = choose("cov_type", options.pop("cov_type", "robust"), COVARIANCES)
        plan = plan_for(names, options.pop("starting_values", None), options.pop("fixed", None))
        refuse_options(options, f"in a fit of {type(self).__name__}")
        if plan.fixed:
            self._require("hold parameters")
        return LikelihoodEstimator(self._likelihood, self._mean_lags, names, plan, cov_type)

    def _estimated(self) -> int:
        """How many parameters a fit estimates."""
        return len(self.parameter_names)

    def _for_refits(self, estimator: Estimator) -> Estimator:
        """The same estimates, for a backtest, which reads no standard errors."""
        return estimator

    def _alerts_ahead(self, theta: Array, first: int, stop: int, end: int) -> list[Alert]:
        """As `Refitter.alerts_ahead`."""
        return []

    def _all_arguments(self) -> dict[str, Any]:
        return self._arguments() | ({"mean": "ar", "lags": self._mean_lags.lags} if self.mean == "ar" else {})

    def _own_returns(self) -> pd.Series | None:
        return self._returns

    def _recipe(self) -> tuple[str, dict[str, Any]]:
        return type(self).__name__, {"y": self.y, **self._all_arguments()}

    def _names(self) -> list[str]:
        return self.parameter_names

    def _check(self, **options: Any) -> None:
        if self._mean_lags.lags:  # their coefficients are named after the series
            options.pop("fixed", None)
        self._estimator(**options)

    def _refitter(self, **options: Any) -> Refitter:
        self._require("be backtested")
        if "seed" in inspect.signature(self._estimator).parameters:
            options["seed"] = repeatable(options.get("seed"))
        return _StandaloneRefitter(self, self._for_refits(self._estimator(**options)))

    def _restore(self, estimate: dict[str, Any]) -> Result:
        report, details = Report.restored(estimate["report"]), Details(**estimate["details"])
        return self._result(
            Fitted(estimate["params"], estimate["covariance"], report, details), estimate["sample"]
        )

    def _result(self, fitted: Fitted, sample: Sequence[int]) -> Result:
        result: Result = self._result_class(self, fitted, (sample[0], sample[1]))
        return result

    def _forecasts(self, theta: Array, y: Array, fitted: int) -> Rows:
        """For each date of `y` that has its lags. The first `fitted` returns are the estimation sample."""
        *own, lags_part = self._mean_lags.split(theta, y, fitted)
        rows = self._rows(*own)
        return rows._replace(mean=rows.mean + lags_part)

    def _explosions(self, theta: Array, y: Array) -> list[Alert]:
        own, _, sample, _ = self._mean_lags.split(theta, y, y.size)
        return [
            *filter(None, [explosive_mean(self._mean_lags.polynomial(theta)), self._explosion(own, sample)])
        ]

    def _parameter_alerts(self, theta: Array, y: Array) -> list[Alert]:
        own, left, sample, _ = self._mean_lags.split(theta, y, y.size)
        mean = self._rows(own, left, sample).mean

        def volatility_after(shocks: Array) -> float:
            return float(self._rows(own, mean + shocks, sample).volatility[-1])

        flat = flat_alerts(volatility_after, shocks := left - mean, self._way_out)
        return for_next_date(flat, volatility_after, shocks) + self._explosions(theta, y)

    def _run(self, estimator: Estimator, first: int, stop: int, previous: Any = None) -> Fitted:
        y = np.array(self.y.to_numpy()[first:stop])
        if y.min() == y.max():
            raise ValueError(
                "The series is constant over the estimation sample: there is no volatility to model."
            )
        fitted = estimator(y, previous)
        if fitted.report.fixed and (reason := self._violation(self._mean_lags.own(fitted.theta))):
            raise ValueError(f"fixed: {reason}")
        alerts = (*self._parameter_alerts(fitted.theta, y), *fitted.report.alerts)
        failure = fitted.report.failure or self._below_normal(fitted.theta, y)
        return fitted._replace(report=replace(fitted.report, alerts=alerts, failure=failure))

    def _below_normal(self, theta: Array, y: Array) -> str | None:
        rows = self._forecasts(theta, y, y.size)
        forecast = y[-rows.mean.size :]
        return below_normal(float(rows.logpdf(forecast).sum()), forecast)

    def _fit(self, first_obs: Cutoff, last_obs: Cutoff, show_warning: bool, **options: Any) -> Result:
        estimator, show_warning = self._estimator(**options), check_flag("show_warning", show_warning)
        first, stop = _arch.positions_of(self.y, first_obs, last_obs)
        check_enough(stop - first - self._mean_lags.longest, self._estimated())
        result = self._result(self._run(estimator, first, stop), (first, stop))
        if show_warning:
            result._report.warn()
        return result

    def _valid(self, params: Parameters) -> Array:
        theta = parameter_vector("params", params, self.parameter_names)
        if reason := self._violation(self._mean_lags.own(theta)):
            raise ValueError(reason)
        return theta

    def fix(self, params: Parameters, first_obs: Cutoff = None, last_obs: Cutoff = None) -> Result:
        """A result at given parameters, which a Series or dict gives by name. It has no standard errors.

        Parameters
        ----------
        params : array_like or Series
        first_obs, last_obs : int or date, optional
            As for `fit`.

        Returns
        -------
        Result
        """
        self._require("fix")
        sample = _arch.positions_of(self.y, first_obs, last_obs)
        return self._result(Fitted(self._valid(params), None, GIVEN, Details("given parameters")), sample)

    def simulate(self, params: Parameters, nobs: int, seed: Seed = None, *, burn: int = 500) -> pd.DataFrame:
        """Simulate `nobs` returns, after `burn` that are dropped.

        Parameters
        ----------
        params : array_like or Series
        nobs, burn : int
        seed : int or Generator, optional

        Returns
        -------
        DataFrame
            The returns are in ``data``, their conditional standard deviation in ``volatility``, and
            the paths of the shape after those.
        """
        self._require("simulate")
        check_simulation(nobs, burn)
        theta, total = self._valid(params), check_count("nobs", nobs) + check_count("burn", burn, 0)
        table = pd.DataFrame(self._sample_path(self._mean_lags.own(theta), total, generator(seed)))
        returns = through_lags(table["data"].to_numpy(), self._mean_lags.polynomial(theta))
        if self._location:
            table[self._location] += returns - table["data"]
        return table.assign(data=returns).iloc[burn:].reset_index(drop=True)


class LikelihoodModel(StandaloneModel[Result]):
    """One that is fitted by maximum likelihood alone."""

    def fit(
        self,
        *,
        cov_type: str = "robust",
        first_obs: Cutoff = None,
        last_obs: Cutoff = None,
        show_warning: bool = True,
        fixed: Mapping[str, float] | None = None,
        starting_values: Parameters | None = None,
    ) -> Result:
        """Estimate the model by maximum likelihood, from several starts.

        Parameters
        ----------
        cov_type, fixed, starting_values
            As for :func:`garchflex.arch_model`'s ``fit``.
        first_obs, last_obs : int, str or datetime, optional
            The sample runs from `first_obs` up to, but not including, `last_obs`.
        show_warning : bool
            Whether a failed or doubtful fit warns. The result records it either way.

        Returns
        -------
        Result
        """
        options = {"cov_type": cov_type, "fixed": fixed, "starting_values": starting_values}
        return self._fit(first_obs, last_obs, show_warning, **options)


def refuse_options(options: dict[str, Any], where: str) -> None:
    if options:
        raise ValueError(f"{next(iter(options))} has no use {where}")


class _StandaloneRefitter(Refitter):
    def __init__(self, model: StandaloneModel[Any], estimator: Estimator) -> None:
        self._model, self._estimator = model, estimator
        self.returns, self.names, self.description = model.y, model.parameter_names, model.name
        self.hold_back, self.data_alerts = model._mean_lags.longest, model._data_alerts
        self.cannot_simulate = model._cannot.get("forecast beyond one date")

    def estimated(self) -> int:
        return self._model._estimated()

    def refit(self, first: int, stop: int, previous: Refit | None) -> Refit:
        fitted = self._model._run(self._estimator, first, stop, previous.memory if previous else None)
        return Refit(fitted.theta, fitted.report.failure, fitted.memory, fitted.report.alerts)

    def rows(self, fit: Refit, first: int, stop: int, end: int) -> Rows:
        y = np.array(self.returns.to_numpy()[first:end])
        return self._model._from(first)._forecasts(fit.params, y, stop - first)

    def alerts_ahead(self, fit: Refit, first: int, stop: int, end: int) -> list[Alert]:
        return self._model._alerts_ahead(fit.params, first, stop, end)

    def forecaster(self, fit: Refit, first: int, stop: int, end: int) -> Forecaster:
        model = copy.copy(self._model)
        model._returns = self.returns.iloc[:end]
        return model._forecaster_class(
            model, Fitted(fit.params, None, GIVEN, Details("a refit")), (first, stop)
        )
