"""`risk_report`: from positions and prices to the day's report."""

from __future__ import annotations

import datetime as dt
import os
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from garchflex.alerts.accepting import marked
from garchflex.alerts.issuing import RiskWarning, heard_so_far, warn_of
from garchflex.alerts.record import Alert, serious
from garchflex.inputs.options import check_count, check_flag, check_levels
from garchflex.reports.desk import daily
from garchflex.reports.desk.book import Book, base_of, positions_table
from garchflex.reports.desk.contributions import net_exposures
from garchflex.reports.desk.market import Market, simple_returns
from garchflex.reports.desk.price_checks import exchange, next_trading_day, price_alerts
from garchflex.reports.desk.report import Positions, RiskReport
from garchflex.reports.desk.scenarios import Past, shocked, shocks_of
from garchflex.reports.desk.state import Snapshot, opened
from garchflex.reports.desk.tomorrow import Builder, FactorModel, builder_of, factor_returns

Date = str | dt.date


def _models(
    builder: Builder, book: Book, last: Snapshot | None, window: int, refit_every: int
) -> tuple[FactorModel, FactorModel | None]:
    """Today's, and the last report's on today's data. They are the same unless it is time to refit."""
    first = book.levels.index[-min(window, len(book.levels))]
    if last is None:
        return FactorModel(builder, factor_returns(book.levels, first)), None
    known, carried = book.levels.columns.isin(last.tomorrow.factors), None
    returns = factor_returns(book.levels, first)
    is_due = np.count_nonzero(book.levels.index > last.estimate.last) >= refit_every
    # A lone asset's model is of another kind.
    if known.sum() > 1 or known.sum() == last.tomorrow.factors.size:
        carried = FactorModel(
            builder, factor_returns(book.levels.loc[:, known], last.estimate.first), last.estimate
        )
    if (
        is_due
        or carried is None
        or not carried.is_current
        or not returns.columns.isin(last.tomorrow.factors).all()
    ):
        return FactorModel(builder, returns), carried if carried and carried.is_current else None
    return carried, carried


def _about_the_model(alerts: Iterable[Alert]) -> list[Alert]:
    """The latest prices have checks of their own, which let a crash pass. A late start does not bear on
    tomorrow.
    """
    kept = (alert for alert in alerts if alert.code != "unlisted-asset")
    return [alert._softened() if alert.code == "outlier" else alert for alert in kept]


def _as_date(date: Date | None) -> pd.Timestamp | None:
    try:
        return None if date is None else pd.Timestamp(pd.Timestamp(date).date())
    except (ValueError, TypeError):
        raise ValueError(f"date must be a date such as 2024-01-31; got {date!r}") from None


def risk_report(
    positions: Positions,
    prices: pd.DataFrame,
    fx: pd.DataFrame | None = None,
    currency: str | None = None,
    calendar: str | None = None,
    *,
    value: float | None = None,
    date: Date | None = None,
    levels: float | Iterable[float] = (0.01, 0.025),
    model: str | Builder | None = None,
    window: int = 1000,
    shocks: Mapping[str, Mapping[str, float]] | pd.DataFrame | str | os.PathLike[str] | None = None,
    follow: bool = False,
    replays: Mapping[str, Date | tuple[Date, Date]] | Iterable[Date | tuple[Date, Date]] = (),
    trade: Positions | None = None,
    state: str | os.PathLike[str] | None = None,
    refit_every: int = 20,
    strict: bool = False,
) -> RiskReport:
    """The day's risk of a book of shares, funds, currencies and futures, in its base currency.

    Parameters
    ----------
    positions : DataFrame, Series or path
        As from :func:`garchflex.read_positions`. The first of ``quantity``, ``value`` and ``weight`` that it
        has is used. A short position is negative, or has the ``side`` "short", and a ``multiplier`` gives the
        units in a contract. Values are in each position's own ``currency``.
    prices : DataFrame
        Daily closes, a column an asset, each in its position's currency.
    fx : DataFrame, optional
        Exchange rates, named as pairs in either direction: ``EURUSD`` is dollars for a euro. By default such
        columns of `prices`.
    currency : str, optional
        The base currency. By default the positions' only one, or the one that all the pairs share.
    calendar : str, optional
        The home exchange, such as "XNYS", for its next trading day and its holidays. Without it they are
        inferred from the dates. It needs the ``calendars`` extra.
    value : float, optional
        What the book is worth, if the positions are weights. By default 1.
    date : str or date, optional
        The date of the closes. Later prices are ignored, and earlier last ones are stale. By default the
        last.
    levels : float or sequence of float
        Tail probabilities. The log judges the VaR at the smallest, and the contributions are at the largest.
    model : {"recommended", "riskmetrics"} or callable, optional
        A callable builds a :class:`garchflex.DCC` from a table of returns. By default `auto_portfolio`'s
        model.
    window : int
        The dates to which the model is fitted. Replays use all the prices.
    shocks : dict, DataFrame or path, optional
        By scenario, the moves in percent of assets, currencies or groups, or of "all" assets.
    follow : bool
        Whether all that a shock does not name moves as the model expects. It may then name any column of
        `prices`.
    replays : dict or list, optional
        Past dates, months or pairs of dates, over which to hold today's positions. The worst are always
        added.
    trade : DataFrame, Series or path, optional
        A proposed trade, laid out as `positions` are, whose effect is to be shown.
    state : path, optional
        A folder that carries the model and the log from one day's run to the next.
    refit_every : int
        With `state`, the dates between fits. A new asset or currency brings one forward.
    strict : bool
        Leave the state as it was if there is a severe alert.

    Returns
    -------
    RiskReport

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> import garchflex as gf
    >>> returns = pd.DataFrame({name: gf.datasets.load(name) for name in ("sp500", "nasdaq")})
    >>> positions = pd.Series({"sp500": 6e5, "nasdaq": 4e5}, name="value")
    >>> report = gf.risk_report(positions, np.exp(returns.cumsum() / 100), currency="USD")
    >>> report.value
    1000000.0
    """
    levels, builder, asked = sorted(check_levels(levels)), builder_of(model), _as_date(date)
    window, refit_every = check_count("window", window, 100), check_count("refit_every", refit_every)
    named, strict = {} if shocks is None else shocks_of(shocks), check_flag("strict", strict)
    if check_flag("follow", follow) and shocks is None:
        raise ValueError("follow has no use without shocks")
    market, about_files = Market.of(prices, fx, asked), serious(heard_so_far())
    table = positions_table(positions, "positions", market.prices.index[-1])
    base = base_of(table, market, currency)
    book = Book.of(table, market, base, value)
    today, past = asked or book.levels.index[-1], Past(book)
    sessions = exchange(calendar, today)
    with opened(state) as folder:
        last = folder.before(book.levels.index[-1]) if folder else None
        if last and (last.currency, last.levels) != (base, [levels[0], levels[-1]]):
            raise ValueError(
                f"The state is in {last.currency} at the levels {last.levels}; for others, use a new folder"
            )
        alerts = price_alerts(book, today, last.date if last else None, sessions) + book.alerts + about_files
        fitted, carried = _models(builder, book, last, window, refit_every)
        held = net_exposures(book.holdings, fitted.factors).to_numpy()
        if not held.any():
            raise ValueError("The positions have no risk: they are all 0, or cash in the base currency")
        risk, of_the_model = fitted.forecast(held, levels)
        report = RiskReport(market, book, base, builder, fitted, risk)
        report.next_date = next_trading_day(past.dates, today, sessions)
        moved, about_shocks = shocked(book, base, named, report._following if follow else None)
        report.scenarios = pd.concat([moved, *past.named(replays), *past.worst()], axis=1).rename_axis(
            columns="scenario"
        )
        report.stressed_year = past.stressed_year(levels[-1])
        report.trade_effect = None if trade is None else report.trade(trade)
        returns = simple_returns(book.levels)
        if last:
            new_dates = past.dates[past.dates > last.date]
            report.log, since = daily.outcomes(last, market, new_dates) if new_dates.size else (last.log, [])
            report.change = daily.explained(
                last, book, carried.tomorrow(levels[-1], held[0] < 0) if carried else None, report._tomorrow
            )
            report._last, alerts = last, alerts + since + daily.news(last, book, returns)
        report.alerts = tuple(marked([*alerts, *_about_the_model(of_the_model), *about_shocks, *past.alerts]))
        # A day on which most of the book is closed has no row in the log, so the next row must span it.
        is_holiday = last is not None and report.date not in past.dates
        is_stopped = strict and any(alert.severity == "severe" for alert in report.alerts)
        if folder and not (is_holiday or is_stopped):
            history = daily.monthly_sizes(returns.loc[fitted.estimate.first :])
            ends = [levels[0], levels[-1]]
            folder.write(
                Snapshot(
                    report.date,
                    base,
                    ends,
                    book.value,
                    book.holdings,
                    fitted.estimate,
                    report._tomorrow,
                    report._figures(),
                    history,
                    report.log,
                )
            )
    warn_of([alert for alert in report.alerts if alert not in about_files], RiskWarning)
    return report
