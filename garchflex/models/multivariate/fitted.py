"""A model of many assets at its parameters: the margins' fits and the dependence, on their data."""

import copy
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from garchflex.alerts.record import Alert
from garchflex.core.estimate import Estimate
from garchflex.core.forecaster import Forecaster, Shocks
from garchflex.core.predictive import Rows
from garchflex.core.report import Report
from garchflex.inputs.words import listing
from garchflex.models.multivariate import elliptical
from garchflex.models.multivariate.dependence import DependenceForm, as_correlations
from garchflex.models.multivariate.earlier import EarlierMargin
from garchflex.models.multivariate.first_stage import influences, target_influence
from garchflex.models.multivariate.joint import Joint, to_shocks
from garchflex.models.multivariate.joint_fit import JointFit, Paths
from garchflex.models.multivariate.likelihood import DependenceLikelihood
from garchflex.models.multivariate.margins import about, naming_column
from garchflex.models.multivariate.order import Order
from garchflex.models.multivariate.sensitivity import VarianceSlopes, forecast_slopes
from garchflex.models.multivariate.state import Forecasts, State
from garchflex.models.table import quiet_forecaster
from garchflex.numerics.compiling.jit import outer_products
from garchflex.support.types import Array, Flags, Positions, Rng

METHODS = ("auto", "full", "composite")
# With more assets, the full likelihood pulls dcc_a towards 0.
_MOST_FOR_FULL = 10
# Its standard errors keep a matrix for every date.
_MOST_IN_FULL = 200


def chosen_method(method: str, assets: int) -> str:
    if method == "full" and assets > _MOST_IN_FULL:
        raise ValueError(
            f'method="full" takes at most {_MOST_IN_FULL} assets; use "composite" for these {assets}'
        )
    return method if method != "auto" else "full" if assets <= _MOST_FOR_FULL else "composite"


def is_wide(assets: int, dates: int) -> bool:
    """Whether the sample's correlation matrix is noisy enough to be worth shrinking."""
    return assets > 50 or (assets > 10 and 20 * assets > dates)


def likelihood_of(state: State, method: str) -> DependenceLikelihood:
    return DependenceLikelihood(state.shocks, 2 if method == "composite" else state.shocks.assets)


def dependence_alerts(state: State, found: Estimate, names: pd.Index) -> list[Alert]:
    form, scores, alerts = state.form, state.shocks.scores[: state.shocks.fitted], []
    if form.copula and form.heavy and (far := (np.abs(scores) > elliptical.MOST_SCORE).any(axis=0)).any():
        message = (
            f"The margins of {listing(names[np.asarray(far)])} give a return a probability below 1e-16, "
            'which the copula takes as 1e-16. Give them heavy tails, as with margins={"dist": "t"}.'
        )
        alerts.append(Alert("copula-tail", message))
    return alerts + elliptical.tail_alerts(form.unpack(found.theta)[1])


class Stage(NamedTuple):
    """What the second stage found."""

    theta: Array
    # The inverse Hessian; None for parameters that were given.
    inverse_hessian: Array | None
    method: str
    shrink: bool
    # Only a fit that garchflex 0.2 saved follows the order of its columns.
    by_columns: bool = False


class Fitted(JointFit):
    has_target = True
    # This and `report` are set once the second stage is known.
    stage: Stage

    def __init__(
        self, form: DependenceForm, table: pd.DataFrame, results: Sequence[Any], fitted: int
    ) -> None:
        """`table` starts with the `fitted` dates of the estimation sample."""
        self.form, self.table, self.results, self.fitted = form, table, list(results), fitted

    def __getstate__(self) -> dict[str, Any]:
        """All else is worked out again when it is needed."""
        return {name: vars(self)[name] for name in ("form", "table", "results", "fitted", "stage", "report")}

    @cached_property
    def margins(self) -> list[Forecaster]:
        return [quiet_forecaster(result) for result in self.results]

    @cached_property
    def params(self) -> Array:
        """The margins', then the second stage's."""
        return np.concatenate([*(margin.params for margin in self.margins), self.stage.theta])

    def _split(self, params: Array) -> list[Array]:
        return np.split(params, np.cumsum([margin.params.size for margin in self.margins]))

    def state_at(
        self, shrink: bool, params: Sequence[Array] | None = None, by_columns: bool = False
    ) -> State:
        own = params or [margin.params for margin in self.margins]
        forecasts = [margin.rows(each) for margin, each in zip(self.margins, own, strict=True)]
        order = Order.of_columns(len(forecasts)) if by_columns else None
        return State(self.form, self.table, forecasts, self.fitted, shrink, order)

    @cached_property
    def state(self) -> State:
        return self.state_at(self.stage.shrink, None, self.stage.by_columns)

    @cached_property
    def forecasts(self) -> Forecasts:
        return self.state.at(self.stage.theta)

    def forecasts_at(self, params: Array) -> Forecasts:
        if np.array_equal(params, self.params):
            return self.forecasts
        *own, theta = self._split(params)
        if np.array_equal(params[: params.size - theta.size], self.params[: params.size - theta.size]):
            return self.state.at(theta)
        return self.state_at(self.stage.shrink, own, self.stage.by_columns).at(theta)

    @property
    def is_copula(self) -> bool:
        return self.form.copula

    @property
    def mean(self) -> Array:
        return self.state.margins.mean

    @property
    def volatility(self) -> Array:
        return self.state.margins.volatility

    @property
    def seen(self) -> Flags:
        return np.asarray(self.state.shocks.gaps.seen)

    @property
    def points(self) -> Array:
        return self.forecasts.dependence.points

    def asset_rows(self) -> Sequence[Rows]:
        return self.state.margins.rows

    def states(self) -> Iterator[tuple[slice, Array]]:
        return self.forecasts.dependence.states()

    def on(self, date: int) -> Joint:
        return self.forecasts.on(date, self.forecasts.dependence.state(date))

    def correlation(self, date: int | None) -> Array:
        dependence = self.forecasts.dependence
        return as_correlations(dependence.next_state if date is None else dependence.state(date))

    def rows_at(self, params: Array, weights: Array, seed: int, scenarios: int) -> Rows:
        return self.forecasts_at(params).rows(weights, seed, scenarios)

    def paths(self, rng: Rng, count: int, steps: int, first: Array | None = None) -> Paths:
        points = self.forecasts.dependence.simulate(rng, count, steps, first)
        return lambda asset, trades: self._returns_from(points[:, trades, asset], asset, rng)

    @cached_property
    def _earlier(self) -> list[EarlierMargin]:
        return list(map(EarlierMargin, self.results, self.margins))

    def until(self, end: int) -> "Fitted":
        """The correlations keep the target of the whole sample."""
        twin = Fitted(self.form, self.table.iloc[:end], self.results, min(self.fitted, end))
        twin.stage, twin.params, twin.state, twin.margins = self.stage, self.params, self.state, []
        for (name, count), margin in zip(self.table.iloc[end:].count().items(), self._earlier, strict=True):
            with naming_column(name):
                twin.margins.append(margin.without_last(count))
        dependence = copy.copy(self.forecasts.dependence)
        dependence.next_state = dependence.state(end)
        twin.forecasts = Forecasts(self.state.margins, dependence)
        return twin

    @property
    def order(self) -> Positions:
        return self.state.shocks.order.assets

    def _tomorrow(self, params: Array) -> Joint:
        rows = [margin.next_row(own) for margin, own in zip(self.margins, self._split(params), strict=False)]
        return self.forecasts_at(params).after(rows)

    @cached_property
    def tomorrow(self) -> Joint:
        if needy := [
            name for name, margin in zip(self.table, self.margins, strict=True) if margin.needs_regressors
        ]:
            raise ValueError(
                f"The margins of {listing(needy)} have regressors, which the next date lacks. Use margins "
                "without regressors."
            )
        return self._tomorrow(self.params)

    @property
    def joint_shocks(self) -> Shocks | None:
        """Outside a copula, it is the joint distribution whose shocks drive the margins."""
        return None if self.form.copula else elliptical.univariate(self.forecasts.dependence.nu)

    def tomorrow_at(self, params: Array) -> Joint:
        return self.tomorrow if np.array_equal(params, self.params) else self._tomorrow(params)

    def allows(self, params: Array) -> bool:
        *own, theta = self._split(params)
        (a, b, g), nu = self.form.unpack(theta)
        spare = 1 - a - b - (g and g * self.forecasts.dependence.asymmetry_weight())
        return (
            min(a, b, g) >= 0
            and (spare > 0 or self.form.dynamics == "ewma")
            and nu > 2
            and all(m.allows(each) for m, each in zip(self.margins, own, strict=True))
        )

    def margin_slopes(self, weights: Array, steps: Array, next_date: bool) -> tuple[Array, Array] | None:
        """None under a copula or with gaps, where one asset's margin moves more than its own row of Q."""
        if self.form.copula or not self.seen.all():
            return None
        margins, values = self.state.margins, self.table.to_numpy()
        volatilities = self.tomorrow.volatility[None] if next_date else margins.volatility[-len(weights) :]
        slopes = VarianceSlopes(self.forecasts.dependence, weights * volatilities, next_date)
        means, variances = [], []
        for asset, (margin, own) in enumerate(zip(self.margins, self._split(steps), strict=False)):
            mean, log_volatility, points = forecast_slopes(margin, values[:, asset], own, next_date)
            means.append(weights[:, asset] * mean[:, -len(weights) :])
            variances.append(slopes.of(asset, log_volatility[:, -len(weights) :], points))
        return np.vstack(means), np.vstack(variances)

    @cached_property
    def influences(self) -> Array:
        assert self.stage.inverse_hessian is not None
        likelihood = likelihood_of(self.state, self.stage.method)
        return influences(self.table, self.margins, likelihood, self.stage.theta, self.stage.inverse_hessian)

    def covariance(self, count: int, more: Callable[[], Array] | None = None) -> Array | None:
        """Of the last `count` parameters, then one whose influence `more` gives; NaN if not estimated."""
        if self.stage.inverse_hessian is None:
            return None
        rows = self.influences[len(self.influences) - count :]
        matrix = outer_products(rows if more is None else np.vstack([rows, more()]))
        unknown = np.diag(matrix) == 0
        matrix[unknown], matrix[:, unknown] = np.nan, np.nan
        return matrix

    def portfolio_covariance(self, weights: Array) -> Array | None:
        def through_target() -> Array:
            return target_influence(self.forecasts.dependence, weights * self.tomorrow.volatility)

        return self.covariance(self.params.size, through_target)

    def with_margins(self, report: Report) -> Report:
        """With the margins' failures and alerts, in place of any that it has."""
        failed = [name for name, margin in zip(self.table, self.margins, strict=True) if margin.failure]
        failure = report.failure or (f"the margin of {listing(failed)} failed" if failed else None)
        openings = tuple(about(name, "") for name in self.table)
        own = [alert for alert in report.alerts if not alert.startswith(openings)]
        alerts = (*own, *self.each_margin(lambda margin: margin.all_alerts()))
        return replace(report, failure=failure, alerts=alerts).about(None, report.alerts)

    def loglikelihood(self) -> float:
        margins, fitted, values = self.state.margins, self.fitted, self.table.to_numpy()
        value = likelihood_of(self.state, "full").terms(self.stage.theta).sum()
        value -= np.nansum(np.log(margins.volatility[:fitted]))
        for k, rows in enumerate(margins.rows if self.form.copula else ()):
            z = (values[margins.dates[k], k] - rows.mean) / rows.volatility
            value += rows.dist.logpdf(z, rows.shape)[margins.dates[k] < fitted].sum()
        return float(value)

    def _returns_from(self, points: Array, asset: int, rng: Rng) -> Array:
        """[path, date]: one asset's returns after the data, from its simulated points."""
        margin, dists, nu = self.margins[asset], self.tomorrow.dists, self.tomorrow.copula_nu
        if dists is None:
            return margin.simulate(points.shape[1], len(points), rng, np.ascontiguousarray(points))
        own, shape = elliptical.univariate(nu)
        returns = margin.simulate_at(
            lambda: own.cdf(points.ravel(), shape).clip(1e-16, 1 - 1e-16).reshape(points.shape)
        )
        if returns is None:
            returns = margin.simulate(points.shape[1], len(points), rng, to_shocks(points, *dists[asset], nu))
        return returns
