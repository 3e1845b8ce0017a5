"""Who is responsible for a portfolio's risk."""

import numpy as np
import pandas as pd
from scipy import special

from garchflex.alerts.issuing import RiskWarning, in_attrs, warn_of
from garchflex.core.money import Money
from garchflex.core.predictive import Rows
from garchflex.core.tails import next_date_alerts
from garchflex.inputs.options import check_level, is_short
from garchflex.models.table import forecaster_of
from garchflex.risk._existence import first_without_mean, no_mean_in_money


def _in_money(
    parts: pd.DataFrame, money: Money, tomorrow: Rows, level: float, short: bool, finite: bool
) -> pd.DataFrame:
    """The VaR and the ES's excess over it are each converted whole, and shared out as they were."""
    var, es = tomorrow.value_at_risk(level, short)[0], tomorrow.expected_shortfall(level, short)[0]
    to_var, to_mean = (
        money.value * money.unit * (special.exprel(money.unit * each) if money.is_log else 1.0)
        for each in (var, tomorrow.mean[0])
    )
    if "expected_return" in parts:
        parts = parts.assign(expected_return=to_mean * parts["expected_return"])
    whole = money.expected_shortfall(tomorrow, level, short) if finite else np.inf
    to_excess = (whole - to_var * var) / (es - var) if es != var else 0.0
    excess = parts["expected_shortfall"] - parts["value_at_risk"]
    # An asset that is not held, or whose move is given, has no part in the excess, even an infinite one.
    beyond = (to_excess * excess).where(excess != 0, 0.0)
    return parts.assign(
        value_at_risk=to_var * parts["value_at_risk"],
        expected_shortfall=to_var * parts["value_at_risk"] + beyond,
        value_at_risk_se=to_var * parts["value_at_risk_se"],
        expected_shortfall_se=(to_excess if finite else np.nan) * parts["expected_shortfall_se"],
    )


def contributions(
    result: object,
    level: float = 0.025,
    side: str = "long",
    *,
    value: float | None = None,
    units: str | None = None,
) -> pd.DataFrame:
    """Each asset's part of a portfolio's VaR and ES on the date after the data.

    An asset's part of the ES is its weight times its mean return beyond the portfolio's VaR. Its part of the
    VaR is the same at the VaR. They are exact for a DCC, and simulated for a copula.

    Parameters
    ----------
    result : portfolio
        From the ``portfolio(weights)`` of a fitted :class:`garchflex.DCC` or :class:`garchflex.CopulaGARCH`.
    level : float
        The tail probability, in (0, 0.5].
    side : {"long", "short"}
        The left tail or the right.
    value, units : optional
        For parts in money, as in :func:`forecast`. An asset's holding is its weight times `value`. Where
        the ES is infinite, so are the parts of it.

    Returns
    -------
    DataFrame
        A row an asset, with its ``weight``, ``value_at_risk`` and ``expected_shortfall``, and their Monte
        Carlo standard errors. The parts add up to the figures of :func:`forecast`; a hedge's have the
        opposite sign. Under a stress, ``expected_return`` is each asset's expected profit or loss.
        ``attrs["alerts"]`` lists its alerts, and ``attrs["doubts"]`` the words of those that warned.

    Examples
    --------
    >>> import pandas as pd
    >>> import garchflex as gf
    >>> returns = {name: gf.datasets.load(name)["2015":] for name in ("sp500", "nasdaq")}
    >>> held = gf.DCC(pd.DataFrame(returns), dist="t").fit().portfolio({"sp500": 0.6, "nasdaq": 0.4})
    >>> gf.risk.contributions(held)["expected_shortfall"].round(1).to_dict()
    {'sp500': -2.9, 'nasdaq': -2.1}
    """
    level, short, money = check_level(level), is_short(side), Money.checked(value, units)
    forecaster = forecaster_of(result)
    table, tomorrow = forecaster.contributions(level, short), forecaster.next_row(forecaster.params)
    alerts = next_date_alerts(forecaster, tomorrow, [level], short)
    if money:
        finite = not (short and first_without_mean(forecaster, money, 1))
        table = _in_money(table, money, tomorrow, level, short, finite)
        if (given := money.given_changes(forecaster, tomorrow)) is not None:
            table = table.assign(value_at_risk=given, expected_shortfall=given, expected_return=given)
        alerts = money.alerts(forecaster, tomorrow, level, short) + alerts
        if not finite:
            alerts.append(no_mean_in_money(1, forecaster, money))
    warn_of(alerts, RiskWarning)
    table.attrs = in_attrs(forecaster.all_alerts() + alerts)
    return table
