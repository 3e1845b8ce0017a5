"""Forecasts from arch results, ours and plain arch's alike."""

import copy
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from arch import univariate
from arch.univariate.base import ARCHModelFixedResult, ARCHModelResult

from garchflex import arch_private as _arch
from garchflex.alerts.issuing import RiskWarning, muted
from garchflex.alerts.record import Alert, of_series
from garchflex.core.forecaster import Estimation, Forecaster, GARCHParts
from garchflex.core.moments_ahead import Moments
from garchflex.core.nesting import Traits, of_distribution, of_mean, of_process, together
from garchflex.core.predictive import Rows
from garchflex.core.report import GIVEN, NOT_ESTIMATED, Report
from garchflex.distributions import distribution_of
from garchflex.inputs.checks import future_regressors
from garchflex.mean.linear import LinearMean, through_lags
from garchflex.models.garch.checks import explosions, mean_alerts, shortfall_alerts
from garchflex.models.garch.classes import LINEAR_MEANS, ARCHInMean, adopt
from garchflex.models.garch.estimation.assembly import GARCHLikelihood
from garchflex.models.garch.estimation.checks import parameter_alerts
from garchflex.models.garch.estimation.filters import CompiledFilter
from garchflex.models.garch.estimation.initial import Blocks
from garchflex.models.garch.likelihood import (
    Origin,
    has_regressors,
    labelled_returns,
    likelihood_of,
    linear_rows,
    mean_of,
    with_later_variance_x,
)
from garchflex.models.garch.model import TARGETED, TWO_STEPS, GARCHModel
from garchflex.models.garch.result import GARCHResult
from garchflex.support.types import Array, Rng, Values
from garchflex.volatility import process_nests, process_violation, recursion_of, variance_regressors
from garchflex.volatility.growth import Outlook

# The mean of simulated variances is far steadier than the variance of simulated returns.
_FEWER_PATHS = 5
_PLAIN_ALERTS: WeakKeyDictionary[ARCHModelResult, list[Alert]] = WeakKeyDictionary()


class ArchForecaster(Forecaster):
    _last_pass: tuple[bytes, Rows] | None = None

    def __init__(self, result: ARCHModelFixedResult) -> None:
        self._result = result
        model: Values = result.model
        self.model = model
        self.returns, self.params = labelled_returns(model), _arch.parameter_values(result)
        own = model._origin if isinstance(model, GARCHModel) else None
        self._origin = own or Origin(*_arch.result_sample(result), backcast=_arch.stored_backcast(model))
        self.stop = self._origin.stop
        self.dist = distribution_of(model.distribution)
        self.needs_regressors = has_regressors(model)
        if type(model) is univariate.ARCHInMean:  # arch cannot forecast it
            self.model = _arch.in_units_of(adopt(model, checked=False), model)
        estimated = isinstance(result, ARCHModelResult)
        held = result._report.fixed if isinstance(result, GARCHResult) else ()
        self.arma_order = sum(
            estimated and _arch.result_names(result)[k] not in held for k in _arch.arma_positions(model)
        )
        self.blocks = Blocks.of_sizes(
            model.num_params, model.volatility.num_params, len(self.dist.parameters)
        )
        if isinstance(result, ARCHModelResult) and result.convergence_flag:
            self.failure = str(result.optimization_result.message)

    @property
    def alerts(self) -> Sequence[Alert]:  # type: ignore[override]
        """Plain arch records none, so its result is judged here, once."""
        result: Values = self._result
        if isinstance(result, GARCHResult) or not isinstance(result, ARCHModelResult):
            return getattr(result, "_report", Report()).alerts
        if result not in _PLAIN_ALERTS:
            likelihood = None if self.failure else self.likelihood
            shortfall = shortfall_alerts(likelihood, self.params) if likelihood else []
            _PLAIN_ALERTS[result] = of_series(shortfall or self.parameter_alerts(), self.returns.name)
        return _PLAIN_ALERTS[result]

    def parameter_alerts(self) -> list[Alert]:
        if (likelihood := self.likelihood) is None:
            return []
        return mean_alerts(self.model, likelihood, self.params) + parameter_alerts(likelihood, self.params)

    def explosions(self) -> list[Alert]:
        return [] if self.likelihood is None else explosions(self.model, self.likelihood, self.params)

    @cached_property
    def likelihood(self) -> GARCHLikelihood | None:
        """None for a mean that only its own code can run."""
        linear = isinstance(self.model, GARCHModel) or type(self.model) in LINEAR_MEANS
        return likelihood_of(self.model, self._origin) if linear else None

    def _rows(self, model: Values, params: Array) -> Rows:
        first, stop, _, backcast = self._origin
        if self.likelihood is not None:
            mean, volatility, _, _ = linear_rows(model, self.likelihood, params, first, None)
        else:
            residuals, variances = _arch.run_filter(model, params, backcast, first, stop)
            mean, volatility = _arch.values(model)[first:] - residuals, np.sqrt(variances)
        # Plain arch may have multiplied the returns by a scale.
        return Rows(mean / model.scale, volatility / model.scale, self.dist, params[self.blocks.shape])

    def given(self, variance_x: Values, horizon: int) -> Forecaster:
        twin = copy.copy(self)
        twin.model = copy.copy(self.model)
        twin.model.volatility = with_later_variance_x(self.model, variance_x, horizon)
        vars(twin).pop("likelihood", None)
        twin._last_pass = None
        return twin

    def _through_next_date(self, params: Array) -> Rows | None:
        """Every date and the next in one pass, where the mean is a constant and the variance a recursion."""
        likelihood, model = self.likelihood, self.model
        if not (likelihood and type(likelihood.mean) is LinearMean and not self.needs_regressors):
            return None
        if _arch.longest_lag(model) or model.scale != 1 or not isinstance(likelihood.filter, CompiledFilter):
            return None
        if (last := self._last_pass) is None or last[0] != params.tobytes():
            # The next return is a placeholder, which no forecast for it reads.
            y = np.append(_arch.values(model)[self._origin.first :], 0.0)
            mean = params[self.blocks.mean].sum()
            with np.errstate(invalid="ignore"):
                volatility = np.sqrt(likelihood.filter.variances(params, y - mean))
            rows = Rows(np.full(y.size, mean), volatility, self.dist, params[self.blocks.shape].copy())
            last = self._last_pass = params.tobytes(), rows
        return last[1]

    def rows(self, params: Array) -> Rows:
        both = self._through_next_date(params)
        return both.select(slice(-1)) if both else self._rows(self.model, params)

    def next_row(self, params: Array, x: Values = None) -> Rows:
        ahead = future_regressors(x, _arch.regressor_names(self.model), 1)
        if both := self._through_next_date(params):
            return both.select(slice(-1, None))
        return self._rows(_arch.with_next_date(self.model, ahead), params).select(slice(-1, None))

    def simulate(
        self, horizon: int, paths: int, rng: Rng, draws: Array | None = None, x: Values = None
    ) -> Array:
        model: Values = self.model
        names = _arch.regressor_names(model)
        ahead, theta = future_regressors(x, names, horizon), self.params
        if draws is None:
            draws = self.dist.draw(rng, paths * horizon, theta[self.blocks.shape]).reshape(paths, horizon)
        if (likelihood := self.likelihood) is None:
            future: Values = dict(zip(names, ahead.T, strict=True)) or None
            forecast = self._result.forecast(
                None,
                horizon,
                self.returns.size - 1,
                "origin",
                "simulation",
                paths,
                lambda size: draws,
                x=future,
            )
            return np.asarray(np.asarray(forecast.simulations.values)[0] / model.scale)
        mean, params = mean_of(model, self._origin.first, None), theta[self.blocks.mean]
        residuals = likelihood.residuals(theta, mean)
        shocks, variances = likelihood.filter.continued(theta, residuals, draws)
        constant, lags = _arch.lag_polynomial(model, params)
        regression = constant + ahead @ params[model.regressors.shape[1] - len(names) :][: len(names)]
        inputs = shocks + mean.additions(params, residuals, shocks, variances) + regression
        return through_lags(inputs, lags, _arch.values(model)) / float(model.scale)

    def moments_ahead(
        self, horizon: int, paths: int, rng: Rng, x: Values = None, variance_x: Values = None
    ) -> Moments:
        model, names = self.model, _arch.regressor_names(self.model)
        ahead = dict(zip(names, future_regressors(x, names, horizon).T, strict=True)) or None
        if variance_x is not None or variance_regressors(model.volatility):
            with_later_variance_x(model, variance_x, horizon)  # which refuses what is wrong with them
        more = {} if variance_x is None else {"variance_x": variance_x}
        owner: Any = self._result if model is self._result.model else model
        forecast = partial(owner.forecast, self.params, horizon, self.returns.size - 1, x=ahead, **more)
        with muted(RiskWarning):  # the caller warns
            try:
                found = forecast()
            except ValueError:  # this model has no formula beyond one date
                shape = self.params[self.blocks.shape]
                found = forecast(
                    method="simulation",
                    simulations=max(paths // _FEWER_PATHS, 1000),
                    rng=lambda size: self.dist.draw(rng, int(np.prod(size)), shape).reshape(size),
                )
        mean, *variances = (
            each.to_numpy()[-1] for each in (found.mean, found.variance, found.residual_variance)
        )
        return Moments(mean / model.scale, *(each / model.scale**2 for each in variances))

    def garch_parts(self) -> GARCHParts:
        mean = self.likelihood.mean if self.likelihood else None
        params, shape = (self.params[block] for block in self.blocks[1:])
        is_maximum = self.restrictions() is not None
        return GARCHParts(
            mean,
            self.model.volatility,
            self.dist,
            params,
            shape,
            self.model.scale,
            self.return_power,
            is_maximum,
        )

    def variances_after(self, row: int, shocks: Array) -> Array:
        if (likelihood := self.likelihood) is None:
            raise ValueError(f"The variance cannot be run apart from a {type(self.model).__name__} mean")
        mean, scale = mean_of(self.model, self._origin.first, None), self.model.scale
        residuals, variances = likelihood.residuals(self.params, mean), []
        for shock in shocks:
            residuals[row] = shock * scale
            variances.append(likelihood.filter.variances(self.params, residuals)[row + 1])
        return np.asarray(np.array(variances) / scale**2)

    @property
    def return_power(self) -> float:
        """The highest power of the volatility in a return. A premium in the mean can raise it above 1."""
        has_premium = isinstance(self.model, ARCHInMean) and self.params[self.blocks.mean][-1] != 0
        return max(self.model._power, 1.0) if has_premium else 1.0

    @cached_property
    def outlook(self) -> Outlook | None:
        if (recursion := recursion_of(self.model.volatility)) is None:
            return None
        # The next date's regressors move only its mean.
        unread = np.zeros((1, len(_arch.regressor_names(self.model))))
        volatility = self._rows(_arch.with_next_date(self.model, unread), self.params).volatility[-1]
        variance, shape = self.params[self.blocks.variance], self.params[self.blocks.shape]
        return Outlook(
            recursion, variance, volatility * self.model.scale, self.dist, [shape], self.return_power
        )

    def covariance(self) -> Array | None:
        return np.array(self._result.param_cov) if isinstance(self._result, ARCHModelResult) else None

    def estimation(self) -> Estimation:
        result, origin = self._result, self._origin
        if not isinstance(result, ARCHModelResult):
            raise ValueError(NOT_ESTIMATED)
        model = adopt(result.model, checked=False)
        if model is None or isinstance(model.volatility, univariate.FixedVariance):
            return super().estimation()
        report = result._report if isinstance(result, GARCHResult) else Report()
        # A saved result keeps its method only in its notes.
        options = {
            "init": origin.init != "backcast" and origin.init,
            "fixed": dict(result.params[list(report.fixed)]),
            "method": TWO_STEPS in report.notes and "two-step",
            "variance_targeting": TARGETED in report.notes,
        }
        chosen = {name: value for name, value in options.items() if value}
        return Estimation(model, chosen, origin.first - _arch.hold_back(model), float(self.model.scale))

    def restrictions(self) -> dict[str, float] | None:
        """The fixed parameters; None unless the others maximise the likelihood."""
        if isinstance(self._result, GARCHResult):
            report = self._result._report
            return dict(self._result.params[list(report.fixed)]) if report.maximum_likelihood else None
        return {} if isinstance(self._result, ARCHModelResult) else None

    def _names(self, block: slice) -> set[str]:
        return set(self._result.params.index[block])

    def _spans_mean_of(self, other: "ArchForecaster") -> bool:
        """Judged by the regressors' values, since their names may be defaults."""
        if type(other.model) is type(self.model) and not isinstance(self.model, univariate.HARX):
            return other._names(other.blocks.mean) <= self._names(self.blocks.mean)
        if self.likelihood is None or other.likelihood is None:
            return False
        return self.likelihood.mean.spans(other.likelihood.mean)

    def traits(self) -> Traits:
        mean = of_mean(self.params[self.blocks.mean].size)
        own = together(mean, of_process(self.model.volatility), of_distribution(self.dist))
        return own.restricted() if getattr(self._result, "_report", GIVEN).fixed else own

    def nests(self, other: Forecaster) -> bool:
        if not isinstance(other, ArchForecaster) or self._origin.init != other._origin.init:
            return False
        own, theirs = self.restrictions(), other.restrictions()
        if own is None or theirs is None or not own.items() <= theirs.items():
            return False
        has_its_shape = other._names(other.blocks.shape) <= self._names(self.blocks.shape)
        same_distribution = self.dist.name == other.dist.name and has_its_shape
        return (
            (same_distribution or other.dist.name in self.dist.nests)
            and self._spans_mean_of(other)
            and process_nests(self.model.volatility, other.model.volatility)
        )

    def allows(self, params: Array) -> bool:
        variance, shape = params[self.blocks.variance], params[self.blocks.shape]
        mean = self.likelihood and self.likelihood.mean.violation(params[self.blocks.mean])
        return not (mean or process_violation(self.model.volatility, variance) or self.dist.violation(shape))


def forecaster_for(result: object) -> ArchForecaster | None:
    return ArchForecaster(result) if isinstance(result, ARCHModelFixedResult) else None
