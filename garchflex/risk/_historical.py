"""Historical simulation, with each past return rescaled to today's volatility."""

import numpy as np

from garchflex.distributions.empirical import EmpiricalLaw
from garchflex.distributions.pareto_tails import ParetoTailsLaw
from garchflex.predictive import Predictive, Rows
from garchflex.risk._extremes import check_exceedances, checked_fraction, residuals_for, tail_faults
from garchflex.risk._measures import predictive
from garchflex.support.options import check_count, choose
from garchflex.support.warnings import RiskWarning, warn_of

HISTORICAL = ("filtered", "hull-white", "evt")
# The residuals before the first forecast, and how many of them a Pareto tail should hold.
_WARM_UP, _WARM_TAIL = 250, 50


def historical(
    result: object,
    method: str = "filtered",
    *,
    window: int | None = None,
    min_history: int | None = None,
    fraction: float | None = None,
) -> Predictive:
    """Replace a model's distribution by that of its own past residuals.

    Each date uses the residuals before it, and no others. A quantile is the least residual whose
    empirical cdf reaches the level. The result has no density, so its ``logpdf`` is NaN. Its ``pit``
    is (rank + 1/2) / (count + 1), or under "evt" the cdf, and its
    ``mean`` and ``volatility`` are those by which the residuals are shifted and scaled.

    Parameters
    ----------
    result : fitted result, backtest or Predictive
        Supplies the means and volatilities. A fit has seen its whole sample; for forecasts that are
        out of sample throughout, pass a backtest, or a fit that stopped at ``last_obs``.
    method : {"filtered", "hull-white", "evt"}
        Filtered historical simulation (Barone-Adesi, Giannopoulos and Vosper, 1999) resamples
        (r - mean) / volatility. Hull and White (1998) resample r / volatility, with no mean. "evt" is McNeil
        and Frey's (2000) method: as "filtered", with a generalized Pareto law fitted to each tail.
    window : int, optional
        The most residuals to use. By default a rolling backtest's window, and otherwise all.
    min_history : int, optional
        Dates with fewer residuals behind them get NaN. By default 250, or the window or half of the
        sample if less; for a backtest, its first window. Under "evt" the 250 rises until a tail holds 50.
    fraction : float, optional
        For "evt", the share of the residuals in each tail: below 0.5, and by default 0.1.

    Returns
    -------
    Predictive
        Under "evt" it warns of a tail that has few exceedances, that has no mean, or whose end is passed.
        Otherwise its VaR and ES warn at a level so small that the tail holds one residual or less.

    Examples
    --------
    >>> import garchflex as gf
    >>> result = gf.arch_model(gf.datasets.load("sp500")).fit()
    >>> var = gf.risk.historical(result, "evt", min_history=2500).value_at_risk(0.001)
    """
    method = choose("method", method, HISTORICAL)
    fraction, given = checked_fraction(fraction, "method", method), predictive(result)
    found = resampled(result, given, method, window, min_history, fraction)
    warn_of(found._doubts[len(given._doubts) :], RiskWarning)
    return found


def resampled(
    result: object,
    given: Predictive,
    method: str,
    window: int | None = None,
    min_history: int | None = None,
    fraction: float | None = None,
) -> Predictive:
    """`fraction` goes with "evt". Doubts about its tails come after those of `given`."""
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
    rows = Rows(mean[first:], volatility[first:], EmpiricalLaw(shocks), ends)
    if fraction:
        check_exceedances(fraction, min(first, window or first))
        rows = rows._replace(law=(law := ParetoTailsLaw(shocks)), shape=law.fitted(ends, fraction))
    found = Predictive._from_rows(given._returns, rows, given._doubts)._following(source)
    own = found._in_words(tail_faults(rows, shocks=shocks[first:]))
    found._doubts += tuple(doubt for doubt in own if doubt not in given._doubts)
    return found
