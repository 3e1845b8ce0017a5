"""Forecasts whose distribution is that of a model's own past residuals."""

import numpy as np

from garchflex.core.predictive import Predictive, Rows
from garchflex.core.tails import check_exceedances, residuals_for, tail_checks
from garchflex.distributions.empirical import EmpiricalDistribution
from garchflex.distributions.pareto_tails import ParetoTailsDistribution
from garchflex.inputs.options import check_count

HISTORICAL = ("filtered", "hull-white", "evt")
# The residuals before the first forecast, and how many of them a Pareto tail should hold.
_WARM_UP, _WARM_TAIL = 250, 50


def resampled(
    result: object,
    given: Predictive,
    method: str,
    window: int | None = None,
    min_history: int | None = None,
    fraction: float | None = None,
) -> Predictive:
    """`fraction` goes with "evt". Alerts about its tails come after those of `given`."""
    # A backtest also knows the residuals of its first window, which come before its forecasts.
    source, own_window = getattr(result, "_history", (given, None))
    window = own_window if window is None else check_count("window", window, 2)
    mean, volatility, _, _ = source._rows
    earlier = mean.size - given._rows.mean.size
    if min_history is None:
        usual = max(_WARM_UP, residuals_for(_WARM_TAIL, fraction) if fraction else 0)
        min_history = earlier or max(min(usual, window or usual, mean.size // 2), 2)
    first = max(check_count("min_history", min_history, 2), earlier)
    if first >= mean.size:
        raise ValueError(
            f"min_history={min_history} leaves no date to forecast; there are {mean.size} residuals"
        )
    if method == "hull-white":
        mean = np.zeros(mean.size)
    shocks = (source._returns.to_numpy()[source._first :] - mean) / volatility
    stops = np.arange(first, mean.size, dtype=float)
    ends = np.array([np.maximum(stops - (window or np.inf), 0.0), stops])
    rows = Rows(mean[first:], volatility[first:], EmpiricalDistribution(shocks), ends)
    if fraction:
        check_exceedances(fraction, min(first, window or first))
        rows = rows._replace(
            dist=(dist := ParetoTailsDistribution(shocks)), shape=dist.fitted(ends, fraction)
        )
    found = Predictive._from_rows(given._returns, rows, given._alerts)._following(source)
    own = found._as_alerts(tail_checks(rows, shocks=shocks[first:]))
    found._alerts += tuple(alert for alert in own if alert not in given._alerts)
    return found
