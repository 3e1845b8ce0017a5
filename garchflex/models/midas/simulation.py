"""Where simulated paths start: after the data, or at rest."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from garchflex.models.midas.covariates import Covariate
from garchflex.models.midas.equations import Equations, Feedback
from garchflex.models.midas.timeline import Timeline, log_realized
from garchflex.support.types import Array


class Start(NamedTuple):
    """The first arguments of `Equations.steps`."""

    short_run: float
    given: Array
    feedback: Feedback | None


def _own(equations: Equations, covariates: Sequence[Covariate]) -> tuple[int, Array] | None:
    """The realized variance's position among the covariates, and the effect of each past period's."""
    for k, each in enumerate(covariates):
        if each.values is None:
            return k, np.append(np.zeros(each.delay), equations.thetas[k] * equations.weights[k])
    return None


def after(equations: Equations, timeline: Timeline, y: Array, first: int, dates: int) -> Start:
    """A covariate's later values are not known at the origin, even where the model holds them."""
    lagged, lengths = timeline.lagged(longer := np.append(y, 0.0), first)
    short_run = equations.components(longer[first:], lagged, lengths)[1][-1]
    effects, feedback = equations.effects([table[-1:] for table in lagged])[:, 0], None
    if own := _own(equations, timeline.covariates):
        k, weights = own
        effects[k] = 0.0
        past, ahead = np.split(timeline.periods(y.size + dates)[k], [y.size])
        logs = log_realized(y, past)[: ahead[0]][::-1][: weights.size]
        feedback = Feedback(weights, logs, y[past == ahead[0]], ahead)
    return Start(short_run, np.full(dates, equations.m + effects.sum()), feedback)


def _spanned(covariates: Sequence[Covariate]) -> pd.Index:
    """The weekdays, or the rows, over which the first covariate with values runs."""
    each, labels = next((each, each.values.index) for each in covariates if each.values is not None)
    if isinstance(labels, pd.PeriodIndex):
        return pd.bdate_range(labels[0].start_time, labels[-1].end_time)
    if isinstance(labels, pd.DatetimeIndex):
        return pd.bdate_range(labels[0], labels[-1])
    return pd.RangeIndex(each.rows * (labels[-1] + 1))


def at_rest(
    equations: Equations, covariates: Sequence[Covariate], index: pd.Index | None, nobs: int, burn: int
) -> tuple[Start, pd.Index]:
    """With the labels of the dates after `burn`. `index` is that of the model's returns."""
    own, given = _own(equations, covariates), np.full(nobs, equations.m)
    if own and len(covariates) == 1:
        index, periods = pd.RangeIndex(nobs), np.arange(nobs) // covariates[0].rows
    else:
        index = _spanned(covariates) if index is None else index
        if isinstance(index, pd.RangeIndex):
            covariates = [each._replace(period=each.rows) for each in covariates]
        timeline, ones = Timeline(index, covariates), np.ones(index.size)
        first = timeline.warm_up(ones)
        ends = zip(timeline.latest(index.size), timeline.values, strict=True)
        stop = min(int(latest.searchsorted(values.size)) for latest, values in ends if values is not None)
        if first + nobs > stop:
            raise ValueError(f"The covariates cover {max(stop - first, 0)} dates, too few for nobs={nobs}")
        # Returns of 1 have a log realized variance of 0, so only the other covariates count here.
        lagged, lengths = timeline.lagged(ones[: first + nobs], first)
        given += np.repeat(equations.effects(lagged).sum(axis=0), lengths)
        index = index[first : first + nobs]
        periods = timeline.periods(first + nobs)[own[0] if own else 0][first:]
    given, feedback = np.append(np.full(burn, given[0]), given), None
    if own:
        k, weights = own
        if (theta := equations.thetas[k]) >= 1:
            raise ValueError(
                f"There is no long-run state from which to simulate: theta is {theta:g}, not below 1"
            )
        periods = np.append(periods[0] + np.arange(-burn, 0) // covariates[k].rows, periods)
        feedback = Feedback(weights, np.full(weights.size, given[0] / (1 - theta)), np.empty(0), periods)
    return Start(1.0, given, feedback), index
