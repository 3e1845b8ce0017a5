"""Historical simulation, with each past return rescaled to today's volatility."""

from garchflex.alerts.issuing import RiskWarning, warn_of
from garchflex.core.historical import HISTORICAL, resampled
from garchflex.core.predictive import Predictive
from garchflex.core.tails import checked_fraction
from garchflex.inputs.options import choose
from garchflex.risk._measures import predictive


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
        and Frey's (2000) method: as "filtered", with a generalized Pareto distribution fitted to each tail.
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
    warn_of(found._alerts[len(given._alerts) :], RiskWarning)
    return found
