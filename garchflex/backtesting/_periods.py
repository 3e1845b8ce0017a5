"""Forecasts of the return summed over periods that do not overlap, from a backtest of single dates."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from garchflex.alerts.record import Alert
from garchflex.backtesting._refit_alerts import reasons
from garchflex.backtesting._result import Backtest
from garchflex.backtesting._windows import Window
from garchflex.core.forecaster import Refit, Refitter
from garchflex.core.predictive import Assets, Predictive, Rows
from garchflex.core.simulation import cumulative_returns, simulation_count
from garchflex.distributions.base import columns
from garchflex.distributions.sampled import FEWEST_DRAWS, SampledDistribution, quantiles_of
from garchflex.distributions.tabulated import KNOTS, standardised
from garchflex.inputs.dates import where
from garchflex.inputs.limits import MOST_HORIZON, MOST_STEPS, check_product
from garchflex.inputs.options import check_count, choose
from garchflex.numerics.workers.parallel import run_as_ready
from garchflex.numerics.workers.tasks import Lost
from garchflex.support.types import Array

_USUAL_PATHS = 10_000
_PERIODS_IN_A_TASK = 20
_WAY_OUT = 'Pass scaling="sqrt" for the square-root-of-time rule.'
_NO_MEAN = Alert(
    "no-mean",
    "The summed return has no finite mean under this model, whose volatility grows too fast in a shock. The "
    "expected shortfall is infinite, and the forecast mean and volatility say nothing; the value at risk is "
    "sound.",
)


class Periods(NamedTuple):
    horizon: int
    # None where nothing is simulated.
    paths: int | None

    @classmethod
    def checked(cls, horizon: int, scaling: str | None, simulations: int | None) -> Periods:
        horizon = check_count("horizon", horizon, 1, MOST_HORIZON)
        by_root = scaling is not None and choose("scaling", scaling, ("simulation", "sqrt")) == "sqrt"
        if horizon == 1 and (scaling is not None or simulations is not None):
            name = "simulations" if scaling is None else "scaling"
            raise ValueError(f"{name} has no use with horizon=1, since one date ahead is exact")
        if by_root and simulations is not None:
            raise ValueError('simulations has no use with scaling="sqrt", which simulates nothing')
        if by_root or horizon == 1:
            return cls(horizon, None)
        paths = _USUAL_PATHS if simulations is None else check_count("simulations", simulations, FEWEST_DRAWS)
        return cls(horizon, simulation_count(paths, horizon))

    def check_can_simulate(self, reason: str | None, count: int) -> None:
        """`reason` is why the model cannot, and `count` the number of periods."""
        if self.paths is None:
            return
        if reason:
            raise ValueError(f"horizon={self.horizon} cannot be simulated: {reason}. {_WAY_OUT}")
        check_product(MOST_STEPS, ("simulations", self.paths), ("dates", count * self.horizon))


class Origin(NamedTuple):
    """Where a period starts, and the fit that is then in force."""

    start: int
    fit: Refit
    window: Window


class Simulation(NamedTuple):
    horizon: int
    paths: int
    seed: int
    # Whether the shocks are drawn from the residuals, in place of the model's distribution.
    resampled: bool

    def _column(self, refitter: Refitter, origin: Origin) -> Array:
        """The quantiles of the sum, and then the order below which its moments exist."""
        try:
            forecaster = refitter.period(origin.fit, *origin.window[:2], origin.start, self.horizon)
        except ValueError as error:
            date = where(refitter.returns.index, origin.start)
            raise ValueError(f"The period from {date} cannot be simulated: {error}") from None
        pool = forecaster.predictive()._shocks() if self.resampled else None
        # A stream for each period, so that its forecast depends on neither the worker nor the order.
        rng = np.random.default_rng([self.seed, origin.start])
        sums = cumulative_returns(forecaster, self.horizon, self.paths, rng, pool, None)[-1]
        has_mean = np.isfinite(sums).all() and (self.resampled or forecaster.has_finite_mean(self.horizon))
        try:
            with np.errstate(all="ignore"):
                return np.append(quantiles_of(sums), math.inf if has_mean else 1.0)
        except ValueError:
            # As for one date, a volatility that has broken down gives no numbers, and is reported in words.
            return np.full(KNOTS.size + 1, np.nan)

    def rows(
        self,
        refitter: Refitter,
        origins: Sequence[Origin],
        n_jobs: int,
        client: Any,
        advance: Callable[[int], object],
    ) -> Rows:
        firsts, parts = range(0, len(origins), _PERIODS_IN_A_TASK), {}
        tasks = ((refitter, self, origins[first : first + _PERIODS_IN_A_TASK]) for first in firsts)
        for position, done in run_as_ready(_columns, tasks, n_jobs, client):
            if isinstance(done, Lost):
                date = where(refitter.returns.index, origins[firsts[position]].start)
                raise ChildProcessError(f"The periods from {date} on could not be simulated. {done.reason}")
            parts[position] = done
            advance(done.shape[1])
        table = np.hstack([parts[position] for position in sorted(parts)])
        with np.errstate(all="ignore"):
            mean, volatility, shape = standardised(table[:-1])
        return Rows(mean, volatility, SampledDistribution(), np.vstack([shape, table[-1:]]))


def _columns(refitter: Refitter, simulation: Simulation, origins: Iterable[Origin]) -> Array:
    return np.column_stack([simulation._column(refitter, origin) for origin in origins])


def by_square_root(daily: Predictive, horizon: int) -> Rows:
    """Each period's first forecast, stretched, so that every VaR and ES is the one-date figure's multiple.

    A date on which most of a portfolio is closed says nothing of the others. So the latest forecast for a
    trading day is stretched, and each closed date counts by the latest such date's share of its variance.
    """
    rows, size = daily._rows, daily._rows.mean.size
    starts = np.arange(-daily._first % horizon, size - horizon + 1, horizon)
    if daily._assets is None or daily._assets.trading is None:
        trading = np.ones(size, dtype=bool)
    else:
        trading = daily._assets.trading[-size:]
    last_open, last_closed = (
        np.maximum.accumulate(np.where(kind, np.arange(size), -1)) for kind in (trading, ~trading)
    )
    starts = starts[last_open[starts] >= 0]
    days = trading[starts[:, None] + np.arange(horizon)].sum(axis=1)
    opened, closed = last_open[starts], last_closed[starts]
    chosen = Rows(rows.mean[opened], rows.volatility[opened], rows.dist, columns(rows.shape, opened))
    with np.errstate(all="ignore"):
        share = np.nan_to_num(rows.volatility[closed] / chosen.volatility, posinf=0.0) ** 2 * (closed >= 0)
    root = np.sqrt(days + (horizon - days) * np.minimum(share, 1.0))
    return chosen._replace(mean=root * chosen.mean, volatility=root * chosen.volatility)


def summed(daily: Backtest, rows: Rows, periods: Periods, alerts: Sequence[Alert]) -> Backtest:
    """`rows` are the forecasts for the last periods of `daily`. `alerts` belong to no single refit."""
    horizon, returns = periods.horizon, daily.predictive._returns
    if not rows.mean.size:
        raise ValueError(f"horizon={horizon} leaves no whole period after the first good fit")
    count = returns.size // horizon
    sums = returns.iloc[: count * horizon : horizon].copy()
    sums[:] = returns.to_numpy()[: count * horizon].reshape(count, horizon).sum(axis=1)

    def first_periods(table: pd.DataFrame) -> list[int]:
        return [math.ceil(position / horizon) for position in returns.index.get_indexer(table.index)]

    refits, own = first_periods(daily.params), dict[int, list[Alert]]()
    for position, found in daily._by_refit.items():
        # An explosive variance is harmless for one date, but not along a simulated path.
        own[math.ceil(position / horizon)] = [
            each._with(severity="warning")
            if each.code == "explosive" and periods.paths and not each.accepted
            else each
            for each in found
        ]
    failures = dict(zip(first_periods(daily.failures), daily.failures["reason"], strict=True))
    if periods.paths:
        without_mean = count - rows.mean.size + np.flatnonzero(rows.shape[-1] <= 1)
        for owner in np.unique(np.searchsorted(refits, without_mean, side="right") - 1):
            own.setdefault(refits[owner], []).append(_NO_MEAN)
    how = f"from {periods.paths:,} paths" if periods.paths else "by the square root of time"
    result = Backtest(
        Predictive._from_rows(sums, rows, alerts),
        daily.params.set_axis(sums.index[refits]),
        reasons(sums.index, failures),
        f"{daily.description}; sums of {horizon} dates, {how}",
    )
    result.horizon = horizon
    if assets := daily.predictive._assets:
        checks = []
        for check in assets.checks:
            on = check.on[-returns.size :][: count * horizon].reshape(count, horizon)
            checks.append(check._replace(on=np.asarray(on.any(axis=1))))
        result.predictive._assets = Assets(checks, None)
    result._record(own)
    return result
