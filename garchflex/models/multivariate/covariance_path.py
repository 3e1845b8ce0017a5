"""The returns' covariances on every date, and the labels that figures through time share."""

from collections.abc import Hashable, Iterator, Sequence

import numpy as np
import pandas as pd
from numpy.polynomial import chebyshev

from garchflex.distributions.base import columns
from garchflex.inputs.alignment import Calendar, Stamps, labelled_like
from garchflex.inputs.dates import is_daily
from garchflex.inputs.words import listing
from garchflex.models.multivariate.dependence import as_correlations
from garchflex.models.multivariate.joint import Joint
from garchflex.models.multivariate.joint_fit import JointFit
from garchflex.models.multivariate.moving_shapes import few_quantiles, mehler_forms
from garchflex.models.multivariate.panel import LONG_ABSENCE, long_absences
from garchflex.models.multivariate.shock_covariance import return_covariance, shock_covariance
from garchflex.support.types import Array, Flags, Positions

# Under a copula, two shocks' covariance is a polynomial of lower degree in the copula's correlation.
_NODES = chebyshev.chebpts1(14)


def asset_positions(fit: JointFit, names: Sequence[Hashable], arguments: str) -> Positions:
    known: list[Hashable] = list(fit.table.columns)
    if unknown := [name for name in names if not isinstance(name, Hashable) or name not in known]:
        raise ValueError(f"{arguments} must be among the assets, {listing(known)}; got {listing(unknown)}")
    if len(set(names)) < max(len(names), 2):
        raise ValueError(f"{arguments} must be at least two assets, all different; got {listing(names)}")
    return np.array([known.index(name) for name in names])


def _next_label(index: pd.Index, trading: Flags) -> pd.Index:
    """A guess from the calendar of the `trading` rows, which cannot know every holiday."""
    if index.nlevels == 1 and (stamps := Stamps.of(index)) is not None and is_daily(index):
        days = stamps.local()
        label = labelled_like(index, Calendar(days[trading]).dates_after(days[-1], 1))
        if label.inferred_type == index.inferred_type:
            return label
    if isinstance(index, pd.DatetimeIndex):
        clock = index.tz_localize(None)
        guess = pd.DatetimeIndex(Calendar(clock[trading]).dates_after(clock[-1], 1))
        return guess.tz_localize(index.tz, ambiguous=np.array([False]), nonexistent="shift_forward")
    if isinstance(index, pd.PeriodIndex) or index.dtype.kind in "iuf":
        return index[-1:] + 1
    return pd.Index(["next"])


def with_next_date(table: pd.DataFrame) -> pd.Index:
    """Its labels, then that of its next trading day: one on which half of its listed assets have a return."""
    index, counts = table.index, table.count(axis=1).to_numpy()
    trading = 2 * counts >= counts[-LONG_ABSENCE:].max()
    return index.to_flat_index().append(_next_label(index, trading)).rename(index.name)


def still_listed(fit: JointFit) -> Flags:
    """An asset whose returns ended long ago has no forecast for the next date."""
    return np.asarray(long_absences(fit.seen)[1] == 0)


def last_joint(fit: JointFit) -> Joint:
    """The last date's forecast, for what all dates share. The next date's might need regressors."""
    return fit.on(len(fit.table) - 1)


def correlation_runs(fit: JointFit, assets: Positions) -> Iterator[tuple[slice, Array]]:
    """The correlations of the joint normal or t distribution, a run of dates at a time."""
    for dates, states in fit.states():
        yield dates, as_correlations(states[:, assets[:, None], assets])


def _shock_runs(fit: JointFit, assets: Positions) -> Iterator[tuple[slice, Array]]:
    if not fit.is_copula:
        yield from correlation_runs(fit, assets)
        return
    joint, rows, size = last_joint(fit), [fit.asset_rows()[k] for k in assets], assets.size
    if all(each.shape.ndim == 1 for each in rows):
        joint = joint._replace(volatility=np.ones(size), dists=[(each.dist, each.shape) for each in rows])
        values = [shock_covariance(joint._replace(covariance=np.full((size, size), node))) for node in _NODES]
        series = chebyshev.chebfit(_NODES, np.reshape(values, (_NODES.size, -1)), _NODES.size - 1)
        for dates, matrices in correlation_runs(fit, assets):
            covariances = chebyshev.chebval(matrices, series.reshape(-1, size, size), tensor=False)
            yield dates, np.asarray(covariances, float)
        return
    places, forms = np.cumsum(fit.seen[:, assets], axis=0) - 1, mehler_forms(joint.nu)
    for dates, matrices in correlation_runs(fit, assets):
        quantiles = np.stack(
            [
                few_quantiles(each.dist, columns(each.shape, own), own.size)
                for each, own in zip(rows, places[dates].T, strict=True)
            ],
            axis=1,
        )
        terms = (
            quantiles @ form @ quantiles.transpose(0, 2, 1) * matrices**k for k, form in enumerate(forms)
        )
        yield dates, np.where(np.eye(size, dtype=bool), 1.0, sum(terms))


def covariance_runs(fit: JointFit, assets: Positions) -> Iterator[tuple[slice, Array]]:
    """A run of dates at a time, with NaN for an asset that lacks a date."""
    volatility = np.where(fit.seen, fit.volatility, np.nan)[:, assets]
    for dates, matrices in _shock_runs(fit, assets):
        yield dates, matrices * volatility[dates, :, None] * volatility[dates, None]


def through_next_date(fit: JointFit, assets: Positions) -> Iterator[Array]:
    """The same runs, and then one for the date after the data."""
    joint = fit.tomorrow
    yield from (matrices for _, matrices in covariance_runs(fit, assets))
    volatility = np.where(still_listed(fit), joint.volatility, np.nan)
    yield return_covariance(joint._replace(volatility=volatility))[None, assets[:, None], assets]


def pair_covariances(fit: JointFit, first: Positions, second: Positions) -> Array:
    """[date, pair]."""
    assets, values = np.union1d(first, second), np.empty((len(fit.table), first.size))
    for dates, matrices in covariance_runs(fit, assets):
        values[dates] = matrices[:, assets.searchsorted(first), assets.searchsorted(second)]
    return values
