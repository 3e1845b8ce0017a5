"""Forecasts of a portfolio's return, as the risk measures ask for them."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from garchflex.alerts.accepting import marked
from garchflex.alerts.record import Alert
from garchflex.core import refusals
from garchflex.core.forecaster import Estimation, Exposure, Forecaster, Shocks
from garchflex.core.predictive import Assets, Predictive, Rows
from garchflex.inputs.checks import future_regressors
from garchflex.models.multivariate import PORTFOLIO_CANNOT, elliptical
from garchflex.models.multivariate.ahead import Agenda
from garchflex.models.multivariate.holdings import Holdings
from garchflex.models.multivariate.joint import Design, Joint, Sample, tabulated
from garchflex.models.multivariate.joint_fit import CHUNK, JointFit
from garchflex.models.multivariate.margins import asset_checks, weighed
from garchflex.models.multivariate.stress import Stress
from garchflex.models.multivariate.weights import Schedule
from garchflex.numerics.differences import jacobian
from garchflex.support.types import Array, Flags, Rng, Values

# The next date gets so many independent sets of scenarios, whose spread gives its Monte Carlo error.
_SETS = 16
_MEASURES = ["value_at_risk", "expected_shortfall"]

refusal = partial(refusals.refusal, "A portfolio", PORTFOLIO_CANNOT)


class Position(NamedTuple):
    schedule: Schedule
    seed: int
    scenarios: int


class _Simulated(NamedTuple):
    whole: Rows
    by_set: Rows


class PortfolioForecaster(Forecaster):
    can_resample = False

    def __init__(
        self, fit: JointFit, position: Position, stress: Stress | None = None, agenda: Agenda | None = None
    ) -> None:
        """A backtest knows the `agenda` of the dates ahead. Otherwise it is projected from the data."""
        self._fit, self._position, self._stress, self._agenda = fit, position, stress, agenda
        self.is_stressed = stress is not None
        seen, held = fit.seen, position.schedule.on(fit.table.index) != 0
        # A return that only starts a margin's lags has no forecast, and so neither has that date's portfolio.
        unstarted = (held & fit.table.notna().to_numpy() & ~seen).any(axis=1, keepdims=True)
        self.holdings = Holdings.of(position.schedule, fit.table, seen & ~unstarted)
        # A further parameter scales the volatility. It is 1, and its error stands for the target's.
        self.params = np.append(fit.params, [1.0] if fit.has_target else [])
        self._own = slice(fit.params.size)
        self.returns, report = self.holdings.returns, fit.report
        self.stop = int(np.count_nonzero(self.holdings.dates < fit.fitted))
        self.failure = report.message if report.failure else None
        self.alerts = marked([*self._weighed(report.alerts), *self.holdings.alerts])
        self.needs_regressors = any(margin.needs_regressors for margin in fit.margins)
        self._next_rows: dict[bytes, Rows] = {}
        self.usual_paths = fit.usual_paths

    def _weighed(self, alerts: Sequence[Alert]) -> list[Alert]:
        if not alerts:
            return []
        schedule, table = self._position.schedule, self._fit.table
        latest = pd.DataFrame(self._fit.volatility).ffill().iloc[-1].to_numpy()
        # A stressed asset moves all the others, whatever its own weight.
        stressed = np.eye(table.shape[1])[self._stress.assets if self._stress else []]
        return weighed(alerts, np.vstack([schedule.rows, stressed]), table.std().clip(lower=latest))

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name not in ("_rows", "_simulated")}

    def _rows_at(self, params: Array) -> Rows:
        rows = self._fit.rows_at(params[self._own], self.holdings.weights, *self._position[1:])
        return self._scaled(rows, params)

    def _scaled(self, rows: Rows, params: Array) -> Rows:
        return rows._replace(volatility=params[-1] * rows.volatility) if self._fit.has_target else rows

    @cached_property
    def _rows(self) -> Rows:
        return self._rows_at(self.params)

    def rows(self, params: Array) -> Rows:
        return self._rows if np.array_equal(params, self.params) else self._rows_at(params)

    def predictive(self) -> Predictive:
        forecasts, holdings, table = super().predictive(), self.holdings, self._fit.table
        margins = dict(enumerate(self._fit.asset_rows()))
        forecasts._assets = Assets(asset_checks(table, margins, holdings.weights), holdings.trading)
        return forecasts

    @property
    def _given_parts(self) -> Array | None:
        """Each asset's part of the next date's return, if the stress settles them all."""
        stress, weights = self._stress, self.holdings.tomorrow
        return stress.parts(weights) if stress and stress.settles(weights) else None

    def joint(self, params: Array) -> Joint:
        """For the next date."""
        joint, stress = self._fit.tomorrow_at(params[self._own]), self._stress
        if not self.holdings.tomorrow.any():
            raise ValueError("The portfolio holds nothing on the next date")
        if stress is None:
            return joint
        if self._given_parts is None:
            stress.check(joint)
        return joint.given(stress.assets, np.nan_to_num(stress.points(joint)))

    def _scenarios(self, joint: Joint) -> Iterator[tuple[Array, Array]]:
        """Each set's parts by asset, and its probabilities."""
        _, seed, count = self._position
        for rng in np.random.default_rng(seed).spawn(_SETS):
            design = Design(rng, count, int(np.count_nonzero(self.holdings.tomorrow)), joint.nu)
            yield joint.scenarios(self.holdings.tomorrow, design), design.probabilities

    def _simulate_next(self, joint: Joint) -> _Simulated:
        sets = [(parts.sum(axis=0), probabilities) for parts, probabilities in self._scenarios(joint)]
        totals, probabilities = map(np.concatenate, zip(*sets, strict=True))
        mean = None if self._stress else np.array([joint.elliptical_parts(self.holdings.tomorrow)[0].sum()])
        by_set = np.column_stack([Sample(*each).quantiles for each in sets])
        return _Simulated(
            tabulated(Sample(totals, probabilities / _SETS).quantiles[:, None], mean), tabulated(by_set, mean)
        )

    @cached_property
    def _simulated(self) -> _Simulated:
        return self._simulate_next(self.joint(self.params))

    def _next_row_at(self, params: Array) -> Rows:
        if (given := self._given_parts) is not None:
            return Rows(given.sum(keepdims=True), np.zeros(1), *elliptical.univariate(np.inf))
        if self._fit.is_copula:
            own = np.array_equal(params[self._own], self.params[self._own])
            return (self._simulated if own else self._simulate_next(self.joint(params))).whole
        joint = self.joint(params)
        means, spreads = joint.elliptical_parts(self.holdings.tomorrow)
        return Rows(means.sum(keepdims=True), spreads.sum(keepdims=True), *elliptical.univariate(joint.nu))

    def next_row(self, params: Array, x: Values = None) -> Rows:
        future_regressors(x, (), 1)
        # An interval at each of many levels asks for the same parameters again.
        if (row := self._next_rows.get(key := params.tobytes())) is None:
            row = self._next_row_at(params)
            if len(self._next_rows) <= 2 * params.size:
                self._next_rows[key] = row
        return self._scaled(row, params)

    def gradient(self, measure: Callable[[Rows], Array], steps: Array, next_date: bool) -> Array | None:
        """[parameter, date]: the derivatives of a VaR or an ES, by differences over `steps` where needed."""
        weights = self.holdings.tomorrow[None] if next_date else self.holdings.weights
        if self._stress or not (slopes := self._fit.margin_slopes(weights, steps[self._own], next_date)):
            return None
        rows_at = self.next_row if next_date else self.rows
        rows, (means, variances) = rows_at(self.params), (each[:, weights.any(axis=1)] for each in slopes)
        later = [k for k in range(len(means), steps.size) if steps[k]]
        gradient = jacobian(lambda params: measure(rows_at(params)), self.params, steps, later)
        # The figure is the mean plus a multiple of the volatility.
        gradient[: len(means)] = means + (measure(rows) - rows.mean) * variances / (2 * rows.volatility**2)
        return gradient

    def next_errors(self, level: float, short: bool) -> tuple[float, float]:
        if not self._fit.is_copula or self._given_parts is not None:
            return 0.0, 0.0
        sets = self._simulated.by_set
        figures = [sets.value_at_risk(level, short), sets.expected_shortfall(level, short)]
        var_error, es_error = np.std(figures, axis=1, ddof=1) / np.sqrt(_SETS)
        return float(var_error), float(es_error)

    def _simulated_parts(self, joint: Joint, level: float, short: bool) -> Array:
        """[set, figure, asset]: each one's part of the VaR, the ES and the mean."""
        held = self.holdings.tomorrow != 0
        sets = np.zeros((_SETS, 3, held.size))
        for out, (parts, probabilities) in zip(sets, self._scenarios(joint), strict=True):
            tails = Sample(parts.sum(axis=0) * (-1 if short else 1), probabilities).tail_weights(level)
            out[:, held] = np.vstack([tails, probabilities]) @ parts.T
        return sets

    def contributions(self, level: float, short: bool) -> pd.DataFrame:
        weights, row, joint = self.holdings.tomorrow, self.next_row(self.params), self.joint(self.params)
        whole = np.array([row.value_at_risk(level, short), row.expected_shortfall(level, short), row.mean])
        errors = np.zeros((3, weights.size))
        if (given := self._given_parts) is not None:
            shares = np.tile(given, (3, 1))
        elif self._fit.is_copula:
            sets, spreads = self._simulated_parts(joint, level, short), joint.elliptical_parts(weights)[1]
            shares, errors = sets.mean(axis=0), sets.std(axis=0, ddof=1) / np.sqrt(_SETS)
            # What smoothing leaves over, which is within the errors, goes to the assets by their spread.
            shares += (whole - shares.sum(axis=1, keepdims=True)) * np.abs(spreads) / np.abs(spreads).sum()
        else:
            means, spreads = joint.elliptical_parts(weights)
            shares = means + (whole - row.mean) * spreads / row.volatility
        names = self._fit.table.columns.view()
        table = pd.DataFrame(
            np.vstack([weights, shares[:2], errors[:2]]).T,
            names if names.nlevels > 1 else names.rename("asset"),
            ["weight", *_MEASURES, *(f"{name}_se" for name in _MEASURES)],
        )
        return table.assign(expected_return=shares[2]) if self._stress else table

    def simulate(
        self, horizon: int, paths: int, rng: Rng, draws: Array | None = None, x: Values = None
    ) -> Array:
        if draws is not None:
            raise refusal("resample its shocks")
        future_regressors(x, (), horizon)
        fit, joint = self._fit, self.joint(self.params)
        if self._stress:
            self._stress.check(fit.tomorrow)
        trades, weights, dates = self._agenda or self.holdings.ahead.agenda(horizon)
        held = [asset for asset in joint.order.tolist() if weights[trades[:, asset], asset].any()]
        returns, chunk = np.zeros((paths, horizon)), max(CHUNK // trades.size, 1)
        for first in range(0, paths, chunk):
            count = min(chunk, paths - first)
            stressed = joint.draw(rng, count) if self._stress else None
            returns_of = fit.paths(rng, count, len(trades), stressed)
            for asset in held:
                steps = np.flatnonzero(trades[:, asset])
                own = weights[steps, asset] * returns_of(asset, steps)
                reached, starts = np.unique(dates[steps], return_index=True)
                returns[first : first + count, reached] += np.add.reduceat(own, starts, axis=1)
        return returns

    def estimation(self) -> Estimation:
        raise refusal("be bootstrapped")

    def exposures(self, x: Values = None) -> list[Exposure]:
        joint, weights = self.joint(self.params), self.holdings.tomorrow
        return [
            Exposure(self._fit.driven(k), weights[k], joint.row(k), settled=not joint.covariance[k, k])
            for k in np.flatnonzero(weights).tolist()
        ]

    def weighted_squares(self, total: float) -> float:
        """As under a joint normal distribution."""
        joint, held = self.joint(self.params), np.flatnonzero(self.holdings.tomorrow)
        if (known := self._given_parts) is not None:
            return float((known[held] ** 2 / self.holdings.tomorrow[held]).sum())
        means, spreads = (parts[held] for parts in joint.elliptical_parts(self.holdings.tomorrow))
        weights = self.holdings.tomorrow[held]
        variances = (joint.volatility**2 * joint.covariance.diagonal())[held]
        given = means + spreads * (total - means.sum()) / spreads.sum()
        return float(weights @ variances + ((given**2 - spreads**2) / weights).sum())

    def variances_after(self, row: int, shocks: Array) -> Array:
        raise refusal("give a news impact curve")

    def covariance(self) -> Array | None:
        return self._fit.portfolio_covariance(self.holdings.tomorrow)

    def allows(self, params: Array) -> bool:
        return bool((params[self._own.stop :] > 0).all()) and self._fit.allows(params[self._own])

    def explosions(self) -> list[Alert]:
        return self._fit.explosions(self.holdings.tomorrow)

    def later_alerts(self, tomorrow: Rows | None = None) -> list[Alert]:
        """Each margin is judged by itself, since a portfolio's volatility rightly jumps with its weights."""

        def margin_alerts(margin: Forecaster) -> list[Alert]:
            return margin.later_alerts(None if tomorrow is None else margin.next_row(margin.params))

        own = [] if tomorrow is None else self.alerts_of_next_date()
        return marked(
            own + self._weighed(self._fit.each_margin(margin_alerts, self.holdings.tomorrow)), self.alerts
        )

    def alerts_of_next_date(self) -> list[Alert]:
        stressed = self._stress.alerts(self._fit, self.holdings.tomorrow) if self._stress else []
        return self.holdings.ahead.alerts + stressed

    def size_of_returns(self) -> float:
        return float(self._fit.table.std().max())

    def has_finite_mean(self, horizon: int, shocks: Shocks | None = None) -> bool:
        joint = self._fit.joint_shocks
        held = zip(self._fit.margins, self.holdings.tomorrow, strict=False)
        return all(margin.has_finite_mean(horizon, shocks or joint) for margin, weight in held if weight)


def period_forecaster(fit: JointFit, position: Position, trades: Flags, weights: Array) -> Forecaster:
    """For a backtest, which knows on which of a period's dates each asset trades, and with what weight."""
    held = Schedule(np.array([weights.any(axis=0)], dtype=float), None)
    agenda = Agenda(trades, weights, np.arange(len(weights)))
    return PortfolioForecaster(fit, position._replace(schedule=held), agenda=agenda)
